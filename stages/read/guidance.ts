import type { Column, Guidance } from 'cairn-pipelines/stage';
import type { Ruling, SettleOptions } from './values/settle.js';

/** For a place in JSON records, and those below it. */
export interface PlaceGuidance {
  readonly ruling?: Ruling;
  /** Its name as a struct's field, where another file has a key that differs from it only in letter case. */
  readonly name?: string;
  readonly fields?: readonly (readonly [key: string, PlaceGuidance])[];
  readonly items?: PlaceGuidance;
}

export interface ColumnGuidance extends PlaceGuidance {
  /** In Parquet files: the types that its one type must hold. */
  readonly types?: readonly string[];
}

export interface TableGuidance {
  /** The names that `columns` replaces, in its order, where this file has them in another. */
  readonly order?: readonly string[];
  /** The column of each key in a JSON file, where by itself it would name or match them otherwise. */
  readonly names?: readonly (readonly [key: string, name: string])[];
  /** For a file that names no column: those of the others. */
  readonly columns?: readonly Column[];
}

export type ReadGuidance = Guidance<ColumnGuidance, TableGuidance>;

export function guidanceFor({ columns = {} }: ReadGuidance, name: string): ColumnGuidance | undefined {
  return Object.hasOwn(columns, name) ? columns[name] : undefined;
}

export function rulingsOf(guidance: ReadGuidance): SettleOptions {
  return { rulingOf: ({ name }) => guidanceFor(guidance, name)?.ruling };
}
