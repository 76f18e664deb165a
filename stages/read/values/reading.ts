/** What a value shows about its column. A column's type follows from the union of its values' traits. */
export const Trait = {
  /** It leaves no doubt of its family, as `+44` or `1e3` would. */
  Sure: 1 << 0,
  /** The engine can't be given it as it is written. */
  Respelled: 1 << 1,
  Integer: 1 << 2,
  Fraction: 1 << 3,
  Exponent: 1 << 4,
  /** A whole number past 2^53. */
  Big: 1 << 5,
  /** A fraction with more digits than a double holds. */
  Precise: 1 << 6,
  Grouped: 1 << 7,
  DateOnly: 1 << 8,
  /** A time of day with no zone. */
  Local: 1 << 9,
  Zoned: 1 << 10,
  Nanoseconds: 1 << 11,
  /** A year that a timestamp in nanoseconds can't reach. */
  Distant: 1 << 12,
  ShortYear: 1 << 13,
  Dotted: 1 << 14,
  Iso: 1 << 15,
  /** A number with a comma that can't be a list of numbers: `-2,3`, `2,05`, `1,234.5`. */
  NoList: 1 << 16,
  /** Its first group of thousands has fewer than three digits. */
  ShortLead: 1 << 17,
  /** A date that is spelled like a sort code or a part number: `20-11-45`, `4711-01-02`. */
  Triple: 1 << 18,
  /** Its groups of thousands run like the items of a list: `1,200,300`, `7,102,101`, `2,130,264,455`. */
  ListLike: 1 << 19,
  /** It has two full groups after the first, and each is greater than the one before: `1,234,567`. */
  Rising: 1 << 20,
  /** One of its groups isn't greater than the one before. */
  Unsorted: 1 << 21,
  /** It is respelled in more than its decimal mark. */
  Reworked: 1 << 22,
  /** As a double it is -0.0. Only a reading with a decimal point is sure to meet the first one. */
  NegativeZero: 1 << 23,
  /** A date that isn't the first of its month. */
  MidMonth: 1 << 24,
  /** Set by a tally that has seen the first days of many months, in several years. */
  ManyMonths: 1 << 25,
  /** Set by a tally that has seen many different numbers with two readings. */
  ManyDisputes: 1 << 26,
  /** A whole number of two or three digits, as stands beside thousands. Nines alone may mark a missing value. */
  Hundreds: 1 << 27,
} as const;

/** What all of a column's values have shown, under one reading. */
export interface ValueStats {
  traits: number;
  /** The most digits before and after the decimal mark. */
  whole: number;
  scale: number;
}

export interface Value extends Readonly<ValueStats> {
  /** The spelling that the engine reads exactly. */
  readonly text: string;
  /** The currency or percent sign that it was written with. */
  readonly unit?: string;
}

export interface Place {
  readonly file: string;
  readonly line: number;
}

export interface Sighting extends Place {
  readonly text: string;
}

export type Family = 'boolean' | 'number' | 'time';

/** One way to read a column's text: numbers with a decimal comma, say, or dates with the day first. */
export interface Reading {
  readonly family: Family;
  /** What sets it apart in its family: the decimal mark, or the order of a date's parts. */
  readonly convention: string;
  read(text: string): Value | undefined;
  /**
   * Patterns of values that would add nothing to `seen`, so that rows of them need no closer look. No text may match
   * in two ways, or a row that fails would be retried in every combination. With `rivals`, the values must also leave
   * the family's other readings standing.
   */
  familiar?(seen: ValueStats, rivals: boolean): string[];
}

export const has = (stats: Pick<ValueStats, 'traits'>, traits: number): boolean => (stats.traits & traits) !== 0;

export function plainValue(text: string, traits: number): Value {
  return { text, traits, whole: 0, scale: 0 };
}

export function mergeValueStats(into: ValueStats, more: Readonly<ValueStats>): ValueStats {
  into.traits |= more.traits;
  if (more.whole > into.whole) into.whole = more.whole;
  if (more.scale > into.scale) into.scale = more.scale;
  return into;
}
