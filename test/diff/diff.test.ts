import { expect, test } from 'vitest';
import { Workspace } from '../support/workspace.js';

const start = async () => {
  const space = new Workspace(
    'params: { most: 100 }\nstages:\n  raw: { read: ../in.csv }\n  kept: { sql: select * from raw where fare < $most }\n  out: { sql: "select id, city, fare from kept" }',
    { 'in.csv': 'id,city,fare\n1,a,5\n2,b,6\n3,,7\n4,d,50\n' },
  );
  await space.go();
  return space;
};

test('it names the edit that started a change, and counts and shows the rows', async () => {
  const space = await start();
  expect((await space.cairn('diff', 'p', 'out')).stderr).toContain('only one checkpoint');
  await space.go({ params: { most: 10 } });
  await space.go({ params: { most: 10 }, force: true });
  expect(await space.json('diff', 'p', 'out')).toMatchObject({
    ...{ added: 0, removed: 1, examples: { removed: [{ id: '4', city: 'd' }] } },
    causes: [
      { stage: 'kept', change: 'most: 100 → 10' },
      { stage: 'out', change: 'kept changed' },
    ],
  });
  expect((await space.cairn('diff', 'p', 'out')).stdout).toMatch(
    /most: 100 → 10[\s\S]*0 added, 1 removed[\s\S]*4 +d +50/,
  );
});

test('copies of a row count, and a retyped column is compared by value', async () => {
  const space = await start();
  space.change('select id, city, fare from kept', 'select id, fare::double as fare, 1 as one from kept, range(3)');
  await space.go();
  expect(await space.json('diff', 'p', 'out')).toMatchObject({
    ...{ added: 8, removed: 0, causes: [{ change: 'the SQL changed' }] },
    columns: {
      added: [{ name: 'one' }],
      removed: [{ name: 'city' }],
      retyped: [{ name: 'fare', before: 'BIGINT', after: 'DOUBLE' }],
    },
  });
  expect(await space.cairn('diff', 'p', 'out', '--key', 'id')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("id isn't a key"),
  });
});

test('with a key it counts the changes in each column, to and from null too', async () => {
  const space = await start();
  space.write({ 'in.csv': 'id,city,fare\n1,a,9\n2,,8\n3,,7\n5,e,1\n6,f,1\n' });
  await space.go();
  expect(await space.json('diff', 'p', 'out', '--key', 'id')).toMatchObject({
    added: 2,
    removed: 1,
    changed: 2,
    changedColumns: { city: 1, fare: 2 },
  });
  expect((await space.cairn('diff', 'p', 'out', '--key', 'idd')).stderr).toContain('Did you mean "id"?');
});

test.each([
  ['9007199254740993', '9007199254740992::double', 1],
  ['1234567890123456.78::decimal(22, 2)', '1234567890123456.78::double', 1],
  ["timestamp_ns '2021-01-01 00:00:00.000000001'", "timestamptz '2021-01-01 00:00:00+00'", 1],
  ['[1]', '[1.0]', 0],
  ['unnest([0.00001, 1234567890123456.78])', 'unnest([0.00001, 1234567890123456.78]::double[])', 1],
  ['unnest([100, 9007199254740993])', 'unnest([100.00, 9007199254740993.00])', 0],
])('from %s to %s, %i rows change', async (before, after, changed) => {
  const space = new Workspace(`stages: { t: { sql: "select ${before} as a" } }`);
  await space.go();
  space.change(before, after);
  await space.go();
  expect(await space.json('diff', 'p', 't')).toMatchObject({ added: changed, removed: changed });
});

const MIXED = "1::variant, 'a'::variant, {k: [1]}::variant, [1.5]::variant, date '2021-01-01'::variant, null::variant";

test.each([
  ['a mixed VARIANT', `[${MIXED}, 2::variant]`, `[${MIXED}, '2'::variant]`],
  ['a month that became 30 days', '[interval 1 day, interval 1 month]', '[interval 1 day, interval 30 day]'],
  ['a column that became a VARIANT', '[1, 2, null]', "[1::variant, 'x'::variant, null]"],
  ['a struct with a wider field', '[{a: 1, b: 2}, {a: 2, b: 2}, null]', '[{a: 1::double, b: 2}, {a: 2.5, b: 2}, null]'],
  ['a struct in another order', "[{a: 1, b: 'x'}, {a: 2, b: 'y'}]", "[{B: 'x', a: 1}, {B: 'z', a: 2}]"],
  ['a struct with a new field', '[{a: 1}, {a: 2}]', '[{a: 1, "b c": null}, {a: 2, "b c": 3}]'],
  ['structs in lists', '[[{a: [1]}], [{a: [2]}]]', '[[{a: [1.0]}], [{a: [2.5]}]]'],
  ['a map', '[map {1: 1}, map {2: 2}]', '[map {1::bigint: 1::double}, map {2: 2.5}]'],
  [
    'a struct with more digits than a double',
    "[{a: 1, b: '1.0'}, {a: 9007199254740993, b: '1.0'}]",
    "[{b: '1.0', a: 1::double}, {b: '1.0', a: 9007199254740992}]",
  ],
])('in %s, only the row that changed counts', async (_name, before, after) => {
  const pipeline = (values: string) =>
    `stages:\n  t:\n    sql: |\n      select unnest(l) as v, generate_subscripts(l, 1) as id from (select ${values} as l)`;
  const space = new Workspace(pipeline(before));
  await space.go();
  space.write({ 'pipelines/p.yaml': pipeline(after) });
  await space.go();
  expect(await space.json('diff', 'p', 't')).toMatchObject({ added: 1, removed: 1 });
  expect(await space.json('diff', 'p', 't', '--key', 'id')).toMatchObject({ added: 0, changed: 1 });
});
