import {
  agreement,
  filled,
  hasValues,
  isComment,
  isFilled,
  isValue,
  type KindOf,
  profilesOf,
  type Row,
  reach,
  setApart,
  shareOf,
  textOf,
  wordCount,
} from './cells.js';
import { columnsBelow, judgeHeader, labelsOf } from './header.js';
import { Outline } from './outline.js';
import { startOfSeries } from './series.js';
import { areMadeUpNames, countUsualNames, hasUsualName, isName } from './usual-names.js';

const MOST_CANDIDATES = 8;
const MOST_SUMMARY_ROWS = 3;
const MOST_SETTINGS = 30;

export interface Start {
  /** The place of the header or first row. */
  readonly at: number;
  /** What lies above it may be a part of the table, or another one. */
  readonly doubtful?: boolean;
  readonly isFirstOfSeveral?: boolean;
}

/** Finds where the table starts among `rows`, which aren't empty. `all` has the empty rows too. */
export function findStart(rows: readonly Row[], all: readonly Row[], kindOf: KindOf): Start {
  const start = startFromAbove(rows, all, kindOf);
  const series = start.isFirstOfSeveral ? undefined : startOfSeries(rows, start.at, kindOf);
  return series === undefined ? start : { at: series, doubtful: true };
}

function startFromAbove(rows: readonly Row[], all: readonly Row[], kindOf: KindOf): Start {
  const apart = setApart(all);
  const outline = new Outline(rows);
  if (outline.width === 1) return { at: startOfList(rows, apart, kindOf) };
  const first = rows.findIndex((row) => !outline.isAside(row));
  const judge = (at: number): Start | undefined => judgeStart(rows, at, outline, apart, kindOf);
  const isMostlyValues = (row: Row): boolean =>
    shareOf(filled(row), (cell) => isValue(kindOf(cell)) && !/^(19|20)\d\d$/.test(cell)) > 0.5;
  // Past the first full rows, a header shows by the empty line above it, or the values below.
  const isMarked = (row: Row, next: Row | undefined): boolean =>
    apart.has(row) || (next !== undefined && !hasValues(row, kindOf) && hasValues(next, kindOf));
  const candidates = rows
    .flatMap((row, at) =>
      at >= first &&
      !outline.isAside(row) &&
      (at === first || (at <= first + 2 && !isMostlyValues(row)) || isMarked(row, rows[at + 1]))
        ? [at]
        : [],
    )
    .slice(0, MOST_CANDIDATES);
  const found = candidates.map(judge).findLast((start) => start !== undefined);
  const earlier = found ? firstTable(rows.slice(0, found.at), apart, kindOf) : undefined;
  // Of several tables, a later one is taken only if it is the longer.
  if (found && earlier) {
    const isLonger = blockAt(rows, found.at, apart).length > earlier.length;
    if (isLonger) return { ...found, doubtful: true };
    return { ...findStart(rows.slice(0, earlier.at + earlier.length), all, kindOf), isFirstOfSeveral: true };
  }
  if (found || first <= 0) return found ?? { at: 0 };

  // The first full row is data. Its header, if it has one, has gaps or another width.
  const [firstRow, above] = [rows[first], rows.slice(0, first)];
  const isRemark = (row: Row): boolean => isComment(row) && row.padded === true && hasValues(row, kindOf);
  const named = above.findLastIndex(
    (row) => filled(row).length > 1 && !isRemark(row) && judgeHeader(row, rows.slice(first), kindOf).header,
  );
  const header = above[named];
  // A few facts about the file, such as its size, are too narrow to be a row or to name the columns.
  const isFacts = (row: Row): boolean =>
    row.fields.length * 2 < outline.width && kindOf(row.fields[0] ?? '') === 'number';
  const isEven = rows.length > MOST_CANDIDATES && rows.slice(first).every((row) => reach(row) === outline.width);
  if (above.length === 1 && above.every(isFacts) && isEven) return { at: first, doubtful: true };
  // A comment names the columns only if it is the last line above them.
  const isAmongTitles =
    header && isComment(header) && named < above.length - 1 && above.every((row) => outline.isTitle(row));
  if (header && !isAmongTitles && !/[:=]\s*$/.test(filled(header)[0] ?? '')) {
    // It may be the last of several such lines.
    const top = above.findLastIndex((row, at) => at < named && (!isAsWide(row, header) || outline.isTitle(row))) + 1;
    return judge(apart.has(header) ? named : top) ?? { at: 0 };
  }
  if (!firstRow || !hasValues(firstRow, kindOf) || !above.every((row) => outline.isTitle(row))) return { at: 0 };
  const columns = profilesOf(rows.slice(first, first + MOST_CANDIDATES), kindOf);
  if (above.some((row) => outline.fits(row) && agreement(row, columns, kindOf).agree > 0 && !apart.has(firstRow)))
    return { at: 0 };
  const last = above.at(-1);
  if (apart.has(firstRow) && above.length > 1) return { at: first };
  // R writes a vector as its one name above pairs of a label and a number.
  const isVector = outline.width === 2 && rows.every(({ quoted }) => quoted?.join() === '0') && !apart.has(firstRow);
  const isLabelled = new Set(rows.map(({ fields }) => fields[0])).size === rows.length;
  if (isVector && isLabelled && above.length === 1 && last?.fields.length === 1 && wordCount(textOf(last)) === 1)
    return { at: 0 };
  return last && outline.fits(last) && !isRemark(last)
    ? { at: first - 1 }
    : { at: first, doubtful: !apart.has(firstRow) };
}

