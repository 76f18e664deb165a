import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { readFiles, refusal } from './read-files.js';

const TOWNS = [
  { town: 'Ayr', size: 4.5 },
  { town: 'Bude', size: 12 },
];

describe('layouts', () => {
  test.each([
    ['plain', 'town,size\nAyr,4.5\nBude,12\n', ''],
    ['no last line end', 'town,size\nAyr,4.5\nBude,12', ''],
    ['CRLF', 'town,size\r\nAyr,4.5\r\nBude,12\r\n', ''],
    ['CR', 'town,size\rAyr,4.5\rBude,12\r', ''],
    ['mixed line ends', 'town,size\nAyr,4.5\r\nBude,12\r', ''],
    ['all quoted, after a mark', '\ufeff"town","size"\n"Ayr","4.5"\n"Bude","12"\n', ''],
    ['semicolons', 'town;size\nAyr;4.5\nBude;12\n', 'semicolons between fields'],
    ['tabs', 'town\tsize\nAyr\t4.5\nBude\t12\n', 'tabs between fields'],
    ['pipes', 'town|size\nAyr|4.5\nBude|12\n', 'pipes between fields'],
    ['a sep line', 'sep=^\ntown^size\nAyr^4.5\nBude^12\n', '"^" between fields'],
    ['a delimiter after every line', 'town,size,\nAyr,4.5,\nBude,12,\n', 'a trailing delimiter'],
    ['a delimiter after every row', 'town,size\nAyr,4.5,\nBude,12,\n', 'a trailing delimiter'],
    ['a delimiter after the header', 'town,size,\nAyr,4.5\nBude,12\n', 'a trailing delimiter'],
    ['spaces', ' town , size\n "Ayr" , 4.5\nBude\t,12 \n', 'spaces around values'],
    ['a title', 'Towns\ntown,size\nAyr,4.5\nBude,12\n', '1 title line above the table'],
    ['padded titles', 'Our towns,\nMarch,\n,\ntown,size\nAyr,4.5\nBude,12\n', '2 title lines above the table'],
    ['comments', '# made by a, b, c\ntown,size\nAyr,4.5\nBude,12\n', '1 title line above the table'],
    ['empty rows', '\n\ntown,size\n\nAyr,4.5\n,\n  \nBude,12\n,,,\n', '4 empty rows'],
    ['an empty last line', 'town,size\r\nAyr,4.5\r\nBude,12\r\n\r\n', '1 empty row'],
    ['Ctrl-Z at the end', 'town,size\nAyr,4.5\nBude,12\n\x1a', '1 empty row'],
  ])('%s', async (_, text, note) => {
    const { rows, infos } = await readFiles(text);
    expect(rows).toEqual(TOWNS);
    expect(infos).toEqual(note ? [`detected ${note}`] : []);
  });

  test('a title with commas above a table with semicolons', async () => {
    expect((await readFiles('Towns, by size\n\ntown;size\nAyr;4,5\nBude;12\n')).rows).toEqual(TOWNS);
  });

  test('a block of account details above the table', async () => {
    const { rows } = await readFiles('Account;123\nFrom;2021-01-01\n\nday;to;note;sum\n2021-01-02;Ann;rent;5\n');
    expect(rows).toEqual([{ day: '2021-01-02', to: 'Ann', note: 'rent', sum: 5 }]);
  });

  test('quotes keep delimiters, line ends, quotes and spaces', async () => {
    const { values } = await readFiles('a,b\n"x,y","one\r\ntwo\n"\n" ""hi"" ",5" disk\n');
    expect(values).toEqual([
      ['x,y', 'one\r\ntwo\n'],
      [' "hi" ', '5" disk'],
    ]);
  });

  test("quotes escaped in Spark's way, however late", async () => {
    const { values, info } = await readFiles(`a,b\n${'1,"x"\n'.repeat(500)}2,"say \\"hi\\" now"\n`);
    expect(values.at(-1)).toEqual([2, 'say "hi" now']);
    expect(info).toContain('backslash');
  });

  test('a backslash before a closing quote is text', async () => {
    expect((await readFiles('a,b\n"C:\\dir\\",1\n')).values).toEqual([['C:\\dir\\', 1]]);
  });

  test('empty and repeated names become distinct', async () => {
    const { types, info } = await readFiles(',a,A,a_2,"it\'s ""b"""\n1,2,3,4,5\n');
    expect(Object.keys(types)).toEqual(['column1', 'a', 'A_3', 'a_2', 'it\'s "b"']);
    expect(info).toContain('column1, A_3');
  });

  test('a last column with no name is kept if it ever has a value', async () => {
    const { rows } = await readFiles(`a,b,\n${'1,2,\n'.repeat(500)}1,2,x\n`);
    expect(rows.at(-1)).toEqual({ a: 1, b: 2, column3: 'x' });
  });

  test('a first row of values is data', async () => {
    const { rows, info } = await readFiles('Ayr,4.5\nBude,12\n');
    expect(rows[0]).toEqual({ column1: 'Ayr', column2: 4.5 });
    expect(info).toBe('detected no header');
  });

  test("a row that may be units, or a total that doesn't add up, stays, and is pointed out", async () => {
    const units = await readFiles('town,size\n,km\nAyr,4.5\nBude,12\n');
    expect([units.values[0], units.info]).toEqual([[null, 'km'], expect.stringContaining('words above the values')]);
    expect((await readFiles('id,size\n1,2\n2,3\nTotal,9\n')).info).toContain('id as text because of "Total" (line 4)');
  });

  test('a NUL in a field is kept', async () => {
    expect((await readFiles('town,size\nAyr\0,4.5\n')).values).toEqual([['Ayr\0', 4.5]]);
  });

  test('years in a row are names', async () => {
    expect((await readFiles('land,2019,2020\nPeru,1,2\n')).rows).toEqual([{ land: 'Peru', 2019: 1, 2020: 2 }]);
  });

  test('one column', async () => {
    expect((await readFiles('size\n4,5\n\n""\n12,25\n')).values).toEqual([[4.5], [null], [12.25]]);
    expect((await readFiles('name\nAnn Lee\n"Lee, Ann"\n')).values).toEqual([['Ann Lee'], ['Lee, Ann']]);
  });

  test('only a header', async () => {
    const { rows, types } = await readFiles('a,b', { types: { b: 'date' } });
    expect([rows, types]).toEqual([[], { a: 'VARCHAR', b: 'DATE' }]);
  });

  test('hundreds of columns, with a late surprise at the edge of a pattern', async () => {
    const row = (odd: string) => Array.from({ length: 320 }, (_, index) => (index === 49 ? odd : '7')).join(',');
    const names = Array.from({ length: 320 }, (_, index) => `n${index}`);
    const { rows } = await readFiles(`${names}\n${`${row('7')}\n`.repeat(100)}${row('7.5')}\n`);
    expect(rows.at(-1)).toMatchObject({ n49: 7.5, n319: 7 });
  });

  test('a row of several megabytes', async () => {
    const { values } = await readFiles(`a,b\n1,"${'é,'.repeat(1_500_000)}"\n2,x\n`);
    expect(values.map(([a, b]) => [a, String(b).length])).toEqual([
      [1, 3_000_000],
      [2, 1],
    ]);
  });
});

