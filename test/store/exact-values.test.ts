import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { withReadingSession } from '../../src/2-engine/duckdb/lazy-engine.js';
import { parquetScan, writeParquet } from '../../src/2-engine/duckdb/parquet.js';
import { literal } from '../../src/2-engine/duckdb/quote.js';
import { runKind } from '../support/run-kind.js';
import { scratchFolder } from '../support/scratch.js';

const NESTINGS = ['@', '[@, null]', '{bit: 1, "a b": [@]}', 'map {1: @}'];
const nested = (values: string[]) => values.flatMap((value) => NESTINGS.map((each) => each.replace('@', value)));
const PROJECTED = '{"type":"ProjectedCRS","name":"x","id":{"authority":"EPSG","code":3857}}';
const POINT = "'POINT(1 2)'::geometry";

/** The column `v` as text, before a checkpoint and after it. */
const roundTrip = (query: string) =>
  withReadingSession(async (sql) => {
    const path = join(scratchFolder(), 'out.parquet');
    await writeParquet(sql, query, path);
    const look = async (from: string) => ({
      type: (await sql.describe(`from ${from}`))[0].type,
      values: await sql.rows(`select v::varchar as v from ${from}`),
    });
    return { before: await look(`(${query})`), after: await look(parquetScan(path)) };
  });

test.each([
  ...nested([
    "if(range % 2 = 0, 0, '-0.0'::double)",
    "if(range % 2 = 1, 0, '-0.0'::float)",
    "'12:00:00+00'::timetz",
    POINT,
    `st_setcrs(${POINT}, 'OGC:CRS84')`,
    `st_setcrs(${POINT}, '${PROJECTED}')`,
  ]),
  "if(range % 2 = 0, 0, '-0.0'::double)::variant",
])('%s comes back from a checkpoint as it went in', async (value) => {
  const { before, after } = await roundTrip(`select ${value} as v from range(100)`);
  expect(after).toEqual(before);
});

test('the last of 2,000 columns keeps the sign of zero', async () => {
  const others = Array.from({ length: 1999 }, (_, index) => `range::double as c${index}`);
  const { before, after } = await roundTrip(
    `select ${others}, if(range % 2 = 0, 0, '-0.0'::double) as v from range(100)`,
  );
  expect(after.values).toEqual(before.values);
});

test('a geometry keeps its type in an empty table', async () => {
  const { after } = await roundTrip(`select st_setcrs(${POINT}, 'OGC:CRS84') as v limit 0`);
  expect(after.type).toBe("GEOMETRY('OGC:CRS84')");
});

test.each(nested([`'-${'9'.repeat(38)}'::bignum`, `'${'9'.repeat(38)}'::uhugeint`]))(
  '%s stays a number',
  async (value) => {
    const { before, after } = await roundTrip(`select ${value} as v`);
    expect(after).toEqual({ ...before, type: before.type.replace(/BIGNUM|UHUGEINT/, 'DECIMAL(38,0)') });
  },
);

test.each([
  ...nested(["'12:00:00+02'::timetz"]).map((value) => [value, 'offset from UTC']),
  ...nested(["'0101'::bit"]).map((value) => [value, 'BIT string']),
  ...nested(["md5_number('a')", `'1${'0'.repeat(38)}'::bignum`, `'-1${'0'.repeat(38)}'::hugeint`]).map((value) => [
    value,
    'more than 38 digits',
  ]),
])('%s is refused, and the hint works', async (value, cause) => {
  const error = await roundTrip(`select ${value} as v`).catch((thrown) => thrown);
  expect(error.message).toContain(cause);
  const { before, after } = await roundTrip(
    `select ${error.details.hint.split('text: ')[1]} as v from (select ${value} as v)`,
  );
  expect(after).toEqual(before);
});

test.each(['[1::variant]', '{k: 1::variant}'])(
  'the nested VARIANT %s is refused, and the hint works',
  async (value) => {
    const error = await roundTrip(`select ${value} as v`).catch((thrown) => thrown);
    expect(error.message).toContain('column "v" holds a VARIANT inside');
    const { before, after } = await roundTrip(
      `select ${error.details.hint.split(': ')[1]} as v from (select ${value} as v)`,
    );
    expect(after).toEqual(before);
  },
);

test('a reference system that would be lost is refused, and the hint works', async () => {
  const geometry = `st_setcrs(${POINT}, 'EPSG:3857')`;
  await expect(roundTrip(`select [${geometry}] as v`)).rejects.toThrow('reference system would be lost');
  const { after } = await roundTrip(`select st_crs(${geometry}) as v, st_aswkb(${geometry})`);
  expect(after.values).toEqual([{ v: 'EPSG:3857' }]);
});

test("an ordinary table has the engine's own bytes", async () => {
  const query =
    'select range % 3 / 2 as d, nullif(d, 1)::float as f, [d, -1] as l, {d: d} as s, 1 as i from range(5000)';
  const [ours, own] = ['ours', 'own'].map((name) => join(scratchFolder(), name));
  await withReadingSession(async (sql) => {
    await writeParquet(sql, query, ours);
    await sql.run(`copy (${query}) to ${literal(own)} (format parquet)`);
  });
  expect(readFileSync(ours).equals(readFileSync(own))).toBe(true);
});

const written = async (type: string | undefined, v: unknown) =>
  (await runKind({ run: ({ output }) => output.rows([{ v }], type ? [{ name: 'v', type }] : undefined) }, {})).rows[0]
    .v;

test.each<[string, (n: number) => unknown]>([
  ['INTEGER[]', (n) => [1, null, n]],
  ['int[2][]', (n) => [[1, n]]],
  ['struct(lat double, long double, int long)', (n) => ({ lat: 0.5, long: 0.5, int: n })],
  ['STRUCT("a b" UTINYINT[])[]', (n) => [{ 'a b': [n] }]],
  ['int', (n) => n],
])('output.rows refuses a fraction in %s', async (type, holding) => {
  expect(await written(type, holding(2))).toEqual(holding(2));
  await expect(written(type, holding(2.5))).rejects.toThrow("isn't an integer");
});

test('output.rows names the column whose value it cannot cast', async () => {
  await expect(written('INTEGER[]', ['x'])).rejects.toThrow(/"x" in column "\w+"/);
});

test('output.rows refuses a fraction in text or in a map, and keeps wide integers and the sign of zero', async () => {
  await expect(written('BIGINT', '2.5')).rejects.toThrow("isn't an integer");
  await expect(written('MAP(VARCHAR, BIGINT)', { a: 2.5 })).rejects.toThrow("isn't an integer");
  expect(await written('BIGINT[]', [2n ** 63n - 1n])).toEqual([2n ** 63n - 1n]);
  expect([await written('DOUBLE', -0), await written('DOUBLE[]', [-0, 0])]).toEqual([-0, [-0, 0]]);
  expect([await written(undefined, -0), await written('UINTEGER[]', [-0]), await written('UBIGINT', -0)]).toEqual([
    0,
    [0],
    0,
  ]);
});

test.each(['[z, 1]::double[2]', '{a: [z, 1]::float[2]}', '[[z, 1]::double[2]]::double[2][1]'])(
  'an array keeps the sign of zero: %s',
  async (value) => {
    for (const zero of ['0', "'-0.0'"]) {
      const { before, after } = await roundTrip(
        `select ${value} as v from (select if(range % 2, 0, ${zero}::double) as z from range(100))`,
      );
      expect(after.values).toEqual(before.values);
    }
  },
);
