import type { Holding } from './parquet-casts.js';
import type { ValueRules } from './values/rules.js';
import { type Signs, signsOf } from './values/signs.js';
import { summarizeTally, type TallySummary } from './values/summary.js';
import type { Tally } from './values/tally.js';

/** What one file showed, as it is kept for settling it with the others. It has nothing of the file's name. */
export interface Summary {
  /** Left out for an empty file. Most files of a stage have the same. */
  readonly table?: FormatSummary;
  readonly signs?: readonly Signs[];
  /** It is a workbook, whose lines are called rows. */
  readonly sheet?: true;
  /** It is an archive of several files, which were settled among themselves. */
  readonly apart?: true;
}

export type FormatSummary = CsvSummary | JsonSummary | ParquetSummary;

export interface CsvSummary {
  readonly format: 'CSV';
  readonly delimiter: string;
  readonly hasRows: boolean;
  readonly columns: readonly (readonly [name: string, TallySummary])[];
  /** Where `columns` replaces a header: its names. */
  readonly header?: readonly string[];
}

export interface JsonSummary {
  readonly format: 'JSON';
  readonly columns: readonly KeySummary[];
  /** Set if `columns` lists every key of its first record, so that keys keep their names. */
  readonly listed?: 'all' | 'some';
}

/** A key as written, whether every record has its column, and the keys of its first record that vie for its name. */
export type KeySummary = readonly [key: string, steady: boolean, seen: ShapeSummary, rivals?: readonly string[]];

export interface ShapeSummary {
  readonly scalars?: TallySummary;
  readonly fields?: readonly (readonly [key: string, ShapeSummary])[];
  readonly items?: ShapeSummary;
  readonly mixed?: true;
}

export interface ParquetSummary {
  readonly format: 'Parquet';
  readonly columns: readonly (readonly [name: string, Holding])[];
  /** Where `columns` replaces them: the stored names. */
  readonly header?: readonly string[];
}

interface InspectedFile {
  readonly kept: readonly Tally[];
  readonly rows: number;
  readonly layout: { readonly headerNames?: readonly string[] };
}

export function summarizeCsv(
  { kept, rows, layout }: InspectedFile,
  delimiter: string,
  { options, nulls }: ValueRules,
): Summary {
  // The user's own markers are null in text too.
  const marked = (tally: Tally): boolean => tally.spaced || [...tally.markers].some((marker) => !nulls.has(marker));
  const table: CsvSummary = {
    format: 'CSV',
    delimiter,
    hasRows: rows > 0,
    columns: kept.map((tally) => [tally.name, summarizeTally(tally, marked(tally))]),
    header: options.columns && layout.headerNames,
  };
  return { table, signs: signsOf(kept) };
}
