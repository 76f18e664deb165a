import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { withReadingSession } from '../../src/2-engine/duckdb/lazy-engine.js';
import { parquetScan } from '../../src/2-engine/duckdb/parquet.js';
import { ROOT } from '../support/project.js';
import { Workspace } from '../support/workspace.js';
import { python } from './support.js';

const COLUMNS = `9007199254740993 as big, 18446744073709551615::ubigint as unsigned, 7::tinyint as small, true as flag,
  0.1::float as single, 1.5::decimal(18, 2) as money, 12345678901234567890123456789012345678::decimal(38, 0) as huge,
  date '1500-01-02' as day, time '01:02:03.000004' as clock, timestamp '9999-01-02 03:04:05.678901' as plain,
  timestamp_ns '2021-01-02 03:04:05.123456789' as nanos, timestamptz '2021-01-02 03:04:05+05' as zoned,
  interval '2 days 3 seconds' as took, 'é' as word, '\\xFF'::blob as bytes, [9007199254740993, null] as list,
  {a: 9007199254740993, b: [{c: 1.25}]} as struct, map {'k': 1} as map, null::date as never,
  uuid '00000000-0000-0000-0000-000000000007' as uuid`;
const WAYS = ['arrow', 'pandas', 'polars', 'rows', 'batches', 'empty'];

/** Each column's type, and each row as text. */
const contents = (path: string) =>
  withReadingSession(async (sql) => ({
    columns: await sql.describe(`from ${parquetScan(path)}`),
    rows: await sql.rows(`select columns(*)::varchar from ${parquetScan(path)}`),
  }));

describe.skipIf(!python)('tables in Python', () => {
  test("the engine's types come back as they went, through every library", async () => {
    const space = new Workspace(
      `stages:
  t: { sql: t.sql }
  back: { uses: ./back.py, inputs: { data: t }, outputs: [${WAYS}] }`,
      {
        'pipelines/t.sql': `select 1 as id, ${COLUMNS} union all by name select 2 as id order by id`,
        'pipelines/back.py': `def run(data):
    frame = data.to_pandas()
    return {"arrow": data.to_arrow(), "pandas": frame, "polars": data.to_polars().lazy(),
        "rows": data.to_arrow().to_pylist(), "batches": data.batches(1), "empty": frame[frame.id < 0]}`,
      },
    );
    await space.go();
    const original = await contents(space.path('checkpoints/p/t.parquet'));
    for (const way of WAYS) {
      const expected = way === 'empty' ? { ...original, rows: [] } : original;
      expect.soft(await contents(space.path(`checkpoints/p/back/${way}.parquet`)), way).toEqual(expected);
    }
    expect(space.warnings).toEqual([]);
  });

  test('the writer passes its own tests', () => {
    const args = ['-B', '-m', 'pytest', '-q', '-p', 'no:cacheprovider', join(ROOT, 'test/python/test_tables.py')];
    const env = { ...process.env, PYTHONPATH: join(ROOT, 'python') };
    const { status, stdout } = spawnSync(python ?? '', args, { env, encoding: 'utf8' });
    expect(status, stdout).toBe(0);
  });
});
