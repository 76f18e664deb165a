import { join } from 'node:path';
import read from '../../../stages/read/index.js';
import { declareKind, runKind } from '../../support/run-kind.js';
import { scratchFolder } from '../../support/scratch.js';

type Content = string | Uint8Array;
type Files = Content | Record<string, Content>;

/** Writes the files and lists them as the runner would. Bare content is one file, data.csv. */
export function sourceFiles(files: Files) {
  const named = typeof files === 'string' || files instanceof Uint8Array ? { 'data.csv': files } : files;
  const folder = scratchFolder(named);
  return Object.keys(named)
    .sort()
    .map((name) => ({ name, path: join(folder, name) }));
}

export async function readFiles(files: Files, options = {}, threads = 2) {
  const result = await runKind(read, { files: sourceFiles(files), options, threads });
  return {
    ...result,
    types: Object.fromEntries(result.columns.map(({ name, type }) => [name, type])),
    values: result.rows.map((row) => result.columns.map(({ name }) => row[name])),
    info: result.infos.join('\n'),
  };
}

export const declareFiles = (files: Files, options = {}, exact = false) =>
  declareKind(read, { files: sourceFiles(files), options, exact });

/** The message and hint of the StageError that reading gives. */
export async function refusal(files: Files, options = {}) {
  const error = await readFiles(files, options).then(
    () => new Error('the files were read'),
    (thrown) => thrown,
  );
  if (error.name !== 'StageError') throw error;
  return `${error.message}\n${error.details.hint ?? ''}`;
}

/** A table of an id and the given values, which are quoted where they need it. */
export const columnOf = (values: string[], delimiter = ',') =>
  `id${delimiter}value\n${values.map((value, id) => `${id}${delimiter}${value.includes(delimiter) ? `"${value}"` : value}\n`).join('')}`;

export const times = <T>(amount: number, value: T): T[] => Array(amount).fill(value);

/** The options that a message names, for each of its sentences or alternatives. */
export function remedies(message: string) {
  const advice = message.slice(message.search(/: set `|\n/));
  return advice
    .split(/\. (?=[A-Z])|, or (?=`)/)
    .map((part) => [...part.matchAll(/`(\w+): ([^`]+)`/g)])
    .filter((settings) => settings.length > 0)
    .map((settings) =>
      Object.fromEntries(
        settings.map(([, key, value]) => [key, /^(?!true|false)[a-z]/.test(value) ? value : JSON.parse(value)]),
      ),
    );
}

/** The names, then the rows. */
export async function tableOf(files: Files, options = {}) {
  const { columns, values, info, warnings } = await readFiles(files, options);
  return { table: [columns.map(({ name }) => name), ...values], info, warnings };
}

/** A table in short: rows between ` / `, cells between `|`. */
export const short = (table: unknown[][]) => table.map((row) => row.join('|')).join(' / ');

export const lines = (amount: number, line: (at: number) => string) =>
  Array.from({ length: amount }, (_, at) => `${line(at)}\n`).join('');
