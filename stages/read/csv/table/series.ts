import {
  agreement,
  directionsOf,
  filled,
  hasValues,
  isComment,
  isFilled,
  isValue,
  type KindOf,
  PROFILE_ROWS,
  profilesOf,
  type Row,
  reach,
  shareOf,
} from './cells.js';
import { mostExtraLines } from './header.js';
import { isName } from './usual-names.js';

// Under a long list of settings, the top of a file says little of its table. So the rows are looked for first, by their
// times or numbers that run in order, and then the names just above them.

const FEWEST_ROWS = 5;
const MOST_NAME_LINES = 3;
/** Fewer lines under a header may describe its columns. Above so many, the first line is one more setting. */
const MANY_SETTINGS = 4;

/** `2021 Q4`, `Jan-2021`. */
const PERIOD = /^(?:(?:19|20)\d\d[ -]?\p{L}{1,3}\d{0,2}|\p{L}{3}[ -](?:19|20)\d\d)$/u;

/** Whether a row starts with a number, a date or the like, perhaps with its unit. */
function isKeyed(row: Row, kindOf: KindOf): boolean {
  const [key = '', ...rest] = filled(row);
  return (
    (isValue(kindOf(key)) || PERIOD.test(key) || /^-?\d+ ?\p{L}{1,2}$/u.test(key)) &&
    rest.some((cell) => isValue(kindOf(cell)))
  );
}

function runsInOrder(rows: readonly Row[], kindOf: KindOf): boolean {
  const keys = rows.map((row) => filled(row)[0] ?? '');
  if (keys.some((key) => kindOf(key) === 'date' || kindOf(key) === 'figure' || PERIOD.test(key))) return true;
  const numbers = keys.map((key) => Number.parseFloat(key.replace(',', '.')));
  const steps = directionsOf(numbers);
  // A year in the first column stays the same for many rows.
  return steps.every((step) => step >= 0) || steps.every((step) => step <= 0);
}

/** The place of the first row of a series that the rest of the file mostly continues, or -1. */
function findSeries(rows: readonly Row[], from: number, kindOf: KindOf): number {
  return rows.findIndex((row, at) => {
    if (at < from || !isKeyed(row, kindOf)) return false;
    const fewest = at - from > MANY_SETTINGS ? 2 : FEWEST_ROWS;
    const run = rows.slice(at, at + fewest);
    const isAlike = (other: Row): boolean => other.fields.length === row.fields.length && isKeyed(other, kindOf);
    return (
      run.length === fewest &&
      run.every(isAlike) &&
      runsInOrder(run, kindOf) &&
      shareOf(rows.slice(at, at * 2), isAlike) > 0.5
    );
  });
}

/** Where the table starts if settings lie between `from`, which looks like its start, and a series of rows. */
export function startOfSeries(rows: readonly Row[], from: number, kindOf: KindOf): number | undefined {
  const at = findSeries(rows, from, kindOf);
  const [top, ...between] = at < 0 ? [] : rows.slice(from, at).filter((row) => !isComment(row));
  if (!top || between.length === 0 || rows.length - at < between.length / 3) return undefined;
  const series = rows.slice(at, at + PROFILE_ROWS);
  const columns = profilesOf(
    series.filter((row) => isKeyed(row, kindOf)),
    kindOf,
  );
  const width = columns.findLastIndex(({ cells }) => cells.length > 0) + 1;
  // A row whose label is a word clashes only there.
  const isRow = (row: Row): boolean => {
    const { agree, clash } = agreement(row, columns, kindOf);
    return agree > 0 && clash <= 1 && row.fields.length === series[0]?.fields.length;
  };
  if (shareOf(between, isRow) > 0.7 || shareOf(between, (row) => isKeyed(row, kindOf)) > 0.3) return undefined;

  const isNames = (row: Row | undefined): boolean =>
    row !== undefined &&
    !row.problem &&
    !isComment(row) &&
    row.fields.every((cell) => kindOf(cell) === 'word' || kindOf(cell) === 'empty') &&
    reach(row) >= width &&
    filled(row).length > Math.max(1, width / 2);
  const isParted = between.some(
    (row, place) =>
      filled(row).length === 1 &&
      isNames(between[place + 1]) &&
      isFilled(between[place + 1]?.fields[0]) &&
      isFilled(row.fields[0]),
  );
  const isOneHeader = top.fields.length >= width && !isParted && !between.some((row) => hasValues(row, kindOf));
  if (isOneHeader && between.length <= mostExtraLines(columns)) return undefined;
  // Rows may lack their date or their number. Under sound names, only other names show that they are none.
  const isPlainHeader = top.fields.every(isName);
  const isEven = between.every(
    (row, place) => row.fields.length === top.fields.length && row.line === top.line + place + 1,
  );
  const last = rows[at - 1] ?? top;
  const isRenamed =
    isNames(last) && isName(last.fields[0] ?? '') && new Set(filled(last)).size === filled(last).length && width > 2;
  if (isEven && isNames(top) && (width > 2 || isPlainHeader) && !isRenamed) return undefined;
  let start = at;
  while (start > from + 1 && at - start < (width > 2 ? MOST_NAME_LINES : 1) && isNames(rows[start - 1])) start--;
  const mayHead = top.fields.length >= width && (width > 2 || between.length < MANY_SETTINGS);
  if (start === at && mayHead) return undefined;
  // Many lines that are as full as the first are a table of their own.
  const isFull = (row: Row): boolean => row.fields.length === top.fields.length && filled(row).length > 2;
  return between.length > MANY_SETTINGS * 3 && shareOf(between, isFull) > 0.7 ? undefined : start;
}
