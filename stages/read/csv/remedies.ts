import { distinctNames } from '../names.js';
import type { ReadOptions } from '../options.js';
import type { Job } from '../plan.js';
import { delimiterName, USUAL_DELIMITERS } from './dialects.js';
import type { PlacedRecord } from './head.js';
import type { Misfits } from './misfits.js';
import { unwrappedRow } from './quoting.js';
import { readRecord } from './records.js';
import { asideOf, hasWidth, visitRows } from './rows.js';
import type { Scene } from './stop.js';
import { agreement, commonest, filled, hasValues, profilesOf, reach, shareOf } from './table/cells.js';
import { findFooter } from './table/footer.js';

const MOST_FOOTER_LINES = 100_000;
const ROWS_COMPARED = 200;
/** The options that stand in for a guess, and may be wrong for this file. */
const OVERRIDES = ['encoding', 'delimiter', 'quote', 'escape', 'unwrap', 'skip', 'footer'] as const;

/** Options that may get past a bad row, and what must be true of the file for them to be right. */
export interface Remedy {
  readonly when: string;
  /** An option that is undefined is to be taken away. */
  readonly options: ReadOptions;
}

/** What is worth trying at a bad row, the likeliest first. Nothing here is known to work yet. */
export async function remediesFor(scene: Scene, misfits: Misfits, job: Job): Promise<Remedy[]> {
  const { options } = job;
  const undoing = OVERRIDES.filter((name) => options[name] !== undefined).map((name) => ({
    when: `\`${name}\` is wrong for this file`,
    options: { [name]: undefined },
  }));
  const [row] = misfits.rows;
  if (!row || scene.row.option) return undoing;
  const end = endOfTable(scene, misfits);
  const ending = end && (await endAbove(end, scene, job));
  const start = laterStart(scene, misfits) ?? (startsTable(misfits.rows, scene) ? row : undefined);
  // Lines of words under a table of words may be rows or notes.
  const uneven = end === row ? misfits.bad : misfits.bad.filter(({ line }) => line < (end?.line ?? Infinity));
  const onlyTitles = start && (scene.layout.most === 1 || uneven.every(({ line }) => line < start.line));
  const widths = onlyTitles || (end === row && misfits.isApart(row)) ? [] : otherWidths(uneven, scene, misfits);
  return [
    ...undoing,
    ...(ending && end === row ? [ending] : []),
    ...otherQuotes(row, scene, misfits),
    ...widths.map((remedy) => (ending && end !== row ? both(remedy, ending) : remedy)),
    ...(start ? [{ when: `the table starts at line ${start.line}`, options: { skip: start.line - 1 } }] : []),
    ...(options.delimiter === undefined ? otherDelimiters(scene) : []),
  ];
}

export const both = (one: Remedy, other: Remedy): Remedy => ({
  when: `${one.when} and ${other.when}`,
  options: { ...one.options, ...other.options },
});

/** The first row of the notes or further tables that run to the end of the file. */
function endOfTable(scene: Scene, misfits: Misfits): PlacedRecord | undefined {
  const { rows, bad } = misfits;
  const { lastLine, goodRows, kindOf } = scene;
  if (lastLine === undefined) return undefined;
  const isHeaderAt = (line: number): boolean =>
    scene.ahead.some((row) => row.line === line && asideOf(row, line, scene.layout) === 'repeat');
  const lastSound = rows.findLast((row) => misfits.fits(row))?.line ?? 0;
  return bad.slice(0, ROWS_COMPARED).find((row) => {
    const isWordy = row.fields.some((cell) => kindOf(cell) === 'word');
    const apart = misfits.isApart(row);
    if (!isWordy || lastLine - row.line >= MOST_FOOTER_LINES || (row.problem && !apart)) return false;
    if (goodRows === 0 && row === rows[0]) return apart && rows.every(({ fields }) => fields.length === 1);
    const rest = rows.slice(rows.indexOf(row));
    if (row.fields.length === 1 && isHeaderAt(row.line + 1)) return true;
    if (goodRows > 1 && startsTable(rest, scene)) return true;
    if (apart) return shareOf(rest, (other) => misfits.fits(other) && !misfits.isForeign(other)) < 0.5;
    const isNote = misfits.isForeign(row) ? !misfits.damageOf(row) : rest.every((one) => !hasValues(one, kindOf));
    return row.line > lastSound && isNote && (row === rows[0] || misfits.isForeign(row));
  });
}

/** A given `footer` ends the search for totals and notes, so it must take in those just above `end` too. */
async function endAbove(end: PlacedRecord, scene: Scene, job: Job): Promise<Remedy> {
  const { source, layout, kindOf, lastLine = end.line } = scene;
  const tail = [...scene.above, ...scene.ahead].filter(({ line }) => line > layout.linesAboveRows && line < end.line);
  const { first = end } = await findFooter(
    {
      head: scene.rows.filter(({ line }) => line < end.line),
      tail,
      names: layout.names.slice(0, layout.named),
      lastLine,
      fits: (row) => !row.problem && hasWidth(row, layout),
      visitEarlier: (visit) => visitRows(source, job, layout, tail[0]?.line ?? 0, ({ fields }) => visit(fields)),
    },
    kindOf,
  );
  return { when: `the table ends above line ${first.line}`, options: { footer: lastLine - first.line + 1 } };
}

