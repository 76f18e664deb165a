import {
  DOUBLE,
  type DuckDBAppender,
  type DuckDBConnection,
  DuckDBDataChunk,
  DuckDBScalarFunction,
  INTEGER,
} from '@duckdb/node-api';
import bindings from '@duckdb/node-bindings';
import type { NumericArray, VectorFunction } from '../types.js';

// Whole columns cross between the engine and typed arrays as bytes here; no row becomes an object.

const CHUNK_ROWS = 2048;

const validityBytes = (rows: number): number => Math.ceil(rows / 64) * 8;

/** Copies out a chunk whose columns are all doubles. Null becomes NaN. */
export function readDoubles(chunk: bindings.DataChunk): Float64Array[] {
  const rows = bindings.data_chunk_get_size(chunk);
  return Array.from({ length: bindings.data_chunk_get_column_count(chunk) }, (_, column) => {
    const vector = bindings.data_chunk_get_vector(chunk, column);
    const bytes = bindings.vector_get_data(vector, rows * 8);
    const values = new Float64Array(bytes.buffer, bytes.byteOffset, rows);
    const validity: Uint8Array | null = bindings.vector_get_validity(vector, validityBytes(rows));
    validity?.forEach((bits, byte) => {
      if (bits === 0xff) return;
      for (let bit = 0; bit < 8; bit++) if (!(bits & (1 << bit))) values[byte * 8 + bit] = Number.NaN;
    });
    return values;
  });
}

/** Copies `values` into a vector. NaN becomes null. */
function writeVector(vector: bindings.Vector, values: NumericArray): void {
  const own = values.buffer instanceof ArrayBuffer ? values : values.slice();
  bindings.copy_data_to_vector(vector, 0, own.buffer as ArrayBuffer, own.byteOffset, own.byteLength);
  if (values instanceof Int32Array || !values.includes(Number.NaN)) return;
  const validity = new Uint8Array(validityBytes(values.length));
  values.forEach((value, row) => {
    if (!Number.isNaN(value)) validity[row >> 3] = (validity[row >> 3] ?? 0) | (1 << (row & 7));
  });
  bindings.vector_ensure_validity_writable(vector);
  bindings.copy_data_to_vector_validity(vector, 0, validity.buffer, 0, validity.byteLength);
}

export function appendArrays(appender: DuckDBAppender, columns: readonly NumericArray[]): void {
  const rows = columns[0]?.length ?? 0;
  if (columns.some((column) => column.length !== rows)) throw new RangeError('the arrays differ in length');
  const chunk = DuckDBDataChunk.create(columns.map((column) => (column instanceof Float64Array ? DOUBLE : INTEGER)));
  for (let start = 0; start < rows; start += CHUNK_ROWS) {
    const end = Math.min(rows, start + CHUNK_ROWS);
    chunk.reset();
    chunk.rowCount = end - start;
    columns.forEach((column, index) => {
      writeVector(bindings.data_chunk_get_vector(chunk.chunk, index), column.subarray(start, end));
    });
    appender.appendDataChunk(chunk);
  }
  appender.closeSync();
}

/** Gives a function that lets go of `compute`: the engine keeps a registered function for as long as it lives. */
export function registerVectorFunction(
  connection: DuckDBConnection,
  name: string,
  arity: number,
  compute: VectorFunction,
): () => void {
  const held: { compute?: VectorFunction } = { compute };
  connection.registerScalarFunction(vectorFunction(name, arity, held));
  return () => {
    held.compute = undefined;
  };
}

function vectorFunction(name: string, arity: number, held: { compute?: VectorFunction }): DuckDBScalarFunction {
  const scalar = new DuckDBScalarFunction();
  scalar.setName(name);
  scalar.setReturnType(DOUBLE);
  scalar.setSpecialHandling();
  for (let index = 0; index < arity; index++) scalar.addParameter(DOUBLE);
  bindings.scalar_function_set_function(scalar.scalar_function, (_info, input, output) => {
    if (!held.compute) throw new Error(`${name} was called after its stage ended`);
    const result = new Float64Array(bindings.data_chunk_get_size(input));
    held.compute(readDoubles(input), result);
    writeVector(output, result);
  });
  return scalar;
}
