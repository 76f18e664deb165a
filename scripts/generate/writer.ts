import { mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { withReadingSession } from '../../src/2-engine/duckdb/lazy-engine.js';
import { literal } from '../../src/2-engine/duckdb/quote.js';

/**
 * Writes a query as CSV. Its randomness is a hash of the row's number, so it is the same at any thread count:
 * `uniform(i, n)` is the n-th draw for row i, `normal` is near enough to a bell, and `pick` chooses from a list.
 */
export async function writeCsv(path: string, seed: number, query: string, options = 'header'): Promise<void> {
  mkdirSync(dirname(path), { recursive: true });
  await withReadingSession(async (sql) => {
    await sql.run(
      `create temp macro uniform(i, n) as (hash((${seed}::bigint << 44) + i * 64 + n) >> 11)::bigint::double / ${2 ** 53}`,
    );
    await sql.run(
      'create temp macro normal(i, n) as (uniform(i, n) + uniform(i, n + 20) + uniform(i, n + 40) - 1.5) * 2',
    );
    await sql.run('create temp macro pick(items, share) as items[1 + floor(share * len(items))::int]');
    await sql.run(`copy (${query}) to ${literal(path)} (format csv, ${options})`);
  });
}