describe('options', () => {
  test.each([
    [{ delimiter: ' ' }, 'town size\nAyr 4.5\nBude 12\n'],
    [{ delimiter: '||' }, 'town||size\nAyr||4.5\nBude||12\n'],
    [{ delimiter: 'tab' }, 'town\tsize\nAyr\t4.5\nBude\t12\n'],
    [{ quote: "'" }, "town,size\n'Ayr',4.5\nBude,12\n"],
    [{ skip: 2 }, 'a,"b\n1,2\ntown,size\nAyr,4.5\nBude,12\n'],
    [{ header: false, columns: ['town', 'size'] }, 'Ayr,4.5,\nBude,12,\n'],
    [{ header: true, columns: ['town', 'size'] }, '1,2\nAyr,4.5\nBude,12\n'],
  ])('%j', async (options, text) => {
    const { rows, infos } = await readFiles(text, options);
    expect([rows, infos]).toEqual([TOWNS, []]);
  });

  test('columns alone renames a header, or names a file that has none', async () => {
    const columns = ['town', 'size'];
    expect((await readFiles('a,b\nAyr,4.5\nBude,12\n', { columns })).rows).toEqual(TOWNS);
    expect((await readFiles('Ayr,4.5\nBude,12\n', { columns })).rows).toEqual(TOWNS);
    expect(await refusal('a,b,c\n1,2,3\n', { columns })).toContain('gives 2 names, but data.csv has 3 columns');
  });

  test('whole lines as text', async () => {
    const options = { delimiter: '|', columns: ['line'], quote: '', trim: false };
    expect((await readFiles('-1.50,2.0\n "a",b \n', options)).values).toEqual([['-1.50,2.0'], [' "a",b ']]);
  });
});

