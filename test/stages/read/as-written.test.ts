import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { expect, test, vi } from 'vitest';
import { Session } from '../../../src/2-engine/duckdb/session.js';
import read from '../../../stages/read/index.js';
import { FamiliarRecords } from '../../../stages/read/json/familiar.js';
import { Shape } from '../../../stages/read/json/shape.js';
import { runKind } from '../../support/run-kind.js';
import { scratchFolder } from '../../support/scratch.js';
import { Workspace } from '../../support/workspace.js';

/** The table or the refusal, and which file the engine was given. */
async function outcome(name: string, content: string | Uint8Array, options = {}) {
  const path = join(scratchFolder({ [name]: content }), name);
  const described = vi.spyOn(Session.prototype, 'describe');
  const table = await runKind(read, { files: [path], options }).then(
    ({ rows, columns, infos, warnings }) => ({ rows, columns, infos, warnings }),
    (error) => ({ refusal: error.message }),
  );
  const query = described.mock.calls.map(([sql]) => sql).find((sql) => /read_(csv|json)/.test(sql)) ?? '';
  described.mockRestore();
  return { table, given: query.includes(path) ? 'the file' : query.includes('/rows-') ? 'its rows' : 'a tidied copy' };
}

async function byHand(content: string, options = {}) {
  const spies = [
    vi.spyOn(FamiliarRecords.prototype, 'learn').mockImplementation(() => {}),
    vi.spyOn(Shape.prototype, 'isReadAsWritten').mockReturnValue(false),
  ];
  const { table } = await outcome('a.json', content, options);
  for (const spy of spies) spy.mockRestore();
  return table;
}

const USUAL = [
  '7',
  '2.5',
  '"text"',
  '"2024-01-31"',
  '"2024-01-31T10:00:00Z"',
  'true',
  '[1,2]',
  '{"a":1,"b":"x"}',
  '[{"a":1.5}]',
  'null',
];
const ODD =
  String.raw`-0 -0.0 1e400 1E5 .5 01 1. 9007199254740993 12345678901234567890 0.12345678901234567891 NaN -Infinity "" "NA" "7" "a\"b"
  "\ud83d\ude00" "\ud83d" "\u0000" "\x" "2024-02-30" "31/01/2024" "2024-01-31T10:00" True [] [1,] [null] ["x"] [[1]] {} {"a":1,} {"b":"x","a":2}
  {"a":1,"a":2} {"A":1} {"a":-0} {"a":{"c":1}} 1,"v":2 1,"V":2 1,"new":3 1}{"id":1`.split(/\s+/);
