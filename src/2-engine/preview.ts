import { cellText, type Preview } from './format-table.js';
import type { Sql } from './types.js';

/** The first `limit` rows of a query as text. Without `total`, the rest is counted. */
export async function previewOf(sql: Sql, query: string, limit: number, total?: number): Promise<Preview> {
  const columns = await sql.describe(query);
  const found = await sql.rows(`select * from (\n${query}\n)${Number.isFinite(limit) ? ` limit ${limit + 1}` : ''}`);
  const rows = found.slice(0, limit).map((row) => columns.map(({ name }) => cellText(row[name])));
  return { columns, rows, total: total ?? (found.length > limit ? await countRows(sql, query) : rows.length) };
}

export async function countRows(sql: Sql, query: string): Promise<number> {
  const [row] = await sql.rows<{ n: number }>(`select count(*) as n from (\n${query}\n)`);
  return row?.n ?? 0;
}
