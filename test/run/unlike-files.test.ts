import { describe, expect, test } from 'vitest';
import { EachFile, type Files } from '../support/each-file.js';
import { errorsOf } from '../support/workspace.js';

/** The rows and the warnings of a plain read, once `each: file` has given the same. */
async function read(files: Files, options = {}) {
  const space = await new EachFile(options).add(files);
  const { table, warnings } = await space.plain();
  await space.go();
  expect(await space.stored()).toEqual(table);
  expect(space.warnings).toEqual(warnings.map((warning) => expect.stringContaining(warning)));
  expect(space.warnings.join()).not.toMatch(/(\w+\.csv): \1/);
  return { table, rows: table.rows.map((row) => Object.values(row).join('|')), warnings };
}

describe('columns in another order', () => {
  const swapped = { 'a.csv': 'id,fare_amt,tip_amt\n1,10,1\n', 'b.csv': 'id,tip_amount,fare_amount\n2,2,20\n' };

  test('are not offered names by position', async () => {
    expect((await read(swapped)).warnings).toEqual([expect.stringContaining('coalesce()')]);
  });

  test.each<[string, Files]>([
    ['renamed', swapped],
    ['partly renamed', { ...swapped, 'b.csv': 'id,tip_amt,price\n2,2,20\n' }],
    ['in Parquet', { 'a.parquet': 'select 1 id, 10 fare, 1 tip', 'b.parquet': 'select 2 id, 2 tip, 20 price' }],
  ])('get a warning under `columns`: %s', async (_how, files) => {
    const { warnings } = await read(files, { columns: ['x', 'y', 'z'] });
    expect(warnings).toEqual([expect.stringMatching(/renames by position, but "tip\w*" in b\./)]);
  });

  test.each<[Files, string[]]>([
    [{ 'a.json': '{"id":1,"fare":30}\n{"id":2,"tip":3,"fare":40}' }, ['id=1 fare=30 tip=null', 'id=2 fare=40 tip=3']],
    [
      { 'a.json': '{"id":1,"fare":30}', 'b.json': '{"id":2,"tip":3,"fare":40}' },
      ['id=1 fare=30 tip=null', 'id=2 fare=40 tip=3'],
    ],
    [{ 'a.json': '{"fare":30,"id":1,"tip":2}' }, ['id=1 tip=2 fare=30']],
    [{ 'a.json': '{"id":1,"fare":2,"total":30}' }, ['id=1 tip=2 fare=30']],
  ])('keep their names in JSON, if `columns` lists every key of the first record (%#)', async (files, expected) => {
    const { table } = await read(files, { columns: ['id', 'tip', 'fare'] });
    expect(
      table.rows.map((row) =>
        Object.entries(row)
          .map(([name, value]) => `${name}=${value}`)
          .join(' '),
      ),
    ).toEqual(expected);
  });

  test('follow a first file of another format', async () => {
    const files = { 'a.csv': 'id,amt,tax\n1,100,5\n', 'b.parquet': 'select 2 id, 6 tax, 200 amt' };
    const space = await new EachFile({ columns: ['k', 'net', 'vat'] }).add(files);
    await space.go();
    expect((await space.table('whole')).at(-1)).toEqual({ k: 2, net: 200, vat: 6 });
  });

  test('get a warning in one Parquet file that has a listed name elsewhere', async () => {
    const { warnings } = await read({ 'a.parquet': 'select 100 amt, 1 id' }, { columns: ['id', 'amount'] });
    expect(warnings).toEqual([expect.stringContaining('has "id" in another place')]);
  });

  test('are not seen in a header that is only translated', async () => {
    const files = { 'a.csv': 'name,date,total\nAnn,x,1\n', 'b.csv': 'nom,jour,somme\nBob,y,2\n' };
    expect((await read(files, { columns: ['x', 'y', 'z'] })).warnings).toEqual([]);
  });

  test.each([[['x', 'y']], [['a', 'b']]])('are matched by name in Parquet, under %j', async (columns) => {
    const files = { 'a.parquet': "select 1 a, 't' b", 'b.parquet': "select 'u' b, 10 a" };
    expect(await read(files, { columns })).toMatchObject({ rows: ['1|t', '10|u'], warnings: [] });
  });
});