const FRAMINGS: ((records: string[]) => string)[] = [
  (records) => `${records.join('\n')}\n`,
  (records) => records.map((record) => record.replaceAll(/(?<=["\d]),"/g, ', "').replaceAll('":', '": ')).join('\r\n'),
  (records) => `[\n  ${records.join(',\n  ')}\n]`,
];

test('JSON that is passed over by a pattern and read as it is written gives what parsing each value does', async () => {
  const values = [
    fc.constantFrom(...USUAL),
    fc.constantFrom(...USUAL, ...ODD, undefined),
    fc.constantFrom(...FRAMINGS),
  ] as const;
  const options = fc.constantFrom(
    {},
    {},
    {},
    { bad_rows: 'skip' },
    { nulls: ['7'] },
    { types: { v: 'double' } },
    { types: { v: 'text' } },
  );
  let direct = 0;
  for (const [usual, odd, frame, given] of fc.sample(fc.tuple(...values, options), { seed: 18, numRuns: 110 })) {
    const records = Array.from({ length: 80 }, (_, id) =>
      id === 60 && odd === undefined ? `{"id":${id}}` : `{"id":${id},"v":${id === 60 ? odd : usual}}`,
    );
    const found = await outcome('a.json', frame(records), given);
    expect(found.table, JSON.stringify([usual, odd, given])).toEqual(await byHand(frame(records), given));
    if (found.given === 'the file') direct++;
  }
  expect(direct).toBeGreaterThan(10);
});

test('a bad record among familiar ones is named by its line', async () => {
  const lines = Array.from({ length: 500 }, (_, id) => (id === 400 ? '{"id":1,}' : `{"id":${id}}`));
  expect((await outcome('a.jsonl', lines.join('\n'))).table).toMatchObject({
    refusal: expect.stringContaining('line 401'),
  });
});

test.each([
  ['1', '-999', '-999'],
  ['1.5', '-999.0', '-999.0'],
  ['"2024-01-31"', '"1900-01-01"', '1900-01-01'],
  ['true', 'false', 'false'],
])('after many a %s, a %s that `nulls` names is missing', async (usual, late, marker) => {
  const values = [...Array(80).fill(usual), late, usual];
  const json = values.map((value) => `{"id":1,"v":${value}}\n`).join('');
  const csv = `id,v\n${values.map((value) => `1,${value}\n`).join('')}`;
  for (const [name, content] of Object.entries({ 'a.jsonl': json, 'a.csv': csv })) {
    const { table } = await outcome(name, content, { nulls: [marker] });
    expect(table.rows.flatMap(({ v }, index) => (v === null ? [index] : []))).toEqual([80]);
  }
});

const zeros = (rows: number, late: string) => [...Array(rows).fill('0.0'), '-1.5', ...Array(80).fill('7'), late];
test.each([
  ['-0.0', 'a.csv', `v\n${zeros(80, '-0.0').join('\n')}\n`, {}],
  ['-0', 'a.csv', `v\n${zeros(80, '-0').join('\n')}\n`, {}],
  ['-.0 in a declared column', 'a.csv', `v\n${zeros(80, '-.0').join('\n')}\n`, { types: { v: 'double' } }],
  [
    '-0,0',
    'a.csv',
    `id;v\n${zeros(80, '-0.0')
      .map((v) => `1;${v.replace('.', ',')}\n`)
      .join('')}`,
    {},
  ],
  [
    '-0.0 in JSON',
    'a.jsonl',
    zeros(80, '-0.0')
      .map((v) => `{"v":${v}}\n`)
      .join(''),
    {},
  ],
  [
    '-0.0 after the engine has begun',
    'a.csv',
    `v,w\n${zeros(40_000, '-0.0')
      .map((v) => `${v},${'x'.repeat(400)}\n`)
      .join('')}`,
    {},
  ],
])('a late %s keeps its sign', async (_what, name, content, options) => {
  const { rows } = (await outcome(name, content, options)).table;
  expect([rows[0].v, rows.at(-1).v]).toEqual([0, -0]);
});

test('an error after the last of many items quotes that item', async () => {
  const { table } = await outcome('a.json', `[\n${'{"v":1},\n'.repeat(80)}{"v":2},]`);
  expect(table.refusal).toContain('a value is missing: {"v":2},]');
});

test.each([
  ['a.jsonl.gz', '{"v":1}\n{"v":2}\n'],
  ['a.csv.gz', 'v\n1\n2\n'],
])('zeros after the end of %s are passed over, but no data after them is', async (name, text) => {
  const padded = (zeros: number, ...more: Buffer[]) => Buffer.concat([gzipSync(text), Buffer.alloc(zeros), ...more]);
  expect((await outcome(name, padded(0))).given).toBe('the file');
  for (const zeros of [1, 512, 200_000]) {
    expect((await outcome(name, padded(zeros))).table.rows).toEqual([{ v: 1 }, { v: 2 }]);
    expect((await outcome(name, padded(zeros, gzipSync(text)))).table.refusal).toContain('more data follows its end');
  }
});

const table = (row: (index: number) => string, header = 'name;amount') =>
  `${header}\n${Array.from({ length: 100 }, (_, index) => `${row(index)}\n`).join('')}`;
const latin = (text: string) => iconv.encode(text, 'windows-1252');

test.each([
  ['decimal commas', table((i) => `a;${i},25`), 'the file', { name: 'a', amount: 99.25 }],
  ['commas and a marker', table((i) => `a;${i === 50 ? 'NA' : `-${i},5e1`}`), 'the file', { name: 'a', amount: -995 }],
  ['quoted commas', table((i) => `a,"-${i},25"`, 'name,amount'), 'the file', { name: 'a', amount: -99.25 }],
  ['commas beside points', table((i) => `${i}.25;${i},75`), 'the file', { name: 99.25, amount: 99.75 }],
  [
    'one grouped number',
    table((i) => `a;${i === 99 ? '1.099' : i},25`),
    'a tidied copy',
    { name: 'a', amount: 1099.25 },
  ],
  ['a title with a quote', `The "best report\n\n${table((i) => `a;${i}`)}`, 'its rows', { name: 'a', amount: 99 }],
  ['a footer', `${table((i) => `a;${i}`)}Total;4950\n`, 'its rows', { name: 'a', amount: 99 }],
  ['Latin letters', latin(table((i) => `Café crème;${i}`)), 'the file', { name: 'Café crème', amount: 99 }],
  [
    'a late euro sign',
    latin(table((i) => `Café crème${i === 99 ? ' €' : ''};${i}`)),
    'its rows',
    { name: 'Café crème €', amount: 99 },
  ],
])('CSV with %s is read exactly', async (_what, content, given, last) => {
  const found = await outcome('a.csv', content);
  expect([found.given, found.table.rows?.length, found.table.rows?.at(-1)]).toEqual([given, 100, last]);
});

test.each([{}, { nulls: [...'abcdefg', 'NA'] }])(
  'a large file with a marker keeps the order of its rows: %j',
  async (options) => {
    const content = `id,v\n${Array.from({ length: 1_000_000 }, (_, id) => `${id},${id === 4 ? 'NA' : 1}\n`).join('')}`;
    const space = new Workspace(
      `stages:
  s: { read: ${JSON.stringify({ path: '../a.csv', ...options })} }
  moved: { sql: "select count(*)::int as n from (select id, row_number() over () - 1 as place from s) where id <> place" }`,
      { 'a.csv': content },
    );
    await space.go({ threads: 4 });
    expect(await space.table('moved')).toEqual([{ n: 0 }]);
  },
);
