import { escapeRegExp } from '../wording.js';
import { Numbering } from './numbering.js';
import {
  has,
  mergeValueStats,
  type Place,
  type Reading,
  type Sighting,
  Trait,
  type Value,
  type ValueStats,
} from './reading.js';
import type { ValueRules } from './rules.js';
import { readTyped } from './typed.js';

/** This many different values that all make dates are no codes. */
export const ENOUGH_DATES = 12;

/** So many first days of months, in several years, aren't the first days of January under another reading. */
const ENOUGH_MONTHS = 8;

/** Measurements seldom have just three decimals so many times, between commas. */
const ENOUGH_GROUPED = 8;

/** The latest date that a two-digit year gave, and the earliest such year. */
export interface ShortYears {
  latest: Sighting;
  latestYear: number;
  earliestYear: number;
}

export interface Candidate extends ValueStats {
  readonly reading: Reading;
  /** For each later candidate of the family, the first value that the two read differently. */
  readonly disputes: Map<Reading, Sighting>;
  shortYears?: ShortYears;
  /** Its first few different dates, while all are the first of a month and have another reading. */
  months?: Set<string>;
}

/** Follows one column's values, and keeps the readings that fit them all. With none left, the column is text. */
export class Tally {
  candidates: Candidate[];
  /** Some value was neither empty nor a marker. */
  hasValues = false;
  /** Some value had spaces around it inside its quotes. */
  spaced = false;
  readonly markers = new Set<string>();
  /** The value that made text of a column whose earlier values had a type. */
  spoiler: Sighting | undefined;
  /** The value that made text of it, even if that was its first. */
  firstText: Sighting | undefined;
  /** The first number with a comma in it. */
  withComma: Sighting | undefined;
  /** The first whole number whose groups are apart by a plain space, like the items of a list. */
  withSpace: Sighting | undefined;
  /** In a declared column, the first number with each unit. A bare one has the unit ''. */
  readonly units = new Map<string, Sighting>();
  /** The first few different dates that are spelled like codes. */
  readonly triples = new Map<string, Sighting>();
  readonly numbering: Numbering;
  private readonly grouped = new Set<string>();

  constructor(
    readonly name: string,
    private readonly rules: ValueRules,
    readonly declared: string | undefined,
    readings: readonly Reading[] = rules.readingsFor(declared),
    /** The table's column, where the values are nested in one. */
    readonly column = name,
  ) {
    this.candidates = readings.map((reading) => ({ reading, traits: 0, whole: 0, scale: 0, disputes: new Map() }));
    this.numbering = new Numbering(name);
  }

  get isText(): boolean {
    return this.candidates.length === 0;
  }

  /** Whether the value fits the column's declared type, if it has one. */
  admits(text: string, typed = false): boolean {
    if (this.declared === undefined || this.isText || text === '' || this.rules.markers.has(text)) return true;
    return this.candidates.some(({ reading }) => (typed ? readTyped(reading, text) : reading.read(text)) !== undefined);
  }

  /** Takes in a value. `allows` rules out readings on other grounds than its text. */
  add(text: string, place: Place, allows?: (reading: Reading) => boolean, typed = false): void {
    if (text === '' || this.isText) return;
    if (this.rules.markers.has(text)) {
      this.markers.add(text);
      return;
    }
    const standing: Candidate[] = [];
    const values: Value[] = [];
    for (const candidate of this.candidates) {
      const { reading } = candidate;
      const value = allows && !allows(reading) ? undefined : typed ? readTyped(reading, text) : reading.read(text);
      if (!value) continue;
      mergeValueStats(candidate, value);
      if (value.text[0] === '-' && Number(value.text) === 0) candidate.traits |= Trait.NegativeZero;
      if (has(value, Trait.ShortYear)) noteYear(candidate, Number(value.text.slice(0, 4)), { text, ...place });
      standing.forEach((earlier, index) => {
        if (values[index]?.text === value.text || earlier.disputes.has(reading)) return;
        earlier.disputes.set(reading, { text, file: place.file, line: place.line });
      });
      standing.push(candidate);
      values.push(value);
    }
    if (values[1] && standing[0]?.reading.family === 'time' && !has(values[1], Trait.Iso))
      for (const [index, candidate] of standing.entries()) noteMonth(candidate, values[index]?.text ?? '');
    if (standing.length === 0) this.firstText = { text, file: place.file, line: place.line };
    if (standing.length === 0 && this.hasValues) this.spoiler = this.firstText;
    this.candidates = standing;
    this.hasValues = true;
    if (values[0]) this.noteSpelling(text, place, values[0], standing[0]?.reading.family === 'number');
  }