describe('malformed rows', () => {
  test.each([
    ['a cut-off row', 'a,b,c\n1,2,3\n4,5', 'data.csv, line 3: the row has 2 fields where 3 are expected: 4,5'],
    ['rows that widen', 'a,b\n1,2\n3,4,x\n5,6,y\n7,8,z\n9,9,w\n', 'line 3: the row has 3 fields'],
    ['rows of words that widen', 'a,b\nc,d\ne,f,g\nh,i,j\nk,l,m\n', 'line 3: the row has 3 fields'],
    ['a stray comma before an empty field', 'a,b,c\n1,x,\n2,y,z,\n', 'line 3: the row has 4 fields'],
    ['a late row, after quoted line ends', `a,b\n1,"x\ny"\n${'1,z\r\n'.repeat(30_000)}oops\n`, 'line 30004: '],
    ['an open quote', 'a,b\n1,"x\n2,y\n', 'line 2: a quote is never closed: 1,"x'],
    ['an open quote in the header', 'a,"b\n1,2\n', 'line 1: a quote is never closed'],
    ['text after a quote', 'a,b\n1,"x" y\n', 'line 2: text follows a closing quote'],
    ['a table under an unclear title', 'Names\na;b\nc;d\ne;f\n', 'set `skip`'],
    ['control characters', 'a,b\n1,2\n\x1b[2J\n', ': \\u001b[2J'],
    ['no bytes', '', 'data.csv is empty'],
    ['only blank lines', '\ufeff\n \n', 'data.csv is empty'],
  ])('%s', async (_, text, message) => {
    expect(await refusal(text)).toContain(message);
  });

  test('a row past the limit', async () => {
    expect(await refusal(`a,b\n1,${'x'.repeat(33_000_000)}\n`)).toMatch(/line 2: .* limit of 32 million characters/);
  });

  test('bad_rows: skip keeps them aside, and their values out of the types', async () => {
    const text = 'a,b\n1,2\n=x\nw,"y\n3,4\nz,4.5\n5,6\n';
    const { values, warnings, attachments } = await readFiles(text, { bad_rows: 'skip', types: { b: 'bigint' } });
    expect(values.flat()).toEqual([1, 2, 3, 4, 5, 6]);
    expect(warnings).toEqual([expect.stringContaining('skipped 3 bad rows, the first at data.csv, line 3')]);
    const kept = await readFiles(readFileSync(attachments[0]));
    expect(kept.rows.map(({ line, text }) => [line, text])).toEqual([
      [3, "'=x"],
      [4, 'w,"y'],
      [6, 'z,4.5'],
    ]);
  });

  test('bad_rows: skip leaves nothing behind for a sound file', async () => {
    const { warnings, attachments } = await readFiles('a;b\n1;2,5\n', { bad_rows: 'skip' });
    expect([warnings, attachments]).toEqual([[], []]);
  });
});

test('a column of only "12,426" follows one that has "6,718" beside 776', async () => {
  const { values, warnings } = await readFiles('state,a,all\nAL,"6,718","12,426"\nAK,776,"1,158"\n');
  expect(values.flat()).toEqual(['AL', 6718, 12_426, 'AK', 776, 1158]);
  expect(warnings.join()).toContain('`decimal: "."`');
  expect(await refusal('state,a,all\nAL,6,"12,426"\nAK,776,"1,158"\n')).toContain('two readings');
});
