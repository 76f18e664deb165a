import {
  filled,
  hasValues,
  isFilled,
  isValue,
  type KindOf,
  type Profile,
  profilesOf,
  type Row,
  shareOf,
} from './cells.js';

const BODY_ROWS = 50;
/** The most lines of names and units under a header's first. */
export const MOST_EXTRA_LINES = 3;

/** Words that are far likelier to name a column than to be in one. */
const USUAL_NAME = new RegExp(
  `(?:^|[^\\p{L}])(?:${[
    'id|key|code|name|names|firstname|lastname|surname|username|title|label|type|kind|category|group|class|status',
    'description|comments?|notes?|text|value|date|day|time|year|month|period|country|region|state|county|city|town',
    'area|address|email|url|phone|source|target|from|to|product|item|number|amount|price|question|answer|word|sample',
    'nom|nome|nombre|naam|navn|namn|datum|fecha|land|pays|país|codigo|código',
  ].join('|')})(?:$|[^\\p{L}])`,
  'iu',
);
/** A year, a month such as 202101, or a day such as 20210113. */
const PERIOD = /^(?:1[89]|20)\d\d(?:(?:0[1-9]|1[0-2])(?:[0-3]\d)?)?$/;

export interface Verdict {
  readonly header: boolean;
  /** `proven` by words above values, `likely`, only `assumed` for want of any sign, or `doubtful`. */
  readonly basis: 'proven' | 'likely' | 'assumed' | 'doubtful';
}

export const countUsualNames = (row: Row): number =>
  row.fields.filter((cell) => cell.length < 24 && USUAL_NAME.test(cell) && cell.split(' ').length < 3).length;
export const hasUsualName = (row: Row): boolean => countUsualNames(row) > 0;

/** The columns under a would-be header, past any further lines of names. */
export function columnsBelow(first: Row, below: readonly Row[], kindOf: KindOf): Profile[] {
  const rows = below.slice(0, BODY_ROWS).filter((row) => row.fields.some((cell, at) => cell !== first.fields[at]));
  const firstValues = rows.findIndex((row) => hasValues(row, kindOf));
  return profilesOf(rows.slice(firstValues > MOST_EXTRA_LINES ? 0 : Math.max(0, firstValues)), kindOf);
}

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
  const alike = values.filter(({ cell, column }) => !standsOut(cell, column, kindOf));
  const numbers = values.map(({ cell }) => cell);
  // Beside values that are like those below, a word says nothing in a column that has other words.
  const hasWords = ({ cells }: Profile): boolean => cells.some((cell) => kindOf(cell) === 'word');
  const telling =
    alike.length > 0 && !hasUsualName(first)
      ? columns.map((column) => (hasWords(column) ? { ...column, kind: undefined } : column))
      : columns;
  const labels = labelsOf(first, telling, kindOf).length;
  if (labels > 0) {
    const outvoted = alike.length > labels && !isRising(numbers) && !hasUsualName(first);
    return { header: true, basis: outvoted ? 'doubtful' : 'proven' };
  }
  if (given) {
    const names = new Set(given.map((name) => name.toLowerCase()));
    const isNamed = (cell: string, at: number): boolean => cell.trim().toLowerCase() === given[at]?.toLowerCase();
    const reordered = first.fields.every((cell) => names.has(cell.trim().toLowerCase()) || !isFilled(cell));
    if (reordered || first.fields.some(isNamed)) return { header: true, basis: 'proven' };
    if (values.length === 0) return { header: false, basis: 'likely' };
  }
  if (values.length === 0) return judgeWords(first, columns, kindOf);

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
  // The places of a measurement, such as wavelengths, rise as no row of values does.
  const risesBelow = below.slice(0, 3).some((row) => isRising(row.fields.filter((cell) => kindOf(cell) === 'number')));
  if (backed && numbers.length >= 3 && values.length < first.fields.length && isRising(numbers) && !risesBelow) {
    const steps = new Set(numbers.slice(1).map((cell, at) => (+cell - Number(numbers[at])).toPrecision(3)));
    if (below.length > 1 && (numbers.length > 5 || (steps.size === 1 && !steps.has('NaN') && hasUsualName(first))))
      return { header: true, basis: 'likely' };
  }
  const periods = numbers.every((cell) => PERIOD.test(cell) || kindOf(cell) === 'date');
  const series = periods && numbers.length >= 2 && (isRising(numbers) || isRising(numbers.toReversed()));
  if (below.length === 0) return { header: series && numbers.every((cell) => PERIOD.test(cell)), basis: 'likely' };
  if (alike.length === 0) {
    const overWords = values.every(({ column }) => !column?.kind);
    if (overWords && below.length < 2) return { header: false, basis: 'likely' };
    return { header: true, basis: backed || series || overWords ? 'likely' : 'doubtful' };
  }
  if (series && alike.length < values.length) return { header: true, basis: 'likely' };
  const named = hasUsualName(first) && wordsDiffer;
  if (named && (periods || (numbers.length >= 3 && isRising(numbers)))) return { header: true, basis: 'doubtful' };
  return { header: false, basis: named && values.length < filled(first).length / 2 ? 'doubtful' : 'likely' };
}

