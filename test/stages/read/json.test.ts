import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { readFiles, refusal, times } from './read-files.js';

const lines = (...records: string[]) => ({ 'data.jsonl': `${records.join('\n')}\n` });
const ROWS = [
  { town: 'Ayr', size: 4.5 },
  { town: 'Bude', size: null },
];
const LINES = ROWS.map((row) => JSON.stringify(row)).join('\n');

test.each([
  ['a.jsonl', LINES],
  ['a.json', JSON.stringify(ROWS, null, 2)],
  ['a.json', ROWS.map((row) => JSON.stringify(row, null, 2)).join('\n')],
  ['a.ndjson', `\ufeff${LINES.replace('\n', '\r\n\r\n')}`],
  ['a.json', Buffer.from(`\ufeff${JSON.stringify(ROWS)}`, 'utf16le')],
  ['a.jsonl.gz', gzipSync(LINES)],
  ['a.log', LINES],
  ['a.jsonl', '{"town":"Ayr","size":4.5}\n{"size":NaN,"TOWN":"Bude"}'],
])('layout %#: %s', async (name, content) => {
  expect((await readFiles({ [name]: content })).rows).toEqual(ROWS);
});

test.each([
  ['7', '2.6', 'DOUBLE', 2.6],
  ['7', '1.0', 'DOUBLE', 1],
  ['7', '"00501"', 'VARCHAR', '00501'],
  ['7', '"NA"', 'BIGINT', null],
  ['7', 'true', 'VARCHAR', 'true'],
  ['7', '9007199254740993', 'BIGINT', 9007199254740993n],
  ['7', '12345678901234567891', 'VARCHAR', '12345678901234567891'],
  ['1.5', '9007199254740993', 'DECIMAL(38,1)', '9007199254740993.0'],
  ['1.5', '-Infinity', 'DOUBLE', -Infinity],
  ['"7"', '""', 'VARCHAR', ''],
  ['"a"', '"\\u00e9\\n\\""', 'VARCHAR', 'é\n"'],
  ['null', 'false', 'BOOLEAN', false],
  ['"2021-01-13"', '"2021-01-13T10:00:00"', 'TIMESTAMP', '2021-01-13 10:00:00'],
  ['"2021-01-13"', '"soon"', 'VARCHAR', 'soon'],
  ['[1]', '[2.6,null]', 'DOUBLE[]', [2.6, null]],
  ['[]', '[[1]]', 'BIGINT[][]', [[1]]],
  ['{"a":1}', '{"a":2.6,"b c":"x"}', 'STRUCT(a DOUBLE, "b c" VARCHAR)', { a: 2.6, 'b c': 'x' }],
  ['7', '{"a":[1.50]}', 'VARCHAR', '{"a":[1.50]}'],
  ['{}', '{}', 'VARCHAR', '{}'],
])('%s, then %s, is %s', async (usual, odd, type, value) => {
  const late = await readFiles(lines(...[...times(100, usual), odd].map((text) => `{"v":${text}}`)));
  expect([late.types.v, late.rows.at(-1)?.v]).toEqual([type, value]);
  const early = await readFiles(lines(...[odd, ...times(100, usual)].map((text) => `{"v":${text}}`)));
  expect([early.types.v, early.rows.toReversed()]).toEqual([type, late.rows]);
});

test('a late key is a column, and keys keep their order', async () => {
  const { columns, values } = await readFiles(lines(...times(20_000, '{"b":1,"2":2}'), '{"a":3,"A":4,"":5}'));
  expect(columns.map(({ name }) => name)).toEqual(['b', '2', 'a', 'A_2', 'column5']);
  expect(values.at(-1)).toEqual([null, null, 3, 4, 5]);
});

test('an array on one long line', async () => {
  const rows = Array.from({ length: 20_000 }, (_, id) => ({ id, ok: id % 2 === 0, text: `é\\${id}` }));
  expect((await readFiles({ 'a.json': JSON.stringify(rows) })).rows).toEqual(rows);
});

test('declared types', async () => {
  const types = { a: 'decimal(9,2)', b: 'text' };
  expect((await readFiles(lines('{"a":"1.25","b":1.50}'), { types })).values).toEqual([[1.25, '1.50']]);
  expect(await refusal(lines('{"a":1,"b":1}', '{"a":1.255}'), { types })).toContain('line 2: "1.255" doesn\'t fit');
});

test.each([
  ['{"a":1}\n{"a":2\n{"a":3}\n', 'a.json, line 2: not valid JSON, since a comma or } is missing: {"a":2'],
  ['{"a":1}\n{"a":1,"a":2}\n', 'line 2: not valid JSON, since the key "a" is there twice'],
  ['{"a":1}\n5\n', "line 2: the record isn't an object"],
  ['[\n{"a":1},\n{"a":\n2,}\n]', 'line 4: not valid JSON, since a key in double quotes is missing: 2,}'],
  ['[{"a":1},\n{"a":2}', 'line 2: not valid JSON, since the file ends before its array is closed'],
  [`{"a":${'['.repeat(5000)}`, 'nested more than 100 deep'],
  ['[]', 'a.json is empty'],
])('fault %#', async (text, message) => {
  expect(await refusal({ 'a.json': text })).toContain(message);
});

test('bad lines can be skipped', async () => {
  const { values, warnings } = await readFiles(lines('{"a":1}', '{"a":"x', '[]', '{"a":3}'), { bad_rows: 'skip' });
  expect(values).toEqual([[1], [3]]);
  expect(warnings[0]).toContain('skipped 2 bad rows, the first at data.jsonl, line 2');
});

test('skipping most lines fails', async () => {
  expect(await refusal(lines('{"a":1}', '{"a":', '[]'), { bad_rows: 'skip' })).toContain('2 of 3 rows');
});

test('a NUL in a key is left out of the name', async () => {
  const { rows } = await readFiles({ 'a.jsonl': '{"a\\u0000":1,"\\u0000":2,"a":3}' });
  expect(rows).toEqual([{ a: 1, column2: 2, a_2: 3 }]);
});

test.each(['double', 'bigint', 'decimal(9,2)'])('%s takes numbers in strings, however they are spelled', async (a) => {
  const lines = ['00', '-007', '7.', '+7.e1', '.5e1', '00.0', '$07'].map((text) => JSON.stringify({ a: text }));
  const { values } = await readFiles({ 'a.jsonl': lines.join('\n') }, { types: { a } });
  expect(values.flat()).toEqual([0, -7, 7, 70, 5, 0, 7]);
});