const isAsWide = (one: Row, other: Row): boolean =>
  one.fields.length === other.fields.length || (reach(one) === reach(other) && reach(one) > 2);

/** Weighs how much the row at `at` is like a header against how much those above it are like a part of the table. */
function judgeStart(
  rows: readonly Row[],
  at: number,
  outline: Outline,
  apart: ReadonlySet<Row>,
  kindOf: KindOf,
): Start | undefined {
  const [row, above, below] = [rows[at], rows.slice(0, at), rows.slice(at + 1)];
  if (!row || !above[0]) return undefined;
  const { header, basis } = judgeHeader(row, below, kindOf);
  if (!header || above.some((other) => filled(other).join() === filled(row).join())) return undefined;
  const proven = basis === 'proven' || (basis === 'likely' && hasValues(row, kindOf));
  const separate = apart.has(row) || above.some((other) => apart.has(other) && outline.isTitle(other));
  if (above.every((other) => outline.isTitle(other))) {
    // `,cost` above a label and an amount is a header with no name for the labels.
    const { fields: [corner, name, more] = [] } = above.at(-1) ?? {};
    const isAmount = kindOf(row.fields[1] ?? '') === 'number' && !/^(19|20)\d\d$/.test(row.fields[1] ?? '');
    if (outline.width === 2 && !isFilled(corner) && isFilled(name) && !more && isAmount && !apart.has(row))
      return undefined;
    // Above two columns of words, one word may be a header that lacks a name.
    const plain =
      outline.width > 2 || hasUsualName(row) || above.length > 1 || wordCount(filled(above[0]).join(' ')) > 1;
    return proven || separate || plain ? { at } : undefined;
  }
  const columns = columnsBelow(row, below, kindOf);
  const isData = (other: Row): boolean => {
    const { agree, clash } = agreement(other, columns, kindOf);
    // Sums above a header lack the label that every row has.
    const unlabelled = columns[0]?.full === true && !isFilled(other.fields[0]);
    return agree > 0 && clash === 0 && !unlabelled && outline.fits(other) && !outline.isTitle(other);
  };
  const names = countUsualNames(row);
  const named =
    (basis === 'likely' || basis === 'assumed') &&
    names > Math.max(...above.map((other) => countUsualNames(other) * 1.5));
  const isSetting = (other: Row): boolean =>
    filled(other).length < filled(row).length &&
    (hasValues(other, kindOf) || (reach(other) === 2 && (proven || (named && names > 1))));
  const rivals = above.filter((other) => !outline.isAside(other) && !isSetting(other));
  const data = above.filter(isData);
  const tableAbove = (): boolean => holdsTable(above, kindOf);
  const namesAll =
    labelsOf(row, columns, kindOf).length > Math.max(2, ...above.map((other) => filled(other).length * 2));
  if (rivals.length === 0 && (data.length === 0 || (proven && (separate || namesAll)))) {
    if (proven || separate || named) return { at, doubtful: tableAbove() };
    const isSentence = (other: Row): boolean =>
      outline.isProse(other) && wordCount(textOf(other)) > other.fields.length * 2;
    return above.every((other) => outline.isTitle(other) || isSentence(other)) ? { at, doubtful: true } : undefined;
  }
  // Settings above a table of two columns: their names stand where it has values.
  const keyed =
    outline.width === 2 && columns[0]?.kind && above.every((other) => kindOf(other.fields[0] ?? '') === 'word');
  if (
    proven &&
    keyed &&
    below.length > 1 &&
    !(hasValues(row, kindOf) && kindOf(below[0]?.fields[0] ?? '') === 'word') &&
    !above.some((other) => apart.has(other)) &&
    above.some((other) => hasValues(other, kindOf))
  )
    return { at };
  // A few values about the whole file, under a header of their own.
  const isNewHeader = names > 1 && labelsOf(row, columns, kindOf).length > 2 && !hasValues(row, kindOf);
  if (isNewHeader && above.some((other) => hasValues(other, kindOf)) && above.length <= 3 && below.length > 8)
    return { at, doubtful: true };
  // Settings for each column, under names of their own.
  const settings = above.length - above.findLastIndex((other) => !outline.isTitle(other)) - 1;
  if (proven && rivals.length === 1 && settings > MOST_SUMMARY_ROWS && below.length > above.length && !apart.has(row))
    return { at, doubtful: true };
  if (!proven || !apart.has(row)) return undefined;
  const headed = rivals.some((other) => !hasValues(other, kindOf));
  if (headed && data.length > 0 && (data.length >= rivals.length - 1 || below.length < above.length)) return undefined;
  return { at, doubtful: headed && (above.length === 1 || tableAbove()) };
}

