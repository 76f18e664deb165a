import { parquetScan } from '../../2-engine/duckdb/parquet.js';
import { pathLiteral } from '../../2-engine/duckdb/quote.js';
import { countRows } from '../../2-engine/preview.js';
import type { Sql } from '../../2-engine/types.js';
import type { StoredColumn } from '../records.js';

/** A Parquet file's rows and columns, from its footer alone. */
export async function inspectParquet(sql: Sql, path: string): Promise<{ rows: number; columns: StoredColumn[] }> {
  const everything = `select * from ${parquetScan(path)}`;
  const rows = await countRows(sql, everything);
  const leaves = await sql.rows<{ name: string; empty: boolean | null; wide: boolean | null }>(`
    select path_in_schema as name, bool_and(stats_null_count is not distinct from num_values) as empty,
      bool_or(greatest(abs(try_cast(stats_min_value as hugeint)), abs(try_cast(stats_max_value as hugeint))) > ${2 ** 53}) as wide
    from parquet_metadata(${pathLiteral(path)}) group by all`);
  const leafOf = new Map(leaves.map((leaf) => [leaf.name, leaf]));
  const columns = (await sql.describe(everything)).map(({ name, type }): StoredColumn => {
    const leaf = leafOf.get(name);
    if (rows === 0 || leaf?.empty) return { name, type, empty: true };
    return leaf?.wide && /BIGINT$/.test(type) ? { name, type, wide: true } : { name, type };
  });
  return { rows, columns };
}
