/** A column's name and its type as the engine spells it: `BIGINT`, `DECIMAL(18,2)`, `VARCHAR[]`. */
export interface Column {
  readonly name: string;
  readonly type: string;
}

/**
 * A cell in JavaScript. Integers are numbers, or bigints beyond 2^53. Decimals are numbers, or strings where a
 * double would lose digits. Dates and times are ISO-style strings.
 */
export type Value = null | boolean | number | bigint | string | Value[] | { [field: string]: Value };
export type Row = Record<string, Value>;

export type ParamValue = null | boolean | number | bigint | string | readonly ParamValue[];
/** Values for `$name` placeholders. They are bound, never pasted into the SQL. */
export type Params = Readonly<Record<string, ParamValue>>;

export type NumericArray = Float64Array | Int32Array;

/** Fills `result[i]` from `columns[0][i]`, `columns[1][i]`, … NaN stands for null on both sides. */
export type VectorFunction = (columns: readonly Float64Array[], result: Float64Array) => void;

/** The stage's own connection to the engine. Temporary tables and views on it end with the stage. */
export interface Sql {
  run(sql: string, params?: Params): Promise<void>;
  /** The whole result in memory: for small results. */
  rows<R = Row>(sql: string, params?: Params): Promise<R[]>;
  /** The columns that a query would give, without running it. */
  describe(sql: string, params?: Params): Promise<Column[]>;
  /** Streams rows. Finish or leave the loop before the next query: a connection runs one at a time. */
  batches<R = Row>(sql: string, params?: Params): AsyncIterable<R[]>;
  /** Streams the same batches by column. */
  columnBatches(sql: string, params?: Params): AsyncIterable<Record<string, Value[]>>;
  /** Streams every column as doubles, with NaN for null. The fast way out of the engine. */
  numbers(sql: string, params?: Params): AsyncIterable<Float64Array[]>;
  /** Copies equally long arrays into a temporary table, in order, and gives its name for use in SQL. */
  load(columns: Readonly<Record<string, NumericArray>>): Promise<string>;
  /** Makes `compute` a SQL function from `arity` doubles to a double, and gives its name. */
  addFunction(arity: number, compute: VectorFunction): string;
}

export type OutputRow = Readonly<Record<string, Value | Date | Uint8Array | undefined>>;
