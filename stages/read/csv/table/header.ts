import {
  directionsOf,
  filled,
  hasValues,
  isFilled,
  isValue,
  type KindOf,
  type Profile,
  profilesOf,
  type Row,
  repeats,
  shareOf,
} from './cells.js';
import { nameOdds } from './name-odds.js';
import { isBareTotal } from './totals.js';
import { countUsualNames, hasUsualName, isName } from './usual-names.js';

const BODY_ROWS = 50;
/** The most lines of names and units under a header's first. */
export const MOST_EXTRA_LINES = 3;

const MOST_WORDS = 40;
/** Above so many fractions, a plain 0 may be pandas' name for the column. */
const FEWEST_FRACTIONS = 20;
/** The log odds that a table of words has a header, before a look at it, and those that settle the matter. */
const HEADER_ODDS = 1.5;
const SURELY_HEADER = 1.2;
const LIKELY_ROW = -3;
const SURELY_ROW = -4.5;

/** A year, a month such as 202101, or a day such as 20210113. */
const PERIOD = /^(?:1[89]|20)\d\d(?:(?:0[1-9]|1[0-2])(?:[0-3]\d)?)?$/;

export interface Verdict {
  readonly header: boolean;
  /** `proven` by words above values, `likely`, only `assumed` for want of any sign, or `doubtful`. */
  readonly basis: 'proven' | 'likely' | 'assumed' | 'doubtful';
  /** It is written much as the rows are. */
  readonly alike?: boolean;
}

/** Whether one of a row's words comes again in its column, as no name does. */
export const recurs = ({ fields }: Row, columns: readonly Profile[], kindOf: KindOf): boolean =>
  fields.some((cell, at) => kindOf(cell) === 'word' && columns[at]?.cells.includes(cell));

/** The columns under a would-be header, past any further lines of names. */
export function columnsBelow(first: Row, below: readonly Row[], kindOf: KindOf): Profile[] {
  const others = below.slice(0, BODY_ROWS).filter((row) => !repeats(row.fields, first.fields));
  // Notes under a short table say nothing of its columns.
  const isFull = (row: Row): boolean =>
    row.fields.length > first.fields.length / 2 &&
    (filled(row).length > 2 || filled(row).length > filled(first).length / 2);
  const end = others.findLastIndex(isFull) + 1;
  const rows = end > 0 ? others.slice(0, end) : others;
  const firstValues = rows.findIndex((row) => hasValues(row, kindOf));
  const columns = profilesOf(rows.slice(Math.max(0, firstValues)), kindOf);
  return firstValues <= mostExtraLines(columns) ? columns : profilesOf(rows, kindOf);
}

/** Above rows that start with a date or a number, a line of words can hardly be one of them. */
export const mostExtraLines = ([keys, ...others]: readonly Profile[]): number =>
  others.length > 1 && keys?.kind && keys.full && keys.cells.length > MOST_EXTRA_LINES + 1
    ? MOST_EXTRA_LINES * 2 + 1
    : MOST_EXTRA_LINES;

/** The words of a row that stand above columns of values. */
export function labelsOf({ fields }: Row, columns: readonly Profile[], kindOf: KindOf): string[] {
  return fields.filter((cell, at) => kindOf(cell) === 'word' && columns[at]?.kind && !columns[at].cells.includes(cell));
}