function otherQuotes(row: PlacedRecord, scene: Scene, misfits: Misfits): Remedy[] {
  const { layout, anyQuoted, lastLine } = scene;
  const inner = row.fields.length === 1 ? unwrappedRow(scene.row.text, layout) : undefined;
  if (inner && !misfits.isForeign({ ...row, fields: inner.fields }))
    return [{ when: 'whole rows stand in quotes', options: { unwrap: true } }];
  if (anyQuoted) return [];
  if (!row.problem) {
    const single = readRecord(scene.row.text, 0, { ...layout.dialect, quote: "'" }, true);
    const mends = single && single.quoted.length > 0 && !single.problem && hasWidth(single, layout);
    return mends ? [{ when: 'values stand in single quotes', options: { quote: "'" } }] : [];
  }
  // Sound quotes would stay in the values, and so would that of a last row that was cut off.
  const sound = misfits.rows.filter(({ quoted, problem }) => quoted.length > 0 && !problem);
  const needed = sound.some(({ fields }) => fields.some((cell) => cell.includes(layout.dialect.delimiter)));
  const cutOff = row.line === lastLine && !/"[^"]*"/.test(scene.row.text);
  return needed || cutOff || sound.length > misfits.bad.length
    ? []
    : [{ when: 'quotes are ordinary text in this file', options: { quote: '' } }];
}

/** Reads rows that are short or long as they stand, unless that would put a value in the wrong column. */
function otherWidths(bad: readonly PlacedRecord[], { layout }: Scene, misfits: Misfits): Remedy[] {
  const [row] = bad;
  if (!row || row.problem || bad.some((one) => misfits.isForeign(one) || misfits.damageOf(one))) return [];
  if (row.fields.length < layout.fewest)
    return [{ when: 'rows leave out their last values', options: { short_rows: 'pad' } }];
  const width = Math.max(...bad.map((one) => Math.max(reach(one), one.fields.length)));
  const columns = distinctNames(Array.from({ length: width }, (_, at) => layout.names[at] ?? ''));
  const header = layout.headerLines > 1 ? layout.headerLines : layout.headerLines > 0;
  const options = { columns, ...(header && { header }) };
  const when = 'the extra fields are columns';
  return [
    { when, options },
    { when, options: { ...options, short_rows: 'pad' } },
  ];
}

/** Whether the first of some rows is a line of names, above a row of values that is as wide. */
function startsTable([row, next]: readonly PlacedRecord[], { kindOf }: Scene): boolean {
  if (!row || !next || row.problem || filled(row).length < 3 || row.padded) return false;
  return (
    !hasValues(row, kindOf) &&
    row.fields.length === next.fields.length &&
    agreement(row, profilesOf([next], kindOf), kindOf).clash > 2
  );
}

/** The first of a long run of rows under the bad one, if it is a header or the lines above are of another sort. */
function laterStart({ goodRows, kindOf, rows: firstRows }: Scene, { rows }: Misfits): PlacedRecord | undefined {
  const width = commonest(rows.filter(({ fields }) => fields.length > 1).map(({ fields }) => fields.length));
  const isUsual = (row: PlacedRecord | undefined): boolean => !row || (!row.problem && row.fields.length === width);
  const at = rows.findIndex((row, place) => isUsual(row) && isUsual(rows[place + 1]));
  const [start, ...below] = at < 0 ? [] : rows.slice(at, at + ROWS_COMPARED);
  if (!start || below.length < Math.max(1, goodRows / 2) || shareOf(below, isUsual) < 0.7) return undefined;
  const end = below.findIndex((row) => !isUsual(row));
  const columns = profilesOf(end < 0 ? below : below.slice(0, end), kindOf);
  const clashes = (row: PlacedRecord): boolean => agreement(row, columns, kindOf).clash > 0;
  const earlier = firstRows.filter((row) => row.line < start.line);
  const isHeader = clashes(start) || (!hasValues(start, kindOf) && !earlier.some(isUsual));
  return isHeader || shareOf(earlier, clashes) > 0.5 ? start : undefined;
}

function otherDelimiters({ layout, row }: Scene): Remedy[] {
  const { dialect, header = [], most } = layout;
  const others = USUAL_DELIMITERS.filter(
    (mark) =>
      mark !== dialect.delimiter && row.text.includes(mark) && (header.length === 0 || header.join('').includes(mark)),
  ).map((delimiter) => ({
    when: `the fields have ${delimiterName({ delimiter, runs: false })} between them`,
    options: { delimiter: delimiter === '\t' ? 'tab' : delimiter },
  }));
  const maybeList = most === 1 || /^[ :]/.test(dialect.delimiter);
  return maybeList ? [...others, { when: 'each line is one value', options: { delimiter: 'none' } }] : others;
}
