import { FIRST_SHORT_YEAR, OPTIONAL_CLOCK, timeValue } from './calendar.js';
import { has, type Reading, Trait, type Value, type ValueStats } from './reading.js';

export const DATE_ORDERS = ['dmy', 'mdy', 'ymd'] as const;
export type DateOrder = (typeof DATE_ORDERS)[number];

const spelling = (date: string): RegExp => new RegExp(`^${date}${OPTIONAL_CLOCK}$`, 'i');
const WEEKDAY = '(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?';
const ORDINAL_DAY = String.raw`(?<day>\d\d?)(?:st|nd|rd|th)?`;

const YEAR_FIRST = spelling(String.raw`(?<year>\d{4})(?<mark>[-/.])(?<month>\d\d?)\k<mark>(?<day>\d\d?)`);
const NAMED_MONTH = [
  spelling(String.raw`${WEEKDAY}${ORDINAL_DAY}\.?[-/ ](?<month>[a-z]{3,9})[.,]?[-/ ](?<year>\d{4}|\d\d)`),
  spelling(String.raw`${WEEKDAY}(?<month>[a-z]{3,9})\.? ${ORDINAL_DAY},? (?<year>\d{4})`),
];
const NUMERIC = spelling(String.raw`(?<a>\d\d?)(?<mark>[-/.])(?<b>\d\d?)\k<mark>(?<c>\d{4}|\d\d)`);

/** Part numbers and the like give later years, and so do the dates that stand for "never". */
const LAST_LIKELY_YEAR = 2199;
const NEVER = /^\d(999|000)|12.31$/;

/** Reads the usual spellings of dates and times, taking those such as 01/02/2021 in the given order. */
export function timeReading(order: DateOrder, firstYear = FIRST_SHORT_YEAR): Reading {
  return {
    family: 'time',
    convention: order,
    read: (text) => (text.length < 6 || text.length > 64 ? undefined : readTime(text, order, firstYear)),
    familiar: (seen, rivals) => familiarTimes(order, seen, rivals),
  };
}

function readTime(text: string, order: DateOrder, firstYear: number): Value | undefined {
  const yearFirst = YEAR_FIRST.exec(text)?.groups;
  if (yearFirst) {
    // 2021.1.2 is more likely a version.
    if (/^\d+\.(\d\.|\d\d\.\d$)/.test(text)) return undefined;
    const isCodeLike = Number(yearFirst.year) > LAST_LIKELY_YEAR && !yearFirst.hour && !NEVER.test(text);
    return timeValue(yearFirst, text, firstYear, isCodeLike ? Trait.Iso | Trait.Triple : Trait.Iso);
  }
  const numeric = NUMERIC.exec(text)?.groups;
  if (!numeric) {
    const named = NAMED_MONTH[0]?.exec(text)?.groups ?? NAMED_MONTH[1]?.exec(text)?.groups;
    return named && timeValue(named, text, firstYear);
  }
  const { a = '', b = '', c = '', mark, hour, minute, second, fraction, half, zone } = numeric;
  const twoEach = a.length + b.length + c.length === 6 && c.length === 2;
  // So is 1.2.10.
  if (c.length === 2 && mark !== '/' && !twoEach) return undefined;
  if (order === 'ymd' && !twoEach) return undefined;
  const [year, month, day] = order === 'ymd' ? [a, b, c] : order === 'dmy' ? [c, b, a] : [c, a, b];
  let traits = mark === '.' && c.length === 4 ? Trait.Dotted : 0;
  if (twoEach && mark !== '/' && hour === undefined) traits |= Trait.Triple;
  return timeValue({ year, month, day, hour, minute, second, fraction, half, zone }, text, firstYear, traits);
}

const YEAR = String.raw`(?:1[7-9]|2[01])\d\d`;

/** Every day of the year but 29 February, which is left for a closer look. */
function monthAndDay(join: (month: string, day: string) => string, zero: string): string {
  const pairs = [
    join(`(?:${zero}[1-9]|1[0-2])`, String.raw`(?:${zero}[1-9]|1\d|2[0-8])`),
    join(`(?:${zero}[13-9]|1[0-2])`, '(?:29|30)'),
    join(`(?:${zero}[13578]|1[02])`, '31'),
  ];
  return `(?:${pairs.join('|')})`;
}

function familiarTimes(order: DateOrder, seen: ValueStats, rivals: boolean): string[] {
  const dates: string[] = [];
  if (has(seen, Trait.Iso)) dates.push(`${YEAR}-${monthAndDay((month, day) => `${month}-${day}`, '0')}`);
  if (!rivals && order !== 'ymd' && has(seen, Trait.Respelled)) {
    const mark = has(seen, Trait.Dotted) ? '[.]' : '/';
    const join = (month: string, day: string): string => (order === 'dmy' ? day + mark + month : month + mark + day);
    dates.push(monthAndDay(join, '0?') + mark + YEAR);
  }
  const minutes = String.raw`[ T](?:[01]\d|2[0-3]):[0-5]\d`;
  const seconds = String.raw`:[0-5]\d(?:\.\d{1,${has(seen, Trait.Nanoseconds) ? 9 : 6}})?`;
  const endings: string[] = [];
  if (has(seen, Trait.Local)) endings.push(`${minutes}(?:${seconds})?`);
  if (has(seen, Trait.Zoned)) endings.push(String.raw`${minutes}${seconds}(?:Z|[+-](?:0\d|1[0-4])(?::[0-5]\d)?)`);
  if (has(seen, Trait.DateOnly)) endings.push('');
  return dates.map((date) => `${date}(?:${endings.join('|')})`);
}

/** The type that holds every date and time seen, if there is one. */
export function timeType(seen: ValueStats): string | undefined {
  if (has(seen, Trait.Zoned)) {
    return has(seen, Trait.Local | Trait.DateOnly | Trait.Nanoseconds) ? undefined : 'TIMESTAMP WITH TIME ZONE';
  }
  if (has(seen, Trait.Nanoseconds)) return has(seen, Trait.Distant) ? undefined : 'TIMESTAMP_NS';
  return has(seen, Trait.Local) ? 'TIMESTAMP' : 'DATE';
}
