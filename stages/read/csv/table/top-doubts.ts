import {
  agreement,
  filled,
  gapsIn,
  isFilled,
  type KindOf,
  PROFILE_ROWS,
  type Profile,
  profilesOf,
  quoteRow,
  type Row,
  shareOf,
} from './cells.js';
import { isName, isOnlyName } from './usual-names.js';

// The rules that choose a header know only some ways of laying out a table. What they chose is checked here by signs
// that any wrong choice leaves: poor names, or a first row that is unlike all the others.

const FEWEST_OTHERS = 4;
/** What a table of marks calls the most that can be had. */
const FULL_MARKS =
  /^[([]?(?:out of|full marks|weight(?:ing|age)|(?:max(?:imum|\.)?|possible) (?:points|marks|score)|(?:points|marks) (?:possible|available))[)\]:]?$/i;

interface Header {
  /** The line that was found to hold names, and how many lines they have in all. */
  readonly first: Row;
  readonly lines: number;
  readonly names: readonly string[];
}

/** The remedy for a row that may be one more line of a header of so many `lines`. */
export const oneMoreLine = (lines: number, what: string): string =>
  `set \`header: ${lines + 1}\` if it ${what}, or \`header: ${lines}\` if it is a row`;

/** A warning that the header may start or end at another line. `isTold`: its first row has a warning already. */
export function headerWarning(
  { first, lines, names }: Header,
  body: readonly Row[],
  isTold: boolean,
  kindOf: KindOf,
): string | undefined {
  const [row, ...rest] = body;
  if (!row) return undefined;
  if (leavesMostUnnamed(names, body)) {
    const remedy = `set \`skip: ${row.line - 1}\` if it is a title, or \`header: ${lines}\` if it is right`;
    return `${quoteRow(first)} is taken as the header, but leaves most columns without a name: ${remedy}`;
  }
  if (isTold || rest.length < 2) return undefined;
  if (namesOnlyGroups(names, row, rest, kindOf))
    return `the header has empty or repeated names, and ${quoteRow(row)} is unlike the other rows: ${oneMoreLine(lines, 'holds more of the names')}`;
  if (rest.length >= FEWEST_OTHERS && standsApart(row, rest, kindOf))
    return `${quoteRow(row)} is read as data, but is unlike the other rows: ${oneMoreLine(lines, 'describes the columns')}`;
  return undefined;
}

function leavesMostUnnamed(names: readonly string[], body: readonly Row[]): boolean {
  const used = names.filter((_, at) => shareOf(body, (row) => isFilled(row.fields[at])) > 0.5);
  return used.length > 2 && shareOf(used, isFilled) < 0.5;
}

/** Whether names come again side by side, above a first row that doesn't start or isn't written as the others. */
function namesOnlyGroups(names: readonly string[], row: Row, rest: readonly Row[], kindOf: KindOf): boolean {
  const lastName = names.findLastIndex(isFilled);
  const isShared = (name: string, at: number): boolean =>
    isFilled(name) ? name === names[at - 1] : at > 0 && at < lastName;
  if (!names.some((name, at) => isShared(name, at) && isFilled(row.fields[at]))) return false;
  const columns = profilesOf(rest.slice(0, PROFILE_ROWS), kindOf);
  const isUnlabelled = !isFilled(row.fields[0]) && columns[0]?.full === true;
  return (
    isUnlabelled || (isName(row.fields[0] ?? '') && !isFilled(names[0])) || agreement(row, columns, kindOf).clash > 1
  );
}

/** Whether a first row differs from all that follow in several ways. Lacking amounts is none: a series has no first change. */
function standsApart(row: Row, rest: readonly Row[], kindOf: KindOf): boolean {
  const [label = ''] = filled(row);
  const others = rest.filter((other) => filled(other).length > 1);
  if (FULL_MARKS.test(label.trim())) return !others.some((other) => FULL_MARKS.test(filled(other)[0]?.trim() ?? ''));
  if (row.fields.every(isFilled)) return false;
  const columns = profilesOf(others, kindOf);
  const isPure = ({ kind, cells }: Profile): boolean => cells.every((cell) => kindOf(cell) === kind);
  const gaps = gapsIn(row, columns);
  const clashes = columns.filter(
    (column, at) => column.kind && isPure(column) && kindOf(row.fields[at] ?? '') === 'word',
  );
  const labels = gaps.filter(({ kind }) => kind !== 'number' && kind !== 'boolean');
  const words = row.fields.filter((cell) => kindOf(cell) === 'word');
  return (
    (clashes.length > 0 && labels.length > 0 && clashes.length + labels.length > 2) ||
    (labels.length > 1 && labels[0] === columns[0] && words.length === 0) ||
    (filled(row).length === 1 && gaps.length - labels.length > 1 && isOnlyName(label, others))
  );
}

/** A warning that what stands to the right of an empty column is another table, since it has rows of its own. */
export function sideTableWarning(names: readonly string[], body: readonly Row[]): string | undefined {
  const isUsed = names.map((name, at) => isFilled(name) || body.some(({ fields }) => isFilled(fields[at])));
  const first = isUsed.indexOf(true);
  const start = isUsed.findIndex((used, at) => used && at > first + 2 && !isUsed[at - 1]);
  if (start < 0 || isUsed.slice(start).filter(Boolean).length < 2) return undefined;
  const cellsIn = (from: number, to?: number): number[] =>
    body.map(({ fields }) => fields.slice(from, to).filter(isFilled).length);
  const [left, right] = [cellsIn(0, start), cellsIn(start)];
  const isSided = (cells: number, at: number): boolean =>
    Math.min(cells, left[at] ?? 0) === 0 && cells + (left[at] ?? 0) > 1;
  const hasRows = right.some((_, at) => [at, at + 1, at + 2].every((place) => (right[place] ?? 0) > 1));
  if (!hasRows || right.filter(isSided).length < Math.max(3, body.length / 8)) return undefined;
  // Named fields that few rows fill are scattered, where a table's rows stand together.
  const stretches = right.filter((cells, at) => cells > 0 && !right[at - 1]).length;
  const isNamed = isUsed.every((used, at) => at < start || !used || isFilled(names[at]));
  if (isNamed && stretches > 2 && left.every((cells) => cells > 0)) return undefined;
  const remedy = `set \`columns\` to ${isUsed.lastIndexOf(true) + 1} names if it is one table, or save each by itself`;
  return `the columns from number ${start + 1} on seem to be another table, beside the first: ${remedy}`;
}
