import { has, plainValue, Trait, type Value } from './reading.js';

/** The pieces of a date and time as they were written. */
export interface TimeParts {
  year?: string;
  month?: string;
  day?: string;
  hour?: string;
  minute?: string;
  second?: string;
  fraction?: string;
  half?: string;
  zone?: string;
}

const MONTHS = 'january february march april may june july august september october november december'.split(' ');
const MONTH_NUMBERS: ReadonlyMap<string, number> = new Map([
  ...MONTHS.flatMap((name, index) => [[name, index + 1] as const, [name.slice(0, 3), index + 1] as const]),
  ['sept', 9],
]);
/** As in POSIX, a two-digit year is from 1969 to 2068. */
export const FIRST_SHORT_YEAR = 1969;

export const ZONE = String.raw`Z|UTC|GMT|[+-]\d\d(?::?\d\d)?`;
const CLOCK = String.raw`(?<hour>\d\d?):(?<minute>\d\d)(?::(?<second>\d\d)(?:[.,](?<fraction>\d{1,9}))?)?`;
export const CLOCK_WITH_HALF = String.raw`${CLOCK}(?:\s?(?<half>[AP]M))?`;
export const OPTIONAL_CLOCK = `(?:(?:T|,? +)${CLOCK_WITH_HALF}(?: ?(?<zone>${ZONE}))?)?`;
const ENGINE_SPELLING = /^\d{4}-\d\d-\d\d[ T]\d\d:\d\d(?::\d\d(?:\.\d+)?(?:Z|[+-]\d\d(?::\d\d)?)?)?$/;

const two = (value: number | string): string => String(value).padStart(2, '0');

/** The ISO spelling of a date or timestamp, if the calendar has it. Two-digit years start at `firstYear`. */
export function timeValue(parts: TimeParts, written: string, firstYear: number, traits = 0): Value | undefined {
  const { year: writtenYear = '', month: writtenMonth = '1', zone, fraction = '' } = parts;
  let year = Number(writtenYear);
  let all = traits | Trait.Sure;
  if (writtenYear.length === 2) {
    year = firstYear + ((year + 100 - (firstYear % 100)) % 100);
    all |= Trait.ShortYear;
  }
  const month = Number(writtenMonth) || (MONTH_NUMBERS.get(writtenMonth.toLowerCase()) ?? 0);
  const day = Number(parts.day ?? 1);
  if (year < 1 || month < 1 || month > 12 || day < 1 || day > daysIn(year, month)) return undefined;
  if (year < 1700 || year > 2199) all |= Trait.Distant;
  let text = `${String(year).padStart(4, '0')}-${two(month)}-${two(day)}`;
  if (parts.hour === undefined) {
    all |= Trait.DateOnly;
  } else {
    const clock = clockText(parts);
    const offset = zone === undefined ? '' : offsetText(zone);
    if (clock === undefined || offset === undefined) return undefined;
    text += ` ${clock}${offset}`;
    all |= zone === undefined ? Trait.Local : Trait.Zoned;
    if (/[1-9]/.test(fraction.slice(6))) all |= Trait.Nanoseconds;
  }
  const sameAsWritten = text === written || (has({ traits }, Trait.Iso) && ENGINE_SPELLING.test(written));
  return plainValue(text, sameAsWritten ? all : all | Trait.Respelled);
}

export function clockText({
  hour: written,
  minute = '0',
  second = '0',
  fraction,
  half,
}: TimeParts): string | undefined {
  let hour = Number(written);
  if (half !== undefined) {
    if (hour < 1 || hour > 12) return undefined;
    hour = (hour % 12) + (half.toUpperCase() === 'PM' ? 12 : 0);
  }
  if (hour > 23 || Number(minute) > 59 || Number(second) > 59) return undefined;
  return `${two(hour)}:${two(minute)}:${two(second)}${fraction === undefined ? '' : `.${fraction}`}`;
}

function offsetText(zone: string): string | undefined {
  const [, sign = '+', hours = '00', minutes = '00'] = /^([+-])(\d\d):?(\d\d)?$/.exec(zone) ?? [];
  return Number(hours) > 15 || Number(minutes) > 59 ? undefined : `${sign}${hours}:${minutes}`;
}

function daysIn(year: number, month: number): number {
  if (month !== 2) return month === 4 || month === 6 || month === 9 || month === 11 ? 30 : 31;
  return year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0) ? 29 : 28;
}