  private noteSpelling(text: string, place: Place, value: Value, isNumber: boolean): void {
    if (!isNumber) {
      if (has(value, Trait.Triple) && this.triples.size < ENOUGH_DATES) this.triples.set(text, { text, ...place });
      return;
    }
    const [first, rival] = this.candidates;
    if (
      first &&
      rival &&
      has(value, Trait.Grouped) &&
      !has(first, Trait.ManyDisputes) &&
      this.grouped.add(text).size >= ENOUGH_GROUPED
    )
      first.traits |= Trait.ManyDisputes;
    if (!this.withComma && text.includes(',')) this.withComma = { text, ...place };
    if (!this.withSpace && /^\d{3}( \d{3})+$/.test(text)) this.withSpace = { text, ...place };
    const { unit = '' } = value;
    if (this.declared === undefined) {
      if (this.numbering.open && has(value, Trait.Fraction)) this.numbering.add({ text, ...place });
    } else if (!this.units.has(unit)) {
      this.units.set(unit, { text, ...place });
    }
  }

  /** A pattern of values, not empty, that would teach this tally nothing. */
  familiar(): string | undefined {
    const patterns = this.hasValues ? this.familiarValues() : [];
    const values = new RegExp(`^(?:${patterns.join('|')})$`);
    const markers = [...this.markers].filter((marker) => /^[\w#<>/\\?.+-]+$/.test(marker) && !values.test(marker));
    return [...patterns, ...markers.map(escapeRegExp)].join('|') || undefined;
  }

  private familiarValues(): string[] {
    const [first, ...rivals] = this.candidates;
    if (!first || rivals.some(({ reading }) => reading.family !== first.reading.family)) return [];
    const { reading } = first;
    if (reading.family !== 'number') return reading.familiar?.(first, rivals.length > 0) ?? [];
    // The first bare number is news beside 5%, and so is the first whole one beside 19,582.
    if (this.units.size > 0 && !this.units.has('')) return [];
    const noIntegers = rivals.some((rival) => !has(rival, Trait.Integer));
    const seen = noIntegers ? { ...first, traits: first.traits & ~(Trait.Integer | Trait.Big) } : first;
    const watched = this.declared === undefined && has(first, Trait.Fraction);
    const guard = watched ? this.numbering.guard(reading.convention) : '';
    return reading.familiar?.(seen, rivals.length > 0).map((pattern) => pattern + guard) ?? [];
  }
}

function noteYear(candidate: Candidate, year: number, sighting: Sighting): void {
  candidate.shortYears ??= { latest: sighting, latestYear: year, earliestYear: year };
  const years = candidate.shortYears;
  if (year > years.latestYear) Object.assign(years, { latest: sighting, latestYear: year });
  years.earliestYear = Math.min(years.earliestYear, year);
}

function noteMonth(candidate: Candidate, date: string): void {
  if (date.slice(8, 10) !== '01') candidate.traits |= Trait.MidMonth;
  if (has(candidate, Trait.MidMonth | Trait.ManyMonths)) return;
  candidate.months ??= new Set();
  const months = [...candidate.months.add(date.slice(0, 7))];
  const differ = (start: number, end: number): number => new Set(months.map((month) => month.slice(start, end))).size;
  if (months.length >= ENOUGH_MONTHS && differ(0, 4) > 1 && differ(5, 7) > 2) candidate.traits |= Trait.ManyMonths;
}
