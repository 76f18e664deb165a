import { expect, test } from 'vitest';
import { defineStage, requireColumn } from '../../src/2-engine/stage-api/index.js';
import { runKind } from '../support/run-kind.js';

const run = (body, data = 'select 1') => runKind(defineStage({ run: body }), { inputs: { data } });

test('numbers leave and enter the engine as arrays, with NaN for null', async () => {
  const { rows } = await run(async ({ inputs, sql, output }) => {
    const all: number[] = [];
    for await (const [values] of inputs.data.numbers(['x'])) all.push(...values);
    const table = await sql.load({ x: Float64Array.from(all), i: Int32Array.from(all.keys()) });
    await output.query(`from ${table}`);
  }, 'select nullif(range, 4097) as x from range(5000)');
  expect(rows).toEqual(Array.from({ length: 5000 }, (_, i) => ({ x: i === 4097 ? null : i, i })));
});

test('a vector function runs inside a query', async () => {
  const { rows } = await run(async ({ inputs, sql, output }) => {
    const add = sql.addFunction(2, ([a, b], result) => result.set(a.map((value, row) => value + b[row])));
    await output.query(`select ${add}(x, 10) as y from ${inputs.data.table}`);
  }, 'from (values (1), (null), (3)) t(x)');
  expect(rows).toEqual([{ y: 11 }, { y: null }, { y: 13 }]);
});

test('an error late in a stream is thrown, not taken for the end', async () => {
  const reading = run(async ({ sql, output }) => {
    for await (const _ of sql.numbers(`select if(range < 900000, range, error('late')) from range(1000000)`));
    await output.query('select 1');
  });
  await expect(reading).rejects.toThrow('late');
});

test('rows pass through JavaScript with their values and types', async () => {
  const data = `select 9007199254740993 as id, date '2021-02-01' as day, 2.0::double as x, [1, 2] as list,
    {'a': 'b'} as pair, 'nan'::double as odd, null::varchar as nothing, '=1' as "the ""text"""`;
  const before = await run(({ inputs, output }) => output.query(`from ${inputs.data.table}`), data);
  const after = await run(async ({ inputs, output }) => {
    for await (const batch of inputs.data.batches()) await output.rows(batch);
  }, data);
  expect(before.rows[0].id).toBe(9007199254740993n);
  expect([after.rows, after.columns]).toEqual([before.rows, before.columns]);
});

test('a late fraction widens a column, and is refused in a declared integer column', async () => {
  const rows = [{ x: 1 }, { x: 2.5 }];
  expect((await run(({ output }) => output.rows(rows))).rows).toEqual(rows);
  await expect(run(({ output }) => output.rows(rows, [{ name: 'x', type: 'BIGINT' }]))).rejects.toThrow('integer');
});

test('no rows with declared columns give an empty table', async () => {
  const columns = [{ name: 'x', type: 'DATE' }];
  expect(await run(({ output }) => output.rows([], columns))).toMatchObject({ rows: [], columns });
});

test('a stage that writes nothing is told so', async () => {
  await expect(run(async () => {})).rejects.toThrow('wrote no table');
});

test('big integer sums, decimals, timestamps, lists and structs survive a checkpoint', async () => {
  const { rows } = await run(({ output }) =>
    output.query(`select sum(x) as total, [sum(x)] as listed, {'HUGEINT': sum(x)} as nested,
      12345678901234567890.123456789::decimal(38,9) as precise, 0.10::decimal(4,2) as small,
      '2021-01-01 00:00:00.123456789'::timestamp_ns as nanos, '2021-01-01 02:00:00+02'::timestamptz as zoned
      from (values (9223372036854775807), (2)) t(x)`),
  );
  const total = 2n ** 63n + 1n;
  expect(rows).toEqual([
    {
      total,
      listed: [total],
      nested: { HUGEINT: total },
      precise: '12345678901234567890.123456789',
      small: 0.1,
      nanos: '2021-01-01 00:00:00.123456789',
      zoned: '2021-01-01 00:00:00+00',
    },
  ]);
});