/** A first row with no values is a header, unless it is too much like the rows below. */
function judgeWords(first: Row, columns: readonly Profile[], kindOf: KindOf): Verdict {
  const gaps = first.fields.filter((cell, at) => columns[at]?.kind && kindOf(cell) !== 'empty');
  if (gaps.length > 0 && !hasUsualName(first)) return { header: false, basis: 'likely' };
  const words = first.fields.flatMap((cell, at) => {
    const column = columns[at];
    return kindOf(cell) === 'word' && column && column.cells.length > 1 ? [{ cell, column }] : [];
  });
  if (words.length === 0 || !words.every(({ cell, column }) => isLike(cell, column))) {
    const mayBeRow =
      words.length > 0 && !hasUsualName(first) && words.every(({ cell, column }) => shareAlike(cell, column) > 0);
    return { header: true, basis: mayBeRow ? 'assumed' : 'likely' };
  }
  const patterned = words.filter(({ cell, column }) => shareAlike(cell, column) > 0.9);
  const repeats = words.map(({ cell, column }) => column.cells.filter((other) => other === cell).length);
  if (
    patterned.some(
      ({ cell }) => /@\w+\.|:\/\/|\d{3}/.test(cell) && cell.length < 200 && !(cell.length > 40 && cell.includes(' ')),
    )
  )
    return { header: false, basis: 'likely' };
  if (hasUsualName(first)) return { header: true, basis: 'likely' };
  if (repeats.some((times) => times > 1)) return { header: false, basis: 'likely' };
  const isCode = ({ cell, column }: (typeof words)[number]): boolean =>
    /^\p{Lu}{2,}$/u.test(cell) && column.cells.every((other) => other.length === cell.length);
  const telling = patterned.some((word) => isCode(word) || /[^\p{L}]/u.test(word.cell)) || repeats.includes(1);
  return { header: true, basis: telling || words.some(({ cell }) => cell.length > 40) ? 'doubtful' : 'assumed' };
}

/** Whether a value is of another sort than those below it, as the year is in `region,2022`. */
function standsOut(cell: string, column: Profile | undefined, kindOf: KindOf): boolean {
  if (!column || column.cells.length === 0) return false;
  const kind = kindOf(cell);
  if (!column.cells.some((other) => kindOf(other) === kind)) return kind !== 'number' || column.kind !== 'figure';
  const isNear = (other: string): boolean => /^\d+$/.test(other) && Math.abs(Math.log(+other / +cell)) < 1;
  return PERIOD.test(cell) && !column.cells.some(isNear);
}

const isRising = (values: readonly string[]): boolean =>
  values.every((value, at) => {
    const before = values[at - 1];
    return before === undefined || (Number.isNaN(+value - +before) ? value > before : +value > +before);
  });

/** A text's runs of capitals, small letters and digits, each as one mark. */
const formOf = (text: string): string =>
  text
    .slice(0, 60)
    .trim()
    .replace(/\p{Lu}+/gu, 'A')
    .replace(/[\p{Ll}\p{Lo}]+/gu, 'a')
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