/** Whether the lines above a table are too many, or too much like its rows, to be left out without a warning. */
export function mayBeRows(titles: readonly Row[], first: Row, body: readonly Row[], kindOf: KindOf): boolean {
  const split = titles.filter((row) => !isComment(row) && filled(row).length > 1);
  const columns = columnsBelow(first, body, kindOf);
  const alike = split.filter(
    (row) => isValue(kindOf(row.fields[0] ?? '')) && agreement(row, columns, kindOf).agree > 1,
  );
  const isClose = titles.at(-1)?.line === first.line - 1;
  const whole = split.filter(
    (row) => (row.padded || isClose) && reach(first) > 2 && reach(row) === reach(first) && filled(row).length > 2,
  );
  return (
    split.length > MOST_SETTINGS ||
    alike.length > MOST_SUMMARY_ROWS ||
    (whole.length > 1 && body.length < whole.length * 2)
  );
}

/** The rows from `at` to the next gap. */
function blockAt(rows: readonly Row[], at: number, apart: ReadonlySet<Row>): Row[] {
  const end = rows.findIndex((row, place) => place > at && apart.has(row));
  return rows.slice(at, end < 0 ? undefined : end);
}

/** The first line of three or more names, if more rows than a summary has fill most of its columns. */
function firstTable(
  rows: readonly Row[],
  apart: ReadonlySet<Row>,
  kindOf: KindOf,
): { at: number; length: number } | undefined {
  const at = rows.findIndex((row) => filled(row).length > 2 && !row.padded && !hasValues(row, kindOf));
  const [header, ...below] = at < 0 ? [] : blockAt(rows, at, apart);
  if (!header) return undefined;
  const full = below.filter(
    (row) => filled(row).length > Math.max(2, reach(header) / 2) && reach(row) <= reach(header),
  );
  return full.length > MOST_SUMMARY_ROWS ? { at, length: below.length + 1 } : undefined;
}

/** Whether the rows have a header of their own, with rows under it. */
function holdsTable(rows: readonly Row[], kindOf: KindOf): boolean {
  return rows.some((row, at) => {
    const next = rows.slice(at + 1, at + 4);
    const width = filled(row).length;
    const isRow = (other: Row): boolean => filled(other).length === width && hasValues(other, kindOf);
    if (width < 2 || hasValues(row, kindOf) || next.length < 2) return false;
    // In a list of settings, any pair of words may stand above some that have numbers.
    if (width === 2 && at > 0 && filled(rows[at - 1] ?? row).length === 2 && rows[at - 1]?.line === row.line - 1)
      return false;
    // Rows of words show only by their width, or the usual names above them. Those under `Name,Value` are settings.
    const isNamed = filled(row).every((cell) => (width > 2 || isName(cell)) && !/value|:/i.test(cell));
    if (isNamed && next.length > 2 && next.every((other) => filled(other).length === width)) return true;
    if (!next.every(isRow)) return false;
    return next.every((other) => agreement(other, columnsBelow(row, next, kindOf), kindOf).agree > 0);
  });
}

/** In one column, a title can be told only by the empty line under it and the name above values that follows. */
function startOfList(rows: readonly Row[], apart: ReadonlySet<Row>, kindOf: KindOf): number {
  const at = rows.findIndex((row) => apart.has(row));
  const row = rows[at];
  if (!row || at > MOST_CANDIDATES || rows.slice(0, at).some((other) => hasValues(other, kindOf))) return 0;
  return judgeHeader(row, rows.slice(at + 1), kindOf).basis === 'proven' ? at : 0;
}

/** Whether a spreadsheet has put `Column1`, `Column2` above the real names, as it does when it imports a table. */
export function hasMadeUpNames([top, next, ...below]: readonly Row[], kindOf: KindOf): boolean {
  if (!top || !next || below.length === 0 || !areMadeUpNames(top) || hasValues(next, kindOf)) return false;
  const names = next.fields.filter((cell) => isName(cell) && !/\d/.test(cell));
  return names.length > 1 && next.fields.every(isFilled) && judgeHeader(next, below, kindOf).header;
}