test.each([
  'interval 1500 microsecond',
  'to_hours(2000)',
  'to_days(-1)',
  '[[null, to_hours(2000)]]',
  "{n: 1, 'a, b': to_microseconds(1)}",
  'map {1: to_hours(2000)}',
])('%s is refused rather than cut short', async (value) => {
  await expect(run(({ output }) => output.query(`select ${value} as gap`))).rejects.toThrow('epoch("gap")');
});

test('rows written batch by batch add up', async () => {
  const { rows } = await run(async ({ inputs, output }) => {
    for await (const batch of inputs.data.batches()) await output.rows(batch);
  }, 'from range(5000)');
  expect(rows.map((row) => row.range)).toEqual([...Array(5000).keys()]);
});

test('a query in the middle of a stream is an error, not a shorter stream', async () => {
  const reading = run(async ({ inputs, sql }) => {
    for await (const _ of inputs.data.batches()) await sql.run('select 1');
  }, 'from range(5000)');
  await expect(reading).rejects.toThrow('finish that loop first');
});

test('an integer that a double would round is refused among fractions', async () => {
  await expect(run(({ output }) => output.rows([{ v: 2n ** 53n + 1n }, { v: 0.5 }]))).rejects.toThrow('would round');
  expect((await run(({ output }) => output.rows([{ v: 2n ** 53n }, { v: 0.5 }]))).rows).toEqual([
    { v: 2 ** 53 },
    { v: 0.5 },
  ]);
});

test('infinite dates and times are spelt so', async () => {
  const { rows } = await run(({ output }) =>
    output.query("select 'infinity'::date a, '-infinity'::date b, 'infinity'::timestamp c, '-infinity'::timestamptz d"),
  );
  expect(rows).toEqual([{ a: 'infinity', b: '-infinity', c: 'infinity', d: '-infinity' }]);
});

const rewritten = (data: string, change = (value) => value) =>
  run(async ({ inputs, output }) => {
    for await (const batch of inputs.data.batches())
      await output.rows(batch.map((row) => ({ ...row, v: change(row.v) })));
  }, data);

test.each([
  '0.10::decimal(10, 2)',
  '0.00000001::decimal(18, 9)',
  "unhex('5c783431ff27')",
  "[interval '1 year 2 days 100:00:00.5']",
  "{t: timestamptz '2021-01-01 10:00:00+02', d: date '2021-01-01', f: [0.1::float]}",
  "timestamp_ns '2021-01-01 00:00:00.123456789'",
])('%s passes through rows unchanged', async (value) => {
  const data = `select 'x' as name, '2021' as "2021", ${value} as v`;
  const [direct, through] = [await run(({ output }) => output.query(data)), await rewritten(data)];
  expect([through.columns, through.rows]).toEqual([direct.columns, direct.rows]);
});

test.each([
  ['[1, 3]', (list) => list.map((item) => item / 2), 'DOUBLE[]', [0.5, 1.5]],
  ['0.15::decimal(4, 2)', (price) => price / 2, 'DOUBLE', 0.075],
  ["date '2021-01-01'", (day) => `${day} 10:30:00`, 'VARCHAR', '2021-01-01 10:30:00'],
  ["timestamp '2021-01-01 10:00:00'", (time) => `${time}+02:00`, 'VARCHAR', '2021-01-01 10:00:00+02:00'],
  ["'a'::blob", () => Uint8Array.of(0, 92), 'BLOB', '\\x00\\x5C'],
])("a value made from %s isn't forced back into that type", async (value, change, type, expected) => {
  const { columns, rows } = await rewritten(`select ${value} as v`, change);
  expect([columns[0].type, rows[0].v]).toEqual([type, expected]);
});

test('a struct that no longer fits must be declared', async () => {
  await expect(rewritten('select {a: 3} as v', ({ a }) => ({ a: a / 2 }))).rejects.toThrow("can't tell the type");
});

test('a column is found by its exact name first', () => {
  const columns = ['Δ', 'δ'].map((name) => ({ name, type: 'BIGINT' }));
  expect(requireColumn({ columns }, 'δ')).toBe(columns[1]);
});
