import { StageError } from 'cairn-pipelines/stage';
import { escapeRegExp } from '../wording.js';
import { FIRST_SHORT_YEAR, OPTIONAL_CLOCK, type TimeParts, timeValue, ZONE } from './calendar.js';
import type { Reading } from './reading.js';
import { DATE_ORDERS, type DateOrder } from './times.js';

const ONE_OR_TWO = String.raw`\d\d?`;
const CODES: Readonly<Record<string, readonly [keyof TimeParts | 'weekday', string]>> = {
  Y: ['year', String.raw`\d{4}`],
  y: ['year', String.raw`\d\d`],
  m: ['month', ONE_OR_TWO],
  b: ['month', '[a-z]{3,9}'],
  B: ['month', '[a-z]{3,9}'],
  d: ['day', ONE_OR_TWO],
  a: ['weekday', '[a-z]{3,9}'],
  A: ['weekday', '[a-z]{3,9}'],
  H: ['hour', ONE_OR_TWO],
  I: ['hour', ONE_OR_TWO],
  M: ['minute', ONE_OR_TWO],
  S: ['second', ONE_OR_TWO],
  f: ['fraction', String.raw`\d{1,9}`],
  p: ['half', '[ap]m'],
  z: ['zone', ZONE],
};

/** `%y[1930]` takes two-digit years as 1930 to 2029. */
const YEAR_WINDOW = /%y\[([12]\d{3})\]/;

export const GIVEN_FORMAT = 'given';

/** The reading for a `date_format`, and the order that it implies for dates that are spelled a little differently. */
export function compileDateFormat(written: string): { reading: Reading; order: DateOrder; firstYear: number } {
  const firstYear = Number(YEAR_WINDOW.exec(written)?.[1] ?? FIRST_SHORT_YEAR);
  const format = written.replace(YEAR_WINDOW, '%y');
  const parts: string[] = [];
  // Where codes touch, as in %Y%m%d, only fixed widths tell them apart.
  const packed = /%[YymdHIMS]%[YymdHIMS]/.test(format);
  const source = format.replace(/%-?(.?)|[^%]+/gs, (piece, code: string | undefined) => {
    if (code === undefined || code === '%') return escapeRegExp(code ?? piece);
    const [part, pattern] = CODES[code] ?? [];
    if (!part) throw formatError(`has the unknown code ${piece}`);
    if (parts.includes(part)) throw formatError(`gives the ${part} twice`);
    parts.push(part);
    return `(?<${part}>${packed && pattern === ONE_OR_TWO ? String.raw`\d\d` : pattern})`;
  });
  if (!parts.includes('year') || !parts.includes('month')) throw formatError('needs a year and a month');
  const timed = parts.some((part) => !['year', 'month', 'day', 'weekday'].includes(part));
  if (timed && !parts.includes('hour')) throw formatError('gives a part of a time, but no hour');
  const pattern = new RegExp(`^${source}${timed ? '' : OPTIONAL_CLOCK}$`, 'i');
  const initials = parts.filter((part) => ['year', 'month', 'day'].includes(part)).map((part) => part[0]);
  return {
    order: DATE_ORDERS.find((order) => order === initials.join('')) ?? 'ymd',
    firstYear,
    reading: {
      family: 'time',
      convention: GIVEN_FORMAT,
      read(text) {
        const groups = pattern.exec(text)?.groups;
        return groups && timeValue(groups, text, firstYear);
      },
    },
  };
}

/** The `date_format` for a date such as 01/02/2021 or 2-Jan-21, with its parts in the given order. */
export function formatLike(text: string, order: string): string {
  const [, mark, year = ''] = /^\d+([-/.])\d+\D(\d+)/.exec(text) ?? [];
  if (mark === undefined) return '%d-%b-%y';
  if (/^\d{4}/.test(text)) return ['%Y', '%m', '%d'].join(mark);
  return [...order].map((part) => `%${part === 'y' && year.length === 4 ? 'Y' : part}`).join(mark);
}

function formatError(problem: string): StageError {
  const codes = Object.keys(CODES).map((code) => `%${code}`);
  return new StageError(`date_format ${problem}`, {
    option: 'date_format',
    hint: `Write it like "%d/%m/%Y" or "%m/%d/%y %I:%M %p". The codes are ${codes.join(' ')}.`,
  });
}
