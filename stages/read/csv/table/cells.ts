import type { ValueRules } from '../../values/rules.js';
import { excerpt } from '../../wording.js';

// This folder finds a table among rows of cells. It knows nothing of delimiters, quotes or files.

export interface Row {
  readonly fields: readonly string[];
  /** Its place in the file, from 1. */
  readonly line: number;
  /** Some cell had spaces around it, as the pieces of a sentence that was cut at its commas have. */
  readonly padded?: boolean;
  /** Some had them before it, and not only after. */
  readonly indented?: boolean;
  /** The positions of the cells that were in quotes. */
  readonly quoted?: readonly number[];
  /** Set if it couldn't be split into cells. */
  readonly problem?: string;
}

/** A figure has digits and no letters, but is no number or date: `10:30`, `5-9`, `2019/20`. */
export type Kind = 'empty' | 'missing' | 'number' | 'date' | 'figure' | 'boolean' | 'word';
export type KindOf = (cell: string) => Kind;

const AMOUNT = /^[(+\-−]?\p{Sc}? ?[+-]?(?:\d+(?:[., '’\u00a0\u202f]\d{3})*(?:[.,]\d*)?|[.,]\d+) ?[\p{Sc}%]?[)-]?$/u;
const ISO_DATE = /^\d{4}-[01]\d-[0-3]\d(?:[ T]\d\d:\d\d:\d\d)?$/;
/** Thousands of pounds, or the base of an index: `£'000`, `2015=100`. */
const UNIT = /^(?:\p{Sc} ?['’]?000|\d{4} ?= ?100)$/u;
const PLACEHOLDER = /^[-–—.?*:]{1,4}$/;
const LONGEST_VALUE = 48;
/** The share of a column that must be values for a word above them to be a name. */
const MOSTLY = 0.75;

export function cellKinds(rules: ValueRules): KindOf {
  const readings = rules.readingsFor(undefined);
  const classify = (text: string): Kind => {
    if (text === '') return 'empty';
    if (rules.markers.has(text) || PLACEHOLDER.test(text)) return 'missing';
    if (text.length > LONGEST_VALUE) return /\p{L}/u.test(text) ? 'word' : 'figure';
    if (/^[+-]?inf(inity)?$/i.test(text)) return 'number';
    if (!/\d/.test(text)) return /^(true|false)$/i.test(text) ? 'boolean' : 'word';
    if (/^-?\d+(\.\d+)?$/.test(text)) return 'number';
    if (UNIT.test(text)) return 'word';
    if (ISO_DATE.test(text)) return 'date';
    const family = readings.find((reading) => reading.read(text))?.family;
    if (family === 'time') return 'date';
    if (family === 'number' || AMOUNT.test(text)) return 'number';
    return /\p{L}/u.test(text) ? 'word' : 'figure';
  };
  const known = new Map<string, Kind>();
  return (cell) => {
    let kind = known.get(cell);
    if (kind === undefined) {
      kind = classify(cell.trim());
      known.set(cell, kind);
    }
    return kind;
  };
}

export const isValue = (kind: Kind | undefined): boolean =>
  kind === 'number' || kind === 'date' || kind === 'figure' || kind === 'boolean';

// Some old programs end a file with Ctrl-Z.
export const isFilled = (cell: string | undefined): boolean =>
  cell !== undefined && cell.trim() !== '' && cell !== '\x1a';
export const filled = (row: Row): string[] => row.fields.filter(isFilled);
export const isEmpty = (row: Row): boolean => !row.problem && !row.fields.some(isFilled);
/** The number of cells up to the last that holds something. */
export const reach = (row: Row): number => row.fields.findLastIndex(isFilled) + 1;
export const isComment = (row: Row): boolean => /^\s*(#|\/\/|%[% ]|!\s|\/\*)/.test(row.fields[0] ?? '');
export const wordCount = (text: string): number => text.trim().split(/\s+/).length;
export const textOf = (row: Row): string => filled(row).join(', ');

/** Whether cells repeat a line of the header, as in files that were joined end to end. */
export function repeats(fields: readonly string[], line: readonly string[]): boolean {
  // After a byte-order mark, quotes were taken for text.
  const first = fields[0]?.startsWith('\ufeff') ? fields[0].slice(1).replace(/^"(.*)"$/, '$1') : fields[0];
  return (
    line[0] === first &&
    line.every((cell, at) => at === 0 || cell === (fields[at] ?? '')) &&
    !fields.slice(line.length).some(isFilled)
  );
}

export const quoteRow = (row: Row): string => `line ${row.line} ("${excerpt(textOf(row).slice(0, 60))}")`;

export const hasValues = (row: Row, kindOf: KindOf): boolean => row.fields.some((cell) => isValue(kindOf(cell)));

/** The rows that follow an empty one, unless most do. */
export function setApart(all: readonly Row[]): Set<Row> {
  const rows = all.filter((row) => !isEmpty(row));
  const apart = all.filter((row, at) => row !== rows[0] && !isEmpty(row) && at > 0 && isEmpty(all[at - 1] ?? row));
  const doubleSpaced = apart.length > 1 && apart.length >= rows.length - 1;
  return new Set(doubleSpaced ? [] : apart);
}

/** What some rows show about one of their columns. */
export interface Profile {
  /** The cells that are neither empty nor missing. */
  readonly cells: readonly string[];
  /** The kind of most cells, if they are values. */
  readonly kind: Kind | undefined;
  /** No row leaves it empty. */
  readonly full: boolean;
}

/** So many rows are enough to describe their columns. */
export const PROFILE_ROWS = 40;

export function profilesOf(rows: readonly Row[], kindOf: KindOf): Profile[] {
  const width = rows.reduce((most, row) => Math.max(most, row.fields.length), 0);
  return Array.from({ length: width }, (_, index) => {
    const [cells, kinds]: [string[], Kind[]] = [[], []];
    let full = true;
    for (const { fields } of rows) {
      const cell = fields[index] ?? '';
      const kind = kindOf(cell);
      if (kind === 'empty') full = false;
      else if (kind !== 'missing') cells.push(cell);
      if (isValue(kind)) kinds.push(kind);
    }
    const kind = kinds.length >= cells.length * MOSTLY ? commonest(kinds) : undefined;
    return { cells, kind, full };
  });
}

/** The item with the greatest weight in all, the first on a tie. */
export function commonest<T>(items: readonly T[], weightOf: (item: T) => number = () => 1): T | undefined {
  const weights = new Map<T, number>();
  for (const item of items) weights.set(item, (weights.get(item) ?? 0) + weightOf(item));
  return [...weights].sort((a, b) => b[1] - a[1])[0]?.[0];
}

export function shareOf<T>(items: readonly T[], test: (item: T, at: number) => boolean): number {
  return items.length === 0 ? 0 : items.filter(test).length / items.length;
}

/** How many of a row's cells are values in columns of their kind, and how many are words in columns of values. */
export function agreement(row: Row, columns: readonly Profile[], kindOf: KindOf): { agree: number; clash: number } {
  const kinds = row.fields.map(kindOf);
  return {
    agree: kinds.filter((kind, index) => kind === columns[index]?.kind).length,
    clash: kinds.filter((kind, index) => kind === 'word' && columns[index]?.kind).length,
  };
}

/** The columns that all other rows fill, and `row` leaves empty. */
export const gapsIn = (row: Row, columns: readonly Profile[]): Profile[] =>
  columns.filter(({ full, cells }, at) => full && cells.length > 0 && !isFilled(row.fields[at]));

/** A table's first rows and its last, which may overlap, with each row once. */
export const joinEnds = (head: readonly Row[], tail: readonly Row[]): Row[] => [
  ...head.filter(({ line }) => line < (tail[0]?.line ?? 0)),
  ...tail,
];

/** Whether each number after the first rises (1), falls (-1) or stays (0). */
export const directionsOf = (numbers: readonly number[]): number[] =>
  numbers.slice(1).map((number, at) => Math.sign(number - (numbers[at] ?? number)));
