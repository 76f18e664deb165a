import { join } from 'node:path';
import { writeFormat } from '../../../2-engine/duckdb/formats.js';
import { identifier } from '../../../2-engine/duckdb/quote.js';
import { type ExecuteContext, withInputs } from '../action-type.js';

/** A path for each input, for a program that reads files. A table is written out unless one checkpoint is just that. */
export async function inputPaths(context: ExecuteContext, format: 'parquet' | 'csv'): Promise<Map<string, string>> {
  const paths = new Map<string, string>();
  for (const [index, [name, { view, file, isFile }]] of Object.entries(context.inputs).entries()) {
    const asItIs = isFile || format === 'parquet' ? file : undefined;
    const path = asItIs ?? join(context.scratch, `cairn-input-${index}.${format}`);
    if (asItIs === undefined)
      await withInputs(context, (sql) => writeFormat(sql, `select * from ${identifier(view)}`, path, format, false));
    paths.set(name, path);
  }
  return paths;
}
