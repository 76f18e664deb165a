import { literal } from 'cairn-pipelines/stage';
import type { Job, Part } from '../plan.js';
import { unlessMarker } from '../query.js';
import { misfit, type Rejects } from '../rejects.js';
import type { TextWindow } from '../source/text-window.js';
import { TextWriter } from '../source/text-writer.js';
import { TEXT } from '../values/declared.js';
import { has, Trait } from '../values/reading.js';
import type { SettledColumn } from '../values/settle.js';
import type { Candidate, Tally } from '../values/tally.js';
import { readTyped } from '../values/typed.js';
import type { Inspection } from './inspection.js';
import type { CsvRecord } from './records.js';
import { copyRowText } from './row-text.js';
import { badRow, rowFault, visitRows } from './rows.js';

const ENGINE_LINE_BYTES = 2_000_000;
const LARGE_BYTES = 1 << 26;
/** A character takes up to three bytes, and a tidied value can be longer than it was written. */
const BYTES_PER_CHARACTER = 4;

/** A file's column, with what was settled for it. */
export type Field = readonly [Tally, SettledColumn];

/** Whether the engine would get from the text of the file's rows exactly what the inspection saw. */
export function isReadAsWritten(inspection: Inspection, fields: readonly Field[]): boolean {
  const { layout, habits } = inspection;
  const { delimiter, backslash, escapedDelimiters, bordered, wrapper } = layout.dialect;
  const [lineEnd = '\n', otherLineEnd] = habits.lineEnds;
  const plainRows =
    !inspection.irregular && !habits.padded && [...habits.widths].every((width) => width === layout.most);
  const plainValues = fields.every(([tally, { type, chosen }]) => {
    const candidate = chosen.get(tally);
    const respelled = hasDecimalComma(candidate) ? Trait.Reworked : Trait.Respelled;
    return type === TEXT || !(tally.spaced || (candidate && has(candidate, respelled)));
  });
  const plainDialect =
    !backslash && !escapedDelimiters && !bordered && !wrapper && /^[\t!-~]$/.test(delimiter) && delimiter !== '\\';
  const commas = fields.some(([tally, { chosen }]) => hasDecimalComma(chosen.get(tally)));
  // Beside decimal commas, a workbook's own numbers have a point.
  const plainText = lineEnd !== '\r' && !otherLineEnd && !(commas && inspection.source.typed);
  return plainText && plainRows && plainValues && plainDialect && inspection.rows > 0;
}

function hasDecimalComma(candidate: Candidate | undefined): boolean {
  return (
    candidate?.reading.family === 'number' && candidate.reading.convention === ',' && has(candidate, Trait.Respelled)
  );
}

/** How the engine reads such a file: as it is, or from a copy of its rows where there is more to it than those and a header. */
export async function directPart(inspection: Inspection, fields: readonly Field[], job: Job): Promise<Part> {
  const { layout, habits, source } = inspection;
  const { delimiter, quote } = layout.dialect;
  const { rules } = job;
  const isWhole =
    (inspection.encoding === 'utf-8' || inspection.isLatin1) &&
    !inspection.isPadded &&
    layout.linesAbove === 0 &&
    inspection.hasPlainHeader &&
    inspection.endLine === Infinity;
  const candidateOf = ([tally, { chosen }]: Field): Candidate | undefined => chosen.get(tally);
  // The engine has one decimal mark for a whole file.
  const mark = delimiter !== ',' && fields.map(candidateOf).some(hasDecimalComma) ? ',' : '.';

  const types = Array.from({ length: layout.most }, () => TEXT);
  const expressions = fields.map((field, index) => {
    const [tally, { type, parsedAs }] = field;
    const missing = [
      ...(type === TEXT ? rules.nulls : tally.markers.size > 0 || rules.nulls.size > 0 ? rules.markers : []),
    ];
    const own = hasDecimalComma(candidateOf(field)) ? ',' : '.';
    const isMarked = own === ',' || /^(DOUBLE|DECIMAL)/.test(type);
    const isParsed = missing.length === 0 && (!isMarked || (own === mark && (own === '.' || type === 'DOUBLE')));
    if (isParsed) types[index] = parsedAs;
    const value = unlessMarker(`c${index}`, missing);
    return `${own === ',' && !isParsed ? `replace(${value}, ',', '.')` : value}::${parsedAs}`;
  });
  return part(inspection, fields, isWhole ? source.path : await copyRowText(inspection, job), expressions, types, [
    `header = ${isWhole && layout.header !== undefined}`,
    `delim = ${literal(delimiter)}, quote = ${literal(quote)}, escape = ${literal(quote)}, decimal_separator = '${mark}'`,
    `new_line = '${habits.lineEnds.has('\r\n') ? '\\r\\n' : '\\n'}'`,
    `encoding = '${isWhole && inspection.isLatin1 ? 'latin-1' : 'utf-8'}'`,
    `compression = '${isWhole && source.gzipped ? 'gzip' : 'none'}'`,
  ]);
}