/** Whether `first` names the columns of the rows below it. `given` are the names that the user expects. */
export function judgeHeader(first: Row, below: readonly Row[], kindOf: KindOf, given?: readonly string[]): Verdict {
  const columns = columnsBelow(first, below, kindOf);
  const values = first.fields.flatMap((cell, at) =>
    isValue(kindOf(cell)) ? [{ cell: cell.trim(), column: columns[at] }] : [],
  );
  const numbers = values.map(({ cell }) => cell);
  const [label, ...amounts] = filled(first);
  const areAmounts = amounts.every((cell) => kindOf(cell) === 'number' && !PERIOD.test(cell.trim()));
  // A report may open with its totals, where the other rows have their dates.
  if (columns[0]?.kind === 'date' && amounts.length > 0 && areAmounts && isBareTotal({ fields: [label ?? ''] }))
    return { header: false, basis: 'likely' };
  const alike = values.filter(
    ({ cell, column }) => !standsOut(cell, column, kindOf) || (column === columns[0] && isCodeOf(cell, column)),
  );
  // Beside values that are like those below, a word says nothing in a column that has other words.
  const hasWords = ({ cells }: Profile): boolean => cells.some((cell) => kindOf(cell) === 'word');
  const telling =
    alike.length > 0 && !hasUsualName(first)
      ? columns.map((column) => (hasWords(column) ? { ...column, kind: undefined } : column))
      : columns;
  const labels = labelsOf(first, telling, kindOf).length;
  if (labels > 0) {
    const outvoted = alike.length > labels && !isRising(numbers) && !hasUsualName(first);
    // Its only labels stand in columns that have other words too.
    const mixed = first.fields.every((cell, at) => {
      const column = columns[at];
      return kindOf(cell) !== 'word' || !column?.kind || hasWords(column);
    });
    const rowLike = mixed && recurs(first, columns, kindOf) && !first.fields.some(isName);
    return { header: true, basis: outvoted || rowLike ? 'doubtful' : 'proven' };
  }
  if (given) {
    const names = new Set(given.map((name) => name.toLowerCase()));
    const isNamed = (cell: string, at: number): boolean => cell.trim().toLowerCase() === given[at]?.toLowerCase();
    const reordered = first.fields.every((cell) => names.has(cell.trim().toLowerCase()) || !isFilled(cell));
    if (reordered || first.fields.some(isNamed)) return { header: true, basis: 'proven' };
    if (values.length === 0) return { header: false, basis: 'likely' };
  }
  // In a list, a word that comes again is no repeated header.
  const list = first.fields.length === 1 && profilesOf(below.slice(0, BODY_ROWS), kindOf);
  if (values.length === 0) return judgeWords(first, below, list || columns, kindOf);

  const wordsDiffer = first.fields.some((cell, at) => kindOf(cell) === 'word' && !isLike(cell, columns[at]));
  const backed = wordsDiffer || hasUsualName(first) || !isFilled(first.fields[0]);
  // pandas numbers the columns that have no names, and leaves the index without one.
  const counted = numbers.every((cell, at) => cell === String(at));
  if (counted && !isFilled(first.fields[0]) && numbers.length === first.fields.length - 1 && columns[0]?.full) {
    return { header: true, basis: 'likely' };
  }
  if (counted && numbers.length >= 3) {
    const whole = values.every(({ column }) => column?.cells.every((cell) => /^\d+$/.test(cell)));
    return { header: true, basis: whole && !backed ? 'doubtful' : 'likely' };
  }
  const isFractional = ({ cells }: Profile): boolean =>
    cells.length >= FEWEST_FRACTIONS && cells.every((cell) => /[.e]/i.test(cell)) && !isRising(cells);
  if (counted && values.length === first.fields.length && columns.every(isFractional))
    return { header: false, basis: 'doubtful' };
  // The places of a measurement, such as wavelengths, rise as no row of values does.
  const risesBelow = below.slice(0, 3).some((row) => isRising(row.fields.filter((cell) => kindOf(cell) === 'number')));
  if (backed && numbers.length >= 3 && values.length < first.fields.length && isRising(numbers) && !risesBelow) {
    const steps = new Set(numbers.slice(1).map((cell, at) => (+cell - Number(numbers[at])).toPrecision(3)));
    if (below.length > 1 && (numbers.length > 5 || (steps.size === 1 && !steps.has('NaN') && hasUsualName(first))))
      return { header: true, basis: 'likely' };
  }
  const periods = numbers.every((cell) => PERIOD.test(cell) || kindOf(cell) === 'date');
  const series = periods && numbers.length >= 2 && (isRising(numbers) || isRising(numbers.toReversed()));
  if (below.length === 0) {
    const header = series && numbers.every((cell) => PERIOD.test(cell));
    // Names that run on into values: the file may have lost its line ends.
    return { header, basis: !header && first.fields.filter(isName).length > 1 ? 'doubtful' : 'likely' };
  }
  if (alike.length === 0) {
    const overWords = values.every(({ column }) => !column?.kind);
    if (overWords && below.length < 2) return { header: false, basis: 'likely' };
    const isRowLike = overWords && !hasUsualName(first) && recurs(first, columns, kindOf);
    const isSure = (backed || series || overWords) && !isRowLike && !areMeasured(numbers);
    return { header: true, basis: isSure ? 'likely' : 'doubtful' };
  }
  if (series && alike.length < values.length) return { header: true, basis: 'likely' };
  const named = hasUsualName(first) && wordsDiffer;
  if (named && (periods || (numbers.length >= 3 && isRising(numbers)))) return { header: true, basis: 'doubtful' };
  const few = values.length < filled(first).length / 2 && !numbers.some((cell) => /\.\d{3}/.test(cell));
  return { header: false, basis: named && few ? 'doubtful' : 'likely' };
}

