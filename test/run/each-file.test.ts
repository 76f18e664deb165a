import { rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { EachFile, type Files } from '../support/each-file.js';
import { ran, stageOf } from '../support/project.js';
import { errorsOf } from '../support/workspace.js';

const start = (files: Files, options?: object, more?: string) => new EachFile(options, more).add(files);
const counts = (result, stage = 'raw') => {
  const { ran, cached } = stageOf(result, stage).partitions;
  return `${ran}+${cached}`;
};
const column = async (space: EachFile, name: string, stage = 'whole') =>
  (await space.stored(stage)).rows.map((row) => row[name]);

const VAGUE = 'day,n\n01/02/2021,1\n';
const DAY_FIRST = 'day,n\n13/02/2021,2\n';

test.each<[string, Files, object, (string | null)[]]>([
  ['a decimal mark', { 'a.csv': 'x\n"1.234,5"\n', 'b.csv': 'x\n1.234\n' }, { delimiter: ';' }, ['1234.5', '1234.0']],
  [
    'a date order',
    { 'a.csv': 'x,y\n01/02/2021,1\n', 'b.csv': 'x,y\n02/13/2021,2\n' },
    {},
    ['2021-01-02', '2021-02-13'],
  ],
  ['a whole -0 beside fractions', { 'a.csv': 'x,y\n-0,1\n', 'b.csv': 'x,y\n1.5,2\n' }, {}, ['-0.0', '1.5']],
  ['numbers beside text', { 'a.csv': 'x,y\n1.50,1\n', 'b.csv': 'x,y\n007,2\n' }, {}, ['1.50', '007']],
  ['an all-NA month', { 'a.csv': 'x,y\nNA,1\n', 'b.csv': 'x,y\n3,2\n' }, {}, [null, '3']],
  ['empty files', { 'a.csv': '', 'b.csv': 'y,x\n', 'c.csv': '\n', 'd.csv': 'x,y\n3,2\n' }, {}, ['3']],
  ['folders', { 'x=01/a.csv': 'k,y\n1,1\n', 'x=10/a.csv': 'k,y,z\n1,1,1\n' }, {}, ['01', '10']],
  [
    'a type for a column that some lack',
    { 'a.csv': 'k,y\n1,1\n', 'b.csv': 'k,y,x\n1,1,2\n' },
    { types: { x: 'double' } },
    [null, '2.0'],
  ],
  [
    'columns in another order',
    { 'a.csv': 'a,b\n1,2\n', 'b.csv': 'b,a\n20,10\n' },
    { columns: ['x', 'y'] },
    ['1', '10'],
  ],
  [
    'typed columns in another order',
    { 'a.csv': 'a,b\n1,t\n', 'b.csv': 'b,a\nu,10\n' },
    { columns: ['x', 'y'], types: { x: 'integer' } },
    ['1', '10'],
  ],
  [
    'keys in another order',
    { 'a.json': '{"a":1,"b":2}', 'b.json': '{"b":20,"a":10}', 'c.json': '{"b":3}' },
    { columns: ['x', 'y'] },
    ['1', '10', null],
  ],
  [
    'typed keys in another order',
    { 'a.json': '{"a":1,"b":"t"}', 'b.json': '{"b":"u","a":10}' },
    { columns: ['x', 'y'], types: { x: 'integer' } },
    ['1', '10'],
  ],
  [
    'keys that differ only in case',
    { 'a.json': '{"x":1,"X":2}', 'b.json': '{"X":3,"x":4}', 'c.json': '{"X":"five"}\n{"x":6}\n{"X":7}' },
    {},
    ['1', '4', null, '6', null],
  ],
  ['a key in another case', { 'a.json': '{"x":"one"}', 'b.json': '{"X":2}' }, {}, ['one', '2']],
  ['records with no keys', { 'a.json': '[{}]', 'b.json': '{"x":{"k":1}}', 'c.json': '' }, {}, [null, "{'k': 1}"]],
  [
    'structs that share no field',
    { 'a.json': '{"x":{"a":1}}', 'b.json': '{"x":{"b":2}}' },
    {},
    ["{'a': 1, 'b': NULL}", "{'a': NULL, 'b': 2}"],
  ],
  [
    'nanoseconds',
    {
      'a.parquet': "select timestamp '2021-01-02 03:04:05.123456' x",
      'b.parquet': "select timestamp_ns '2021-01-02 03:04:05.123456789' x",
    },
    {},
    ['2021-01-02 03:04:05.123456', '2021-01-02 03:04:05.123456789'],
  ],
])('partitions give what a plain read does: %s', async (_, files, options, values) => {
  const space = await start(files, options);
  await space.go();
  expect(await space.stored()).toEqual((await space.plain()).table);
  expect(await column(space, 'x')).toEqual(values);
  expect(ran(await space.go())).toEqual([]);
});

test('a partition is read again only where another file changes its reading, and the reason says so', async () => {
  const space = await start({ 'a.csv': VAGUE, 'b.csv': DAY_FIRST, 'c.csv': 'day,n\n2021-03-01,\n' });
  expect(counts(await space.go())).toBe('3+0');
  await space.add({ 'd.csv': 'day,n,tip\n14/02/2021,2.5,1\n' });
  expect(counts(await space.go())).toBe('1+3');
  await space.add({ 'b.csv': DAY_FIRST.replace('13', '15') });
  expect(stageOf(await (await space.load()).plan(), 'raw').partitions).toEqual({ run: 1, cached: 3 });
  expect(counts(await space.go())).toBe('1+3');

  await space.add({ 'b.csv': 'day,n\n02/13/2021,2\n', 'd.csv': 'day,n\n2021-01-01,1\n' });
  const result = await space.go();
  expect([counts(result), stageOf(result, 'raw').reason]).toEqual([
    '3+1',
    expect.stringContaining('other files change the reading of day: a.csv'),
  ]);
  expect(space.events).toContainEqual(
    expect.objectContaining({ message: 'reading a.csv again: other files change the reading of day' }),
  );
  expect((await column(space, 'day'))[0]).toBe('2021-01-02');
});

test('nothing is read again after gc, the loss of the memos, or a new name', async () => {
  const space = await start({ 'a.csv': VAGUE, 'b.csv': DAY_FIRST });
  await space.go();
  await space.json('gc', '--keep', '1');
  rmSync(space.path('checkpoints/p/.cairn/stages/raw/memos'), { recursive: true });
  expect(ran(await space.go())).toEqual([]);
  rmSync(space.path('in/b.csv'));
  await space.add({ 'c.csv': DAY_FIRST });
  expect(counts(await space.go())).toBe('0+2');
  expect((await space.json('verify')).ok).toBe(true);
});

test.each<[string, string, string]>([
  ['csv', 'a;b\nx;1,234\n', 'b;a\n007;y\n1;z\n'],
  ['json', '{"a":"x","b":1}', '{"b":"w","a":"y"}'],
])(
  'a %s file that `columns` and `types` take in another order has its say, also under a new name',
  async (suffix, first, other) => {
    const space = await start(
      { [`a.${suffix}`]: first, [`b.${suffix}`]: other },
      { columns: ['k', 'v'], types: { k: 'text' } },
    );
    await space.go();
    const { table } = await space.plain();
    expect(await space.stored()).toEqual(table);
    rmSync(space.path(`in/b.${suffix}`));
    await space.add({ [`c.${suffix}`]: other });
    expect(counts(await space.go())).toBe('0+2');
    expect(await space.stored()).toEqual(table);
  },
);

test('stages with `each` see the columns in the order of the whole, and a natural join sees them all', async () => {
  const space = await start(
    { 'a.csv': 'id,x\n1,2\n', 'b.csv': 'x,y,id\n3,5,4\n' },
    {},
    `  second: { each: raw, sql: "select #2 as v from raw" }
  seconds: { sql: from second }
  cut: { each: raw, input_format: csv, output: csv, command: [sh, ../cut.sh, "\${inputs.raw}", "\${output}"] }
  cuts: { sql: from cut }
  other: { sql: select 5 as y }
  joined: { each: raw, sql: select id from raw natural join other }
  joins: { sql: from joined }`,
  );
  space.write({ 'cut.sh': 'cut -d, -f1,2 "$1" > "$2"' });
  await space.go();
  expect(await column(space, 'v', 'seconds')).toEqual(['2', '3']);
  expect(await column(space, 'id', 'cuts')).toEqual(['1', '4']);
  expect(await column(space, 'id', 'joins')).toEqual(['4']);
});

test('two readings that no file settles fail only that partition, and the hint mends it', async () => {
  const space = await start({ 'a.csv': VAGUE, 'b.csv': DAY_FIRST, 'c.csv': 'day,n\n2021-03-01,3\n' });
  await space.go();
  rmSync(space.path('in/b.csv'));
  const failed = await space.attempt();
  expect(stageOf(failed, 'raw')).toMatchObject({ failedPartitions: ['a.csv'], partitions: { cached: 1 } });
  expect(errorsOf(failed)).toContain('`date_format: "%m/%d/%Y"`');
  space.change('"each":"file"', '"each":"file","date_format":"%m/%d/%Y"');
  await space.go();
  expect(await column(space, 'day')).toEqual(['2021-01-02', '2021-03-01']);
});

test('a dozen vague months wait for the one that settles them, in a sample too, and stop no other stage', async () => {
  const vague = Array.from({ length: 12 }, (_, index) => [`${10 + index}.csv`, `day,n\n01/02/2021,${index}\n`]);
  const space = await start({ ...Object.fromEntries(vague), 'z.csv': DAY_FIRST }, {}, '  other: { sql: select 1 }');
  expect(counts(await space.go({ jobs: 1, sample: 1 }))).toBe('13+0');
  expect(counts(await space.go({ jobs: 1, sample: 1 }))).toBe('0+13');
  await space.go({ jobs: 1 });
  expect(new Set(await column(space, 'day'))).toEqual(new Set(['2021-02-01', '2021-02-13']));
});

test('a broken file fails by itself while the others settle one another, and resume reads only it', async () => {
  const space = await start({ 'a.csv': VAGUE, 'b.csv': DAY_FIRST, 'c.csv': 'day,n\n,1\n,2\n,3,4\n' });
  expect(stageOf(await space.attempt(), 'raw')).toMatchObject({ failedPartitions: ['c.csv'], partitions: { ran: 2 } });
  await space.add({ 'c.csv': 'day,n\n,1\n' });
  expect(counts(await space.attempt({}, 'resume'))).toBe('1+2');
});

test('a check of each partition, and its warnings, go by the reading that stands', async () => {
  const space = await start({ 'a.csv': 'x,y\nNA,1.10\nNA,1.1\n', 'b.csv': 'x,y\n3,word\n' });
  space.change('"file"} }', '"file"}, checks: [{ sql: "from raw where x < 0", per_partition: true }] }');
  await space.go();
  expect(space.warnings).toEqual([]);
});

test('a type for a column that no file has is refused', async () => {
  const space = await start({ 'a.csv': 'k,y\n1,1\n', 'b.csv': 'k,y,fare\n1,1,2\n' }, { types: { fare: 'double' } });
  await space.go();
  await space.add({ 'b.csv': 'k,y\n1,2\n' });
  expect(errorsOf(await space.attempt())).toContain('types names "fare", but there is no such column');
  expect(await space.refusal()).toContain('types names "fare"');
  const misspelt = await start({ 'a.csv': 'k,y\n1,1\n', 'b.csv': 'k,y,fare\n1,1,2\n' }, { types: { fair: 'double' } });
  expect(await misspelt.refusal()).toMatch(/types names "fair".*fare/s);
});

test.each<[string, Files, object, string, object]>([
  [
    'a rename',
    { 'a.csv': 'id,fare_amt\n1,10\n', 'b.csv': 'id,fare_amount\n2,20\n' },
    {},
    '`columns: ["id", "fare_amt"]`',
    { columns: ['id', 'fare_amt'] },
  ],
  [
    'no rename',
    { 'a.json': '{"id":1,"tip":1}', 'b.json': '{"id":2,"toll":2}' },
    {},
    'under `types`',
    { types: { tip: 'bigint', toll: 'bigint' } },
  ],
  [
    'currencies',
    { 'a.csv': 'id,x\n1,$3\n', 'b.csv': 'id,x\n2,€4\n' },
    { types: { x: 'double' } },
    '`types: { x: text }`',
    { types: { x: 'text' } },
  ],
  [
    'codes',
    { 'a.csv': 'id,x\n1,1.1\n', 'b.csv': 'id,x\n2,1.10\n' },
    {},
    '`types: { x: text }`',
    { types: { x: 'text' } },
  ],
  [
    'a century',
    { 'a.csv': `id,x\n1,5/20/99\n`, 'b.csv': `id,x\n2,6/7/${(new Date().getUTCFullYear() + 3) % 100}\n` },
    {},
    '`date_format: "%m/%d/%y"`',
    { date_format: '%m/%d/%y' },
  ],
  [
    'folders for the first days of months',
    Object.fromEntries(
      [2020, 2021].flatMap((year) => [1, 2, 3, 4].map((month) => [`day=01-0${month}-${year}/a.csv`, 'x\n1\n'])),
    ),
    {},
    '`date_format: "%d-%m-%Y"`',
    { date_format: '%d-%m-%Y' },
  ],
  ['thousands', { 'a.csv': 'id,x\n1,"19,582"\n', 'b.csv': 'id,x\n2,776\n' }, {}, '`decimal: "."`', { decimal: '.' }],
  ['points', { 'a.csv': 'id,x\n1,1.470\n', 'b.csv': 'id,x\n2,776\n' }, {}, '`decimal: ","`', { decimal: ',' }],
])(
  'the warning of a plain read is given on each run, and its hint ends it: %s',
  async (_, files, options, hint, mended) => {
    const space = await start(files, options);
    const [warning] = (await space.plain()).warnings;
    expect(warning).toContain(hint);
    for (const _run of [1, 2]) {
      await space.go();
      expect(space.warnings).toEqual([expect.stringContaining(warning)]);
    }
    const after = await start(files, mended);
    await after.go();
    expect([after.warnings, await after.stored()]).toEqual([[], (await after.plain()).table]);
  },
);

test('stages with `each` cope with a month that lacks a column or is empty, and rerun only if they use it', async () => {
  const space = await start(
    { 'a.csv': 'x,fee\n1,\n', 'b.csv': '', 'c.csv': 'x,fee\n2,5\n' },
    {},
    `  kept: { each: raw, sql: from raw where x > 0 }
  sums: { each: kept, sql: select sum(fee) as total from kept }
  all: { sql: from sums }
  header: { each: raw, input_format: csv, output: csv, command: [sh, ../header.sh, "\${inputs.raw}", "\${output}"] }
  headers: { sql: from header }`,
  );
  space.write({ 'header.sh': `printf 'names,n\\n"%s",1\\n' "$(head -1 "$1")" > "$2"` });
  await space.go();
  expect(await column(space, 'total', 'all')).toEqual([null, null, '5']);
  await space.add({ 'd.csv': 'x,fee,tip\n3,1,2\n' });
  // The empty file takes the new column.
  expect(counts(await space.go(), 'kept')).toBe('2+2');
  expect(new Set(await column(space, 'names', 'headers'))).toEqual(new Set(['x,fee,tip']));
  space.change('sum(fee)', 'sum(tip)');
  await space.go();
  expect(await column(space, 'total', 'all')).toEqual([null, null, null, '2']);
});

test('a column of only the last of many files can be used on the first run, and a misspelt one is refused', async () => {
  const early = Array.from({ length: 17 }, (_, index) => [`${10 + index}.csv`, 'x,y\n1,2\n']);
  const files = { ...Object.fromEntries(early), 'z.csv': 'x,y,tip\n1,2,3\n' };
  const space = await start(files, { types: { tip: 'double' } }, '  tips: { sql: select sum(tip) as tip from raw }');
  await space.go();
  expect(await column(space, 'tip', 'tips')).toEqual(['3.0']);
  const misspelt = await start(files, {}, '  tips: { each: raw, sql: select sum(tipp) from raw }');
  expect(await misspelt.refusal()).toContain('tipp');
  expect(JSON.stringify(misspelt.events)).not.toContain('reading the sources whole');
  const untyped = await start(files, { types: { tipp: 'double' } });
  expect(await untyped.refusal()).toMatch(/types names "tipp".*"?tip\b/s);
});

test("a stage whose partitions name a column differently is warned of, until it doesn't", async () => {
  const space = await start(
    { 'a.csv': 'x,y\n1,2\n', 'b.csv': 'x,y\n1,2\n3,4\n' },
    {},
    `  own: { each: raw, input_format: csv, output: csv, command: [sh, ../own.sh, "\${inputs.raw}", "\${output}"] }`,
  );
  const script = (suffix: string) => ({ 'own.sh': `printf 'k,fare%s\\n1,2\\n' ${suffix} > "$2"` });
  space.write(script('$(wc -l < "$1")'));
  await space.go();
  expect(space.warnings).toEqual([expect.stringContaining('fare2 in a.csv, but fare3 in b.csv')]);
  space.write(script('s'));
  await space.go();
  expect(space.warnings).toEqual([]);
});