/** Writes the file's rows again as plain CSV, each value in the spelling that the engine reads exactly. */
export async function tidiedPart(
  inspection: Inspection,
  fields: readonly Field[],
  job: Job,
  path: string,
  rejects: Rejects,
): Promise<Part> {
  const { source, layout } = inspection;
  const converters = fields.map((field) => converter(field, job));
  const writer = new TextWriter(path);
  const copyRow = (record: CsvRecord, window: TextWindow): void => {
    let fault = rowFault(window, record, layout);
    let row = '';
    for (let index = 0; index < converters.length && !fault; index++) {
      const field = record.fields[index] ?? '';
      const value = converters[index]?.(field, source.typed && !record.quoted.includes(index));
      const [tally, column] = value === undefined ? (fields[index] ?? []) : [];
      if (tally && column) fault = misfit(field.trim(), tally.name, column.type);
      row += index === 0 ? value : `,${value}`;
    }
    if (fault) rejects.add(badRow(window, record, source.name, fault));
    else writer.write(`${row || '""'}\n`);
  };
  try {
    await visitRows(source, job, layout, inspection.endLine, copyRow);
  } finally {
    writer.close();
  }
  const types = fields.map(([, column]) => column.parsedAs);
  const expressions = types.map((_, index) => `c${index}`);
  const settings = [`header = false, delim = ',', quote = '"', escape = '"', new_line = '\\n', compression = 'none'`];
  return part(inspection, fields, path, expressions, types, settings);
}

/** Gives a field's tidied text, or nothing if it doesn't fit the column. */
function converter(
  [tally, { type, chosen }]: Field,
  { rules }: Job,
): (field: string, typed?: boolean) => string | undefined {
  const { nulls, markers } = rules;
  if (type === TEXT) {
    return (field) => {
      if (nulls.size > 0 && nulls.has(field)) return '';
      return /[",\r\n]|^[ \ufeff]/.test(field) ? `"${field.replaceAll('"', '""')}"` : field;
    };
  }
  const candidate = chosen.get(tally);
  const asWritten = tally.declared === undefined && candidate !== undefined && !has(candidate, Trait.Respelled);
  const mayBeMissing = tally.markers.size > 0 || nulls.size > 0 || !asWritten;
  return (field, typed) => {
    const text = field.trim();
    if (text === '' || (mayBeMissing && markers.has(text))) return '';
    if (typed && candidate && !asWritten) return readTyped(candidate.reading, text)?.text;
    // With no candidate, the column's only values were in rows that were skipped.
    return asWritten
      ? text
      : (candidate ?? tally.candidates.find(({ reading }) => reading.read(text)))?.reading.read(text)?.text;
  };
}

function part(
  inspection: Inspection,
  fields: readonly Field[],
  path: string,
  expressions: readonly string[],
  types: readonly string[],
  dialect: readonly string[],
): Part {
  const { source } = inspection;
  const columns = types.map((type, index) => `c${index}: '${type}'`);
  const settings = [`auto_detect = false, columns = {${columns.join(', ')}}`, ...dialect];
  // Threads guess where a row starts, and line ends inside quotes can mislead them.
  if (inspection.multiline) settings.push('parallel = false');
  const longest = inspection.widest * BYTES_PER_CHARACTER;
  const bytes = 2 ** Math.ceil(Math.log2(Math.max(longest, ENGINE_LINE_BYTES)));
  // The engine is quicker with small buffers than with its own 32 MB.
  if (longest > ENGINE_LINE_BYTES || source.bytes > LARGE_BYTES)
    settings.push(`max_line_size = ${bytes}, buffer_size = ${bytes * 2}`);
  const named = fields.map(([{ name }], index) => [name.toLowerCase(), expressions[index] ?? 'null'] as const);
  return { file: source, path, reader: 'read_csv', settings, expressions: new Map(named) };
}
