import { describe, expect, test, vi } from 'vitest';
import { parse } from 'yaml';
import { parquet } from './parquet-files.js';
import { columnOf, readFiles, refusal, times } from './read-files.js';

vi.useFakeTimers({ toFake: ['Date'], now: new Date('2026-06-01') });

const table = (name: string, values: string[], delimiter = ',') => columnOf(values, delimiter).replace('value', name);
const last = ({ values }) => values.map((row) => row.at(-1));

/** Follows each setting that a message names, and gives the last column that it then reads with no warning. */
async function follow(message: string, files, options = {}) {
  const results = [];
  for (const [, setting] of message.matchAll(/`(\w+: [^`]+)`/g)) {
    const result = await readFiles(files, { ...options, ...parse(setting) });
    results.push(result.warnings.length === 0 ? last(result) : result.warnings);
  }
  return results;
}

async function doubt(files, options = {}) {
  const result = await readFiles(files, options);
  expect(result.warnings).toHaveLength(1);
  const [warning] = result.warnings;
  return { warning, read: last(result), hinted: await follow(warning, files, options) };
}

describe('codes that numbers would merge', () => {
  test.each([
    ['section', ['1.1', '1.9', '1.10']],
    ['x', ['1.1', '1.9', '1.10']],
    ['x', ['3.9', '3.10', '3.11']],
    ['x', ['2.20', '2.2']],
    ['icd_code', ['250.0', '250.00', '250.01']],
    ['pythonVersion', ['3.8', '3.10']],
    ['x', [...times(100, '1.25'), '1.1', ...times(100, '1.25'), '1.10']],
    ['x', [...times(50, '4.2'), ...times(100, '1.25'), '1.1', '1.10']],
    ['version', [...times(100, '1.25'), '1.3', '1.30']],
  ])('in %s get a warning (%#)', async (name, values) => {
    const { warning, hinted } = await doubt(table(name, values));
    expect(warning).toContain(`column "${name}" may hold codes`);
    expect(hinted).toEqual([values, values.map(Number)]);
  });

  test('across files and in folders', async () => {
    expect((await doubt({ 'a.csv': 'x\n1.1\n', 'b.csv': 'x\n1.10\n' })).hinted[0]).toEqual(['1.1', '1.10']);
    expect((await doubt({ 'v=1.1/a.csv': 'a\n1\n', 'v=1.10/a.csv': 'a\n2\n' })).hinted[0]).toEqual(['1.1', '1.10']);
  });
});

describe('commas in numbers', () => {
  test.each([
    ['x', ['101,102', '103,104,105'], [101102, 103104105]],
    ['x', ['23', '2,3', '24,5'], [23, 2.3, 24.5]],
    ['order_ids', ['1,200,300', '7'], [1200300, 7]],
    ['x', ['1,200,300', '2,150', '12'], [1200300, 2150, 12]],
    ['x', ['1,234,567', '2,345,678', '4,118,902'], [1234567, 2345678, 4118902]],
    ['x', ['3,415', '7,102,101'], [3415, 7102101]],
    ['x', ['2,131,264,455', '9'], [2131264455, 9]],
  ])('in %s, %j may be lists', async (name, values, numbers) => {
    const { warning, hinted } = await doubt(table(name, values));
    expect([warning, hinted]).toEqual([expect.stringContaining('may hold lists'), [values, numbers]]);
  });

  test('in one column with no name may be between fields', async () => {
    const { hinted } = await doubt('10\n20,10\n30,25\n40\n');
    expect(hinted).toEqual([
      ['10', '20,10', '30,25', '40'],
      [10, 20.1, 30.25, 40],
    ]);
    expect((await readFiles('height\n10\n20,10\n30,25\n40\n')).warnings).toEqual([]);
  });

  test('group thousands in dollars, with no doubt', async () => {
    const result = await readFiles(table('x', ['$1,200', '$5']), { types: { x: 'double' } });
    expect([last(result), result.warnings]).toEqual([[1200, 5], []]);
  });

  test('a point before three digits of an amount in euros may group thousands', async () => {
    const types = { x: 'double' };
    const { read, hinted } = await doubt(table('x', ['1.200 €', '350 €']), { types });
    expect([read, ...hinted]).toEqual([
      [1.2, 350],
      [1.2, 350],
      [1200, 350],
    ]);
    for (const values of [['$1.459'], ['1.200 €', '3.5 €'], ['1.125%']])
      expect((await readFiles(table('x', values), { types })).warnings).toEqual([]);
  });

  test.each([
    [',', ['1.470', '776']],
    ['\t', ['1.470', '776']],
    [',', [...times(300, '1.470'), ...times(300, '5'), '1.470', '776', ...times(9000, '0')]],
  ])('a point before three digits may group thousands beside hundreds (%#)', async (delimiter, values) => {
    const { warning, read, hinted } = await doubt(table('x', values, delimiter));
    expect(warning).toContain('"1.470" (data.csv, line 2), which was read as 1.470 but can be 1470');
    const grouped = values.map((value) => Number(value.replace('.', '')));
    expect([read, ...hinted]).toEqual([values.map(Number), values.map(Number), grouped]);
  });

  test.each([[['1.470', '0', '1']], [['1.470', '-999']], [['1.470', '776', '0.125']], [['1.470', '776', '2.5']]])(
    'the points in %j raise no doubt',
    async (values) => {
      expect((await readFiles(table('x', values))).warnings).toEqual([]);
    },
  );

  test.each([
    [';', '1.470', [1.47, 1470]],
    ['|', '1,470', [1470, 1.47]],
  ])('between %s, %s groups thousands beside hundreds', async (delimiter, value, readings) => {
    const { warning, read, hinted } = await doubt(table('x', [value, '776'], delimiter));
    expect(warning).toContain('which was read as 1470 but can be 1.470');
    expect([read[0], ...hinted.slice(0, 2).map(([first]) => first)]).toEqual([1470, ...readings]);
  });

  test.each([1, 100])('group thousands beside a whole number, after %d of them', async (amount) => {
    const { warning, read, hinted } = await doubt(table('total', [...times(amount, '19,582'), '776']));
    expect(warning).toContain('"19,582" (data.csv, line 2), which was read as 19582 but can be 19.582');
    expect([read, ...hinted].map((values) => values.slice(-2))).toEqual([
      [19582, 776],
      [19582, 776],
      [19.582, 776],
      ['19,582', '776'],
    ]);
  });

  test.each([
    [
      table('x', ['19,582', '776'], ';'),
      [
        [19582, 776],
        [19.582, 776],
      ],
    ],
    [table('x', ['01/02/2021']), [['2021-02-01'], ['2021-01-02']]],
  ])('two readings of %j are each had by their hint', async (text, readings) => {
    expect(await follow(await refusal(text), text)).toEqual(readings);
  });
});

describe('short dates', () => {
  test('and the dates that stand for "never" are told apart', async () => {
    expect((await readFiles(table('x', ['9999-12-31', '4712-12-31', '3000-01-01']))).warnings).toEqual([]);
  });

  test.each([
    [
      ['20-11-45', '30-12-08'],
      ['2045-11-20', '2008-12-30'],
    ],
    [
      ['20.11.99', '30.12.08'],
      ['1999-11-20', '2008-12-30'],
    ],
    [
      ['4711-01-02', '7732-12-5'],
      ['4711-01-02', '7732-12-05'],
    ],
  ])('%j may be codes', async (values, dates) => {
    expect((await doubt(table('x', values))).hinted).toEqual([values, dates]);
  });

  test.each([
    [
      ['6/17/47', '5/20/99'],
      ['1947-06-17', '1999-05-20'],
      ['2047-06-17', '1999-05-20'],
    ],
    [
      ['17-Jun-47', '1-May-05'],
      ['1947-06-17', '2005-05-01'],
      ['2047-06-17', '2005-05-01'],
    ],
    [
      ['17-06-30', '20-05-99'],
      ['1930-06-17', '1999-05-20'],
      ['2030-06-17', '1999-05-20'],
    ],
  ])('%j may be of the last century', async (values, past, future) => {
    expect((await doubt(table('born', values))).hinted).toEqual([past, future, values]);
  });

  test('inside a JSON value, the hint names the column', async () => {
    const { hinted } = await doubt({ 'a.jsonl': '{"a":{"b":"6/17/47"}}' });
    expect(hinted).toEqual([[{ b: '1947-06-17' }], [{ b: '2047-06-17' }], ['{"b":"6/17/47"}']]);
  });
});

test.each([
  ['price', ['1.1', '1.10', '1.9'], 'DOUBLE'],
  ['x', ['1.1', '1.10', '2.05'], 'DOUBLE'],
  ['x', ['1.5', '1.50', '0.0', '0.00'], 'DOUBLE'],
  ['x', ['1.10', '2.5'], 'DOUBLE'],
  ['x', [...times(100, '1.25'), '2.05', '1.1', '1.10'], 'DOUBLE'],
  ['version', ['1.1', '1.2', '2.0'], 'DOUBLE'],
  ['x', ['2,192,098', '983,727'], 'BIGINT'],
  ['x', ['1,234,567', '12,845,678', '999'], 'BIGINT'],
  ['x', ['1,200,300', '4,000'], 'BIGINT'],
  ['x', ['100,000', '250,000,000'], 'BIGINT'],
  ['x', ['1,23,456'], 'BIGINT'],
  ['x', ['2,5', '3,05'], 'DOUBLE'],
  ['price', ['2,5', '3,75'], 'DOUBLE'],
  ['x', ['1/13/21', '5/20/99'], 'DATE'],
  ['x', ['1/13/21', '5/20/31'], 'DATE'],
  ['date', ['20-11-99', '30-12-08'], 'DATE'],
  ['x', Array.from({ length: 15 }, (_, index) => `${index + 13}-01-99`), 'DATE'],
])('ordinary values in %s get no warning (%#)', async (name, values, type) => {
  expect(await readFiles(table(name, values))).toMatchObject({ types: { [name]: type }, warnings: [] });
});

describe('units', () => {
  test.each([
    ['double', ['$12.50', '-$3', '$-4', '($1,234.50)', '$ (2)', '7', 'NA'], [12.5, -3, -4, -1234.5, -2, 7, null]],
    ['double', ['12,50 €', '1.234,5\u00a0€', '€3'], [12.5, 1234.5, 3]],
    ['double', ['5%', '-0.5 %'], [5, -0.5]],
    ['decimal(9,2)', ['USD 12.50', '3 USD'], [12.5, 3]],
    ['integer', ['R$5', 'R$ 6.00'], [5, 6]],
  ])('%s takes %j', async (type, values, numbers) => {
    const declared = await readFiles(columnOf(values), { types: { value: type } });
    expect([last(declared), declared.warnings]).toEqual([numbers, []]);
    expect(declared.info).toMatch(/amounts with|5% as 5/);
    expect(last(await readFiles(columnOf(values)))).toEqual(values);
  });

  test.each(['$', '5 KGS.', '5 ABC', '$5%', '-$-5', '$2.5', '$2.600'])('an integer refuses %s', async (text) => {
    expect(await refusal(columnOf(['$1', text]), { types: { value: 'int' } })).toContain("doesn't fit INTEGER");
  });

  test.each([
    ['$1.5', '€1.5'],
    ['5.5%', '0.5'],
    ['0.5', '5.5%'],
  ])('%s, then %s, gets a warning', async (usual, odd) => {
    const values = [...times(100, usual), odd];
    const { warning, hinted } = await doubt(columnOf(values), { types: { value: 'double' } });
    expect([warning, hinted]).toEqual([expect.stringContaining('mixes units'), [values]]);
  });
});

describe('files whose columns differ', () => {
  test.each([
    ['csv', async (name: string, n: number) => `id,${name}\n${n},${n}0\n`],
    ['parquet', (name: string, n: number) => parquet(`select ${n} as id, ${n}0 as ${name}`)],
  ])('a renamed column in %s', async (suffix, write) => {
    const files = { [`a.${suffix}`]: await write('fare_amt', 1), [`b.${suffix}`]: await write('fare_amount', 2) };
    const { warning, hinted } = await doubt(files);
    expect(warning).toContain(`fare_amt in a.${suffix}, but fare_amount in b.${suffix}`);
    expect(hinted).toEqual([[10, 20]]);
    expect((await readFiles(files, { types: { fare_amt: 'int', fare_amount: 'int' } })).warnings).toEqual([]);
  });

  test.each([
    [{ 'a.csv': 'id,fare\n1,10\n', 'b.csv': 'price,id\n20,2\n' }],
    [{ 'a.csv': 'id\n0\n', 'b.csv': 'id,fare\n1,10\n', 'c.csv': 'id,price\n2,20\n' }],
    [{ 'a.jsonl': '{"id":1,"fare":10}', 'b.jsonl': '{"id":2,"price":20}' }],
  ])('one that `columns` would not mend: %j', async (files) => {
    const { warning, hinted } = await doubt(files);
    expect([warning, hinted]).toEqual([expect.stringMatching(/fare in .*, but price in .*under `types`/), []]);
    const apart = await readFiles(files, { types: { fare: 'int', price: 'int' } });
    expect([apart.warnings, apart.values.at(-1)]).toEqual([[], [2, null, 20]]);
  });

  test('an added column is only noted, and optional keys not even that', async () => {
    expect(await readFiles({ 'a.csv': 'id\n1\n', 'b.csv': 'id,Tip\n2,3\n' })).toMatchObject({
      warnings: [],
      infos: ['columns that some files lack are null there: Tip (a.csv)'],
    });
    const sparse = { 'a.jsonl': '{"id":1,"a":1}\n{"id":2}', 'b.jsonl': '{"id":3,"b":1}\n{"id":4}' };
    expect(await readFiles(sparse)).toMatchObject({ warnings: [], infos: [] });
  });

  test('a column that a folder gives is not missing', async () => {
    const { values, infos } = await readFiles({ 'y=1/a.csv': 'id,y\n7,1\n', 'y=2/a.csv': 'id\n8\n' });
    expect([values.flat(), infos]).toEqual([[7, 1, 8, 2], []]);
  });

  test('`columns` mends a file with no header', async () => {
    const files = { 'a.csv': 'a,b\n1,2\n', 'b.csv': '3,4\n' };
    expect((await doubt(files)).warning).toContain('set `columns` if a header is missing');
    expect(await readFiles(files, { columns: ['a', 'b'] })).toMatchObject({
      warnings: [],
      values: [
        [1, 2],
        [3, 4],
      ],
    });
  });
});

describe('an option that reaches further than was meant', () => {
  test('`decimal` is said to hold for other columns too', async () => {
    const content = 'town,people,lat\nA,1.470,52.520\nB,776,48.137\n';
    expect((await readFiles(content)).warnings).toEqual([expect.stringMatching(/"people".*also holds for lat$/)]);
    expect((await readFiles(content, { decimal: ',' })).info).toContain('thousands separators in people, lat');
    expect((await readFiles(content, { types: { people: 'decimal(9,3)' } })).warnings).toEqual([]);
  });

  test('a `date_format` of digits names its columns, and warns of unlikely years', async () => {
    const content = 'month,customer\n202101,100112\n202102,100203\n';
    const { warning, hinted } = await doubt(content, { date_format: '%Y%m' });
    expect([warning, hinted[0]]).toEqual([expect.stringContaining('"customer" fits `date_format`'), [100112, 100203]]);
    expect((await readFiles(content, { date_format: '%Y%m' })).info).toContain('could be numbers in month, customer');
  });
});

test.each([
  [table('x', ['1.5', '-999', '-999.0', '-999.000']), [1.5, null, null, null]],
  [table('x', ['1,5', '-999,00'], ';'), [1.5, null]],
  [{ 'a.json': '{"x":1.5}\n{"x":-999.0}' }, [1.5, null]],
  [table('x', ['a', '-999', '-999.0']), ['a', null, '-999.0']],
])('a whole number under `nulls` is missing among numbers however it is printed (%#)', async (files, values) => {
  expect(last(await readFiles(files, { nulls: ['-999'] }))).toEqual(values);
});

test.each([
  ['13/01/21', 'date'],
  ['1/2/21 10:00', 'timestamp'],
  ['10:30:00 PM', 'time'],
])("Parquet's text %s is refused as a %s, which the engine would misread", async (text, type) => {
  const files = { 'a.parquet': await parquet(`select '${text}' as t`) };
  expect(await refusal(files, { types: { t: type } })).toContain(`"${text}" in column "t" doesn't fit`);
});

test('a whole number under `nulls` leaves thousands alone', async () => {
  expect(last(await readFiles(table('x', ['-1.000', '1.250,50', '-1'], ';'), { nulls: [-1] }))).toEqual([
    -1000,
    1250.5,
    null,
  ]);
});

test("Parquet's text may end in the name of a zone", async () => {
  const files = { 'a.parquet': await parquet("select '2021-01-13 22:30:00 Europe/Amsterdam' as t") };
  expect(last(await readFiles(files, { types: { t: 'timestamp' } }))).toEqual(['2021-01-13 21:30:00']);
});
