import { join } from 'node:path';
import { inGivenOrder } from '../column-order.js';
import { rulingsOf } from '../guidance.js';
import type { ReadOptions } from '../options.js';
import type { Job, Part, Planner, Source } from '../plan.js';
import { badRowError, mostlyBadError } from '../rejects.js';
import { emptyError } from '../source/format.js';
import { summarizeCsv } from '../summary.js';
import { valueNotes } from '../values/notes.js';
import { settle } from '../values/settle.js';
import { count } from '../wording.js';
import { advise } from './advice.js';
import { type Inspection, inspectFile } from './inspection.js';
import { judgedDelimiter } from './layout.js';
import { directPart, type Field, isReadAsWritten, tidiedPart } from './parts.js';
import { Stop } from './stop.js';

const MOST_WARNINGS = 5;

export const planCsv: Planner = async (sources, job, extent) => {
  const inspections: Inspection[] = [];
  let looked = 0;
  for (const source of sources) {
    if (inspections.length >= extent.files) break;
    const order = job.guidance.table?.order ?? inspections.find(({ layout }) => layout.headerNames)?.layout.headerNames;
    const inspection = await inspectFile(source, job, extent.charactersPerFile, { order }).catch(async (error) => {
      throw error instanceof Stop ? badRowError(await advise(error.scene, sources, job, { order })) : error;
    });
    if (inspection) inspections.push(inspection);
    looked++;
  }
  if (inspections.length === 0) throw emptyError(sources);
  const allFiles = looked === sources.length;
  const complete = allFiles && inspections.every((inspection) => inspection.complete);
  if (complete) await refuseMostlyBad(inspections, sources, job);
  const [first] = inspections;
  if (complete && first) job.summarize?.(summarizeCsv(first, judgedDelimiter(first.layout), job.rules));
  const { columns: given } = job.options;
  const tallied = inspections.map(({ kept, layout }) => ({ tallies: kept, delimiter: judgedDelimiter(layout) }));
  const settled = inGivenOrder(settle(tallied, complete, rulingsOf(job.guidance)), given);
  const byName = new Map(settled.map((column) => [column.name.toLowerCase(), column]));
  const files = inspections.map((inspection) => {
    const fields = inspection.kept.flatMap((tally): Field[] => {
      const column = byName.get(tally.name.toLowerCase());
      return column ? [[tally, column]] : [];
    });
    return { inspection, fields, isDirect: isReadAsWritten(inspection, fields) };
  });

  const unnamed = inspections.some(
    (inspection) => !inspection.complete && inspection.kept.length < inspection.tallies.length,
  );
  const maybeMore = unnamed || (!allFiles && !job.options.columns);
  const certain = complete || (!maybeMore && settled.every((column) => job.rules.typeOf(column.name)));
  return {
    columns: settled.map(({ name, type }) => ({ name, type })),
    doubt: certain ? undefined : { someEmpty: settled.some((column) => column.empty), maybeMore },
    notes: [...fileNotes(inspections, looked, job.options), ...valueNotes(settled, job.rules)],
    settled,
    warnings: fileWarnings(inspections, sources.length > 1 || job.summarize !== undefined),
    rows: inspections.reduce((total, inspection) => total + inspection.rows, 0),
    isDirect: allFiles && files.every(({ isDirect }) => isDirect),
    async parts(rejects) {
      const parts: Part[] = [];
      for (const { inspection, fields, isDirect } of files) {
        const part = await (isDirect
          ? directPart(inspection, fields, job)
          : tidiedPart(inspection, fields, job, join(job.scratch, `${parts.length}.csv`), rejects));
        parts.push({ ...part, header: given && inspection.layout.headerNames });
      }
      return parts;
    },
  };
};

/** Where most rows are bad, it is the layout that is wrong. One file's only row may just be cut off. */
async function refuseMostlyBad(
  inspections: readonly Inspection[],
  sources: readonly Source[],
  job: Job,
): Promise<void> {
  const none = inspections.every((inspection) => inspection.rows === 0);
  const worst = inspections.find(({ badRows, rows }) => badRows > Math.max(rows, none ? 0 : 1));
  if (!worst?.firstBad) return;
  const strict: Job = { ...job, options: { ...job.options, bad_rows: 'error' } };
  const stop: unknown = await inspectFile(worst.source, strict, Infinity, {}).catch((error) => error);
  const row = stop instanceof Stop ? await advise(stop.scene, sources, job, {}) : worst.firstBad;
  throw mostlyBadError(row, worst.badRows, worst.badRows + worst.rows);
}

/** One file's remedy that counts lines would cut rows from a file that is laid out otherwise. */
const withCaveat = (warning: string): string =>
  /`(footer|skip): [1-9]/.test(warning)
    ? `${warning}. Lines are counted off in every file, so give one that differs a stage of its own`
    : warning;

function fileWarnings(inspections: readonly Inspection[], amongOthers: boolean): string[] {
  // A first line that several files have is their header.
  const headers = inspections.map(({ layout }) => JSON.stringify(layout.header));
  const shared = new Set(headers.filter((header, at) => header && headers.indexOf(header) < at));
  const all = inspections.flatMap(({ source, layout, warnings }, at) => {
    const doubt = layout.headerDoubt && !shared.has(headers[at] ?? '') ? [layout.headerDoubt] : [];
    return [...layout.warnings, ...doubt, ...warnings].map(
      (warning) => `${source.name}: ${amongOthers ? withCaveat(warning) : warning}`,
    );
  });
  const rest = all.length - MOST_WARNINGS;
  return rest > 1 ? [...all.slice(0, MOST_WARNINGS), `and ${rest} more doubts about the files' layout`] : all;
}

function fileNotes(inspections: readonly Inspection[], files: number, options: ReadOptions): string[] {
  const notes = new Set<string>();
  for (const { encoding, layout, habits, kept } of inspections) {
    if (encoding !== 'utf-8' && encoding !== options.encoding) notes.add(`${encoding} text`);
    for (const note of layout.notes) notes.add(note);
    if (layout.dialect.backslash && !options.escape) notes.add('quotes escaped by a backslash');
    if (layout.dialect.escapedDelimiters) notes.add('delimiters escaped by a backslash');
    if (habits.padded && options.trim === undefined) notes.add('spaces around values');
    if (layout.dialect.bordered) notes.add('a border of pipes');
    else if (layout.most > kept.length && !options.columns) notes.add('a trailing delimiter');
  }
  const own = [
    ...new Set(
      inspections.flatMap(({ source, notes }) =>
        [...notes].map((note) => (files > 1 ? `${note} (${source.name})` : note)),
      ),
    ),
  ];
  for (const note of own.slice(0, MOST_WARNINGS)) notes.add(note);
  if (own.length > MOST_WARNINGS) notes.add(`${own.length - MOST_WARNINGS} more of the kind in other files`);
  const comments = inspections.reduce((total, inspection) => total + inspection.commentLines, 0);
  if (comments > 0) notes.add(`${count(comments, 'comment')} among the rows`);
  const blankRows = inspections.reduce((total, inspection) => total + inspection.blankRows, 0);
  if (blankRows > 0) notes.add(count(blankRows, 'empty row'));
  if (files > inspections.length) notes.add(count(files - inspections.length, 'empty file'));
  return [...notes];
}