/** A first row with no values is a header, unless it is too much like the rows below. */
function judgeWords(first: Row, below: readonly Row[], columns: readonly Profile[], kindOf: KindOf): Verdict {
  const gaps = first.fields.filter((cell, at) => columns[at]?.kind && kindOf(cell) !== 'empty');
  // Different words above several columns of values may be names that come again in a later line.
  const names = gaps.filter((cell) => kindOf(cell) === 'word');
  const comeAgain = below.some(({ fields }) => names.every((name) => fields.includes(name)));
  const areRepeated = new Set(names).size > 1 && comeAgain;
  if (areRepeated && countUsualNames(first) > 1) return { header: true, basis: 'likely' };
  if (areRepeated && !hasUsualName(first)) return { header: true, basis: 'doubtful' };
  if (gaps.length > 0 && !hasUsualName(first)) return { header: false, basis: 'likely' };
  const [stem = ''] = /^\p{L}+[ _]?(?=[01]$)/u.exec(first.fields[0] ?? '') ?? [];
  const isNumbered = (cell: string, at: number): boolean => cell === stem + (Number(first.fields[0]?.at(-1)) + at);
  // `field1,field2`, where the rows don't go on in that way.
  if (stem && first.fields.length > 1 && first.fields.every(isNumbered) && !columns[0]?.cells[0]?.startsWith(stem))
    return { header: true, basis: 'likely' };
  // `Week` above `Week 1` and `Week 2`.
  const isStem = (cell: string, at: number): boolean => {
    const { cells = [] } = columns[at] ?? {};
    const addsNumber = (other: string): boolean => other.startsWith(cell) && /^[ _]?\d/.test(other.slice(cell.length));
    return cell.length > 2 && new Set(cells).size > 2 && cells.every(addsNumber);
  };
  const isRowLike = recurs(first, columns, kindOf) || first.fields.some((cell) => /\d$|@|:\/\//.test(cell));
  if (first.fields.length > 1 && !isRowLike && first.fields.some(isStem)) return { header: true, basis: 'likely' };
  const words = first.fields.flatMap((cell, at) =>
    kindOf(cell) === 'word' ? [{ cell, cells: columns[at]?.cells ?? [] }] : [],
  );
  // A long row seldom has nothing but words, where no other rows show that it does.
  const wordy = Math.max(0, words.filter(({ cells }) => cells.length === 0).length - 3) * 0.7;
  const odds = HEADER_ODDS + wordy + nameOdds(words.slice(0, MOST_WORDS));
  if (odds < SURELY_ROW) return { header: false, basis: 'likely' };
  if (odds < LIKELY_ROW) return { header: false, basis: 'doubtful' };
  if (odds < SURELY_HEADER) return { header: true, basis: 'assumed', alike: true };
  return { header: true, basis: first.fields.some(isName) ? 'likely' : 'assumed' };
}

/** Whether a value is of another sort than those below it, as the year is in `region,2022`. */
function standsOut(cell: string, column: Profile | undefined, kindOf: KindOf): boolean {
  if (!column || column.cells.length === 0) return false;
  const kind = kindOf(cell);
  if (!column.cells.some((other) => kindOf(other) === kind)) return kind !== 'number' || column.kind !== 'figure';
  const isNear = (other: string): boolean => /^\d+$/.test(other) && Math.abs(Math.log(+other / +cell)) < 1;
  return PERIOD.test(cell) && !column.cells.some(isNear);
}

/** 400 above 401A and 401B. */
const isCodeOf = (cell: string, column: Profile | undefined): boolean =>
  /^\d{2,9}$/.test(cell) &&
  !PERIOD.test(cell) &&
  shareOf(column?.cells ?? [], (other) => /^\d+\p{Lu}$/u.test(other) && other.length === cell.length + 1) > 0.5;

const isRising = (values: readonly string[]): boolean =>
  values.every((value, at) => {
    const before = values[at - 1];
    return before === undefined || (Number.isNaN(+value - +before) ? value > before : +value > +before);
  });

/** Fractions that go up and down name no columns. Versions fall once, from 3.9 to 3.10. */
function areMeasured(values: readonly string[]): boolean {
  const fractions = values
    .filter((value) => /^-?\d+[.,]\d+$/.test(value))
    .map((value) => Number(value.replace(',', '.')));
  const steps = directionsOf(fractions);
  return [1, -1].every((way) => steps.filter((step) => step === way).length > 1);
}

/** A text's runs of capitals, small letters and digits, each as one mark. */
const formOf = (text: string): string =>
  text
    .slice(0, 60)
    .trim()
    .replace(/\p{Lu}+/gu, 'A')
    .replace(/[\p{Ll}\p{Lo}]+/gu, 'a')
    .replace(/(?:Aa){2,}/g, 'AaAa')
    .replace(/\d+/g, '9');

/** The share of a column's first cells that are written in the way of `cell`. */
function shareAlike(cell: string, { cells }: Profile): number {
  const sort = (text: string): string =>
    text.includes('://') ? 'link' : text.length > 40 ? 'prose' : /^\S+@\S+$/.test(text) ? 'address' : formOf(text);
  const own = sort(cell);
  return shareOf(cells.slice(0, 20), (other) => sort(other) === own);
}

export const isLike = (cell: string, column: Profile | undefined): boolean =>
  column !== undefined && shareAlike(cell, column) >= 0.2;
