import { isIntegerType, isNumericType, isTemporalType } from '../../2-engine/columns.js';
import { identifier } from '../../2-engine/duckdb/quote.js';
import type { Sql } from '../../2-engine/types.js';
import { scanTable } from '../../4-store/sql/scan.js';
import type { Table } from '../../4-store/table.js';

/** A table, and the type that a column has in it. */
type Side = readonly [table: Table, type: string];

function commonType(a: string, b: string): string {
  if (a === b) return a;
  if (a.endsWith('[]') && b.endsWith('[]')) return `${commonType(a.slice(0, -2), b.slice(0, -2))}[]`;
  if (isIntegerType(a) && isIntegerType(b)) return 'HUGEINT';
  if (isNumericType(a) && isNumericType(b)) return 'DOUBLE';
  return isTemporalType(a) && isTemporalType(b) ? 'TIMESTAMP' : 'VARCHAR';
}

/** For each side, an expression by which a column's values can be compared: 1 and 1.0 are equal, and no digit is lost. */
export async function comparable(sql: Sql, name: string, sides: readonly [Side, Side]): Promise<string[]> {
  const column = identifier(name);
  const common = commonType(sides[0][1], sides[1][1]);
  const lossy = (type: string): string => `try_cast(${column}::${common} as ${type}) is distinct from ${column}`;
  for (const [table, type] of common.startsWith('VARCHAR') ? [] : sides.filter(([, own]) => own !== common)) {
    const found = await sql.rows(`select 1 from (${scanTable(table)}) where ${lossy(type)} limit 1`);
    if (found.length === 0) continue;
    // A value that the common type would change goes by its own text, less the zeros that end a fraction.
    const own = String.raw`regexp_replace(${column}::varchar, '\.0+\b|(\.\d*[1-9])0+\b', '\1', 'g')`;
    return sides.map(([, each]) => `case when ${lossy(each)} then ${own} else ${column}::${common}::varchar end`);
  }
  return sides.map(() => `${column}::${common}`);
}