describe('a last row', () => {
  const MONTH = 'day,sum\n2021-01-13,1\n2021-01-14,2\nTotal,3\n';

  test.each(['Total,0', 'Total,$0.00', 'No records found', 'No data available.,'])(
    'that is all an empty month has is left out: %s',
    async (line) => {
      const files = { 'a.csv': MONTH, 'b.csv': `day,sum\n${line}\n` };
      expect(await read(files)).toMatchObject({ rows: ['2021-01-13|1', '2021-01-14|2'], warnings: [] });
    },
  );

  test('that is all a file has stays with `subtotals: keep`', async () => {
    expect((await read({ 'a.csv': 'firm,sales\nTotal,0\n' }, { subtotals: 'keep' })).rows).toEqual(['Total|0']);
  });

  test('in doubt gets a warning that `footer` cuts every file, and `subtotals: skip` takes only the totals', async () => {
    const files = { 'a.csv': 'what,sum\ntea,2\nTotal,2\n', 'b.csv': 'what,sum\ntea,7\nbus,8\n' };
    expect((await read(files)).warnings).toEqual([expect.stringMatching(/`footer: 1`.*in every file/)]);
    expect(await read(files, { subtotals: 'skip' })).toMatchObject({ rows: ['tea|2', 'tea|7', 'bus|8'], warnings: [] });
  });

  test('called Total that is more than all the others together gets a warning', async () => {
    const { warnings } = await read({ 'a.csv': 'what,sum\ntea,10\nbus,20\ncab,30\nTotal,66\n' });
    expect(warnings).toEqual([expect.stringContaining('may be a row of totals')]);
  });
});

describe('files that are written in different ways', () => {
  test.each<[Files, object]>([
    [{ 'a.csv': 'k,v\na,"19,582"\nb,776\n', 'b.csv': 'k;v\nc;1,5\n' }, { decimal: '.' }],
    [{ 'a.csv': 'k,v\na,13/01/2021\n', 'b.csv': 'k,v\nb,01/13/2021\n' }, { date_format: '%d/%m/%Y' }],
  ])('get a warning where an option makes text of a column (%#)', async (files, options) => {
    expect((await read(files, options)).warnings).toEqual([expect.stringContaining('in only some files')]);
    expect((await read(files, { ...options, types: { v: 'text' } })).warnings.join()).not.toContain('only some');
  });

  test.each<[Files, string[], number]>([
    [{ 'a.csv': 'k;v\na;1.470\n', 'b.csv': 'k;v\nc;776\n' }, ['a|1470', 'c|776'], 1],
    [{ 'a.csv': 'k,v\na,1.470\nb,776\n', 'b.csv': 'k,v\nc,2.5\n' }, ['a|1.47', 'b|776.0', 'c|2.5'], 0],
    [{ 'v=1.470/a.csv': 'k\n1\n', 'v=776/a.csv': 'k\n2\n' }, ['1|1.47', '2|776.0'], 1],
  ])('raise a doubt of thousands once, or settle it (%#)', async (files, expected, doubts) => {
    const { rows, warnings } = await read(files);
    expect([rows, warnings.length]).toEqual([expected, doubts]);
  });

  test('get a warning where only some Parquet files have a time zone', async () => {
    const files = {
      'a.parquet': "select timestamp '2021-01-13 10:00' t",
      'b.parquet': "select timestamptz '2021-01-13 10:00:00+02' t",
    };
    expect((await read(files)).warnings).toEqual([expect.stringContaining('a time zone in only some files')]);
    expect((await read(files, { types: { t: 'timestamptz' } })).warnings).toEqual([]);
  });

  test('are not offered one option without a word of the others', async () => {
    const days = ['13/01/2021', '01/13/2021', '02/03/2021'];
    const space = await new EachFile().add(Object.fromEntries(days.map((day, at) => [`${at}.csv`, `v,n\n${day},1\n`])));
    const hint = expect.stringContaining('a stage of its own');
    await expect(space.plain()).rejects.toMatchObject({ details: { hint } });
    expect(await space.attempt().then(errorsOf, (error) => JSON.stringify(error.diagnostics))).toEqual(hint);
  });
});

test('folders whose names would merge as numbers get a warning', async () => {
  const { warnings } = await read({ 's=1.1/a.csv': 'v\n1\n', 's=1.10/a.csv': 'v\n2\n' });
  expect(warnings).toEqual([expect.stringContaining('may hold codes')]);
});

test.each<Files>([
  { 'a.csv': 'id,v\n1,-999.0\n', 'b.csv': 'id,v\n2,3\n' },
  { 'a.json': '{"id":1,"v":-999.0}', 'b.json': '{"id":2,"v":3}' },
])('a file with nothing but another spelling of a null takes its type from the others (%#)', async (files) => {
  expect((await read(files, { nulls: [-999] })).rows).toEqual(['1|', '2|3']);
});
