import { describe, expect, test } from 'vitest';
import { lines, refusal, remedies, short, tableOf } from './read-files.js';

const PUPILS = ['Ann', 'Bob', 'Cy', 'Dee', 'Eli'];
const MARKS = lines(5, (at) => `${PUPILS[at]},S${at}x,1${at},2${at}`);

/** How many rows each of a warning's remedies gives, if it ends the warning. */
async function rowsByRemedy(content: string, said: string) {
  const { warnings } = await tableOf(content);
  expect(warnings).toEqual([expect.stringContaining(said)]);
  const tables = await Promise.all(remedies(warnings[0]).map((options) => tableOf(content, options)));
  expect(tables.flatMap((each) => each.warnings)).toEqual([]);
  return tables.map(({ table }) => table.length - 1);
}

describe('a first row that is unlike all the others gets a warning', () => {
  test.each([
    ['full marks', `pupil,code,essay,quiz\nPoints Possible,,30,40\n${MARKS}`],
    ['full marks in brackets', `pupil,code,essay,quiz\n(out of),-,30,40\n${MARKS}`],
    ['amounts with no labels', `pupil,code,essay,quiz\n,,30,40\n${MARKS}`],
    [
      'remarks for amounts, and no code',
      `pupil,code,essay,quiz,age\nDue,,Monday,Friday,9\n${MARKS.replaceAll('\n', ',9\n')}`,
    ],
    ['the name of the labels', `,Course,essay,quiz\n,NAME,,\n${lines(5, (at) => `,${PUPILS[at]},1${at},2${at}`)}`],
  ])('%s', async (_what, content) => {
    expect(await rowsByRemedy(content, 'is unlike the other rows')).toEqual([5, 6]);
  });

  test.each([
    [
      'a series that has no first change',
      `day,price,change,rate\n2021-01-13,5,,\n${lines(5, (at) => `2021-01-2${at},6,1,0.2`)}`,
    ],
    ['a pupil who was away', `pupil,code,essay,quiz\nFay,S9x,,\n${MARKS}`],
    ['a root that has no parent', `id,parent,name\n1,,top\n${lines(5, (at) => `${at + 2},1,leaf`)}`],
    ['a pupil with nothing but a name', `pupil,code,essay,quiz\nFay,,,\n${MARKS}`],
    [
      'an opening balance',
      `day,ref,text,left\n,,Opening balance,100\n${lines(5, (at) => `2021-01-2${at},r${at},pay,10${at}`)}`,
    ],
    ['a series that has no earlier values', `lag1,lag2,y\n,,5\n${lines(5, (at) => `${at + 5},${at},${at + 6}`)}`],
    ['the head of a firm', `boss_id,boss,name,role\n,,Fay,CEO\n${lines(5, (at) => `1,Fay,${PUPILS[at]},Dev`)}`],
    ['a pupil named Max', `pupil,code,essay,quiz\nMax,S9x,30,40\n${MARKS}`],
  ])('but not %s', async (_what, content) => {
    const { table, warnings } = await tableOf(content);
    expect([table.length - 1, warnings]).toEqual([6, []]);
  });
});

describe('what may be wrong at the edges of a table is said', () => {
  test('numbers that may be those of the columns', async () => {
    const content = `a,b,c,d\n1,2,3,4\n${lines(5, (at) => `10${at},200,300,400`)}`;
    expect(await rowsByRemedy(content, 'seems to number the columns')).toEqual([5, 6]);
  });

  test('measurements for names', async () => {
    const content = `weight,,11.5,9.25,10.75,8.5,12.25\n${lines(5, (at) => `D${at}M,1,A,B,H,A,B`)}`;
    expect(await rowsByRemedy(content, 'could be either')).toEqual([6, 5]);
  });

  test('a last line of one cell, in a table with gaps', async () => {
    const content = `pupil,code,essay,quiz\n${MARKS},,,\n${MARKS},,,\nx = absent,,,\n`;
    expect(await rowsByRemedy(content, 'may be a note')).toEqual([10, 11]);
  });

  test.each([
    ['comments', '# rain\nid,x,y\n1,2,3\n4,5,6\n# heat\nid,x,y\n1,7,8\n', [2, 3]],
    ['titles', 'Men,,\nname,x,y\nA,2,3\nB,5,6\n,,\nWomen,,\nname,x,y\nC,7,8\n', [2, 4]],
  ])('tables with one header, under different %s', async (_what, content, rows) => {
    expect(await rowsByRemedy(content, 'several tables are read as one')).toEqual(rows);
  });

  test.each([
    ['with one title', '# rain\nid,x,y\n1,2,3\n'.repeat(4)],
    ['whose titles differ in their times', lines(4, (at) => `# saved 10:1${at}\nid,x,y\n1,2,3`)],
    ['that end in a comment', 'id,x,y\n1,2,3\n# end\n'.repeat(4)],
    ['that end in a sparse row', 't,x,y\n1,2,3\n2,,\nt,x,y\n3,4,5\n4,5,6\n'],
  ])('but not files %s, joined end to end', async (_what, content) => {
    const { table, warnings } = await tableOf(content);
    expect([table.length - 1, warnings]).toEqual([4, []]);
  });

  test.each([
    ['~', '^'],
    ["'", ','],
  ])('%s around values, with one left open', async (mark, delimiter) => {
    const content = lines(6, (at) => `${mark}0${at}${mark}${delimiter}${mark}a${at === 1 ? '' : mark}${delimiter}1`);
    expect((await tableOf(content)).warnings).toEqual([expect.stringContaining(`values keep the ${mark} marks`)]);
    expect(await refusal(content, { quote: mark, delimiter })).toContain('line 2');
    expect((await tableOf(content, { quote: '"' })).warnings).toEqual([]);
  });
});

test('a row of spaces in quotes is empty, unless they stand in a column of text', async () => {
  expect(short((await tableOf('a,b\nx,1\n,"\t"\ny,2\n')).table)).toBe('a|b / x|1 / y|2');
  expect(short((await tableOf('a,b\nx,1\n" ",\ny,2\n')).table)).toBe('a|b / x|1 /  | / y|2');
});

test('a comma that pushes an empty last value along is refused', async () => {
  const content = 'id,address,units\n1,Main St,5\n2,High St,\n3,Baker Street, 221,\n4,Low Rd,8\n';
  expect(await refusal(content)).toContain('4 fields where 3 are expected');
});

describe('a last row that shows by its form to be no data is left out, with a warning', () => {
  const PARTS = `part,count,cost\n${lines(4, (at) => `bolt ${at},${at + 1},1${at}.50`)}`;
  test.each([
    ['a total with tax', 'Total,,61.20\n', 5],
    ['a total in words', ',,Total of $60\n', 5],
    ['a grand total of rates', 'Grand Total,3,12.10\n', 5],
    ['a figure under a gap', ',,\n,,75\n', 5],
    ['two lines of totals', ',Cost,48.10\n,Total cost:,57.72\n', 6],
  ])('%s', async (_what, ending, all) => {
    const content = PARTS + ending;
    expect((await tableOf(content)).table).toHaveLength(5);
    expect(await rowsByRemedy(content, 'is left out')).toEqual([4, all]);
  });

  test.each([
    ['a firm named Total', 'Total,,12.75\n'],
    ['a part with no name', ',2,12.75\n'],
    ['a part with nothing but its name', 'nut,,\n'],
  ])('but not %s', async (_what, ending) => {
    const { table, warnings } = await tableOf(PARTS + ending);
    expect([table.length - 1, warnings]).toEqual([5, []]);
  });

  test.each([
    'name,team,pts\nAnn,A,3\nBob,B,4\nCy,A,5\nDi,B,6\nMax,,7\n',
    'firm,sector,city\nBP,Oil,London\nShell,Oil,Hague\nEni,Oil,Rome\nRepsol,Oil,Madrid\nTotal,,Paris\n',
    'firm,sector,sales\nBP,Oil,100\nShell,Oil,120\nEni,Oil,80\nRepsol,Oil,60\nTotal,,140\n',
    'field,type,about\nid,int,key\nname,text,name\nprice,real,each\nqty,int,how many\ntotal,real,\n',
    'metric,value,unit\ncpu,40,pct\nmem,4,GB\ndisk,50,GB\nnet,3,MB\nTotal requests,7000,\n',
    'id,name,size\n1,a,3\n2,b,4\n3,c,5\n4,d,6\n5,Total cleaner,\n',
    'id,name,mail\n1,a,a@x\n2,b,b@x\n3,c,c@x\n4,d,d@x\n,Eve,\n',
    'day,payee,sum\n2024-01-01,Rent,500\n2024-01-02,Lidl,20\n2024-01-03,Bus,3\n2024-01-04,Bus,3\nPending,Total Wine & More,45\n',
    'id,who,what\n1,Ann,dent\n2,Bob,scratch\n3,Cy,dent\n4,Di,glass\n,Eli,total loss\n',
    'field,value\nInvoice,INV-1\nCustomer,Ann\nTown,York\nPaid,yes\nGrand Total,54.50\n',
    'order,item,qty,price\n1001,Bolt,3,1.5\n1002,Nut,4,0.5\n1003,Screw,5,0.7\n1004,Pin,1,0.2\n,Colgate Total 75ml,2,3.9\n',
    'day,payee,sum\n2024-01-01,Rent,500\n2024-01-02,Lidl,20\n2024-01-03,Bus,3\n2024-01-04,Bus,3\n,Total,45\n',
    'id,name,sum\n1,Ann,10\n2,Bob,20\n3,Cy,30\n4,Di,15\n,Max,120\n',
    'class,hits,misses\n0,0.91,0.88\n1,0.85,0.8\n2,0.7,0.75\n3,0.6,0.66\nall,0.77,0.78\n',
  ])('a row that may well be data is kept: %j', async (content) => {
    expect((await tableOf(content)).table).toHaveLength(6);
  });

  test('a total of nested groups is kept, with a warning', async () => {
    const content = 'cause,deaths\nA,2558\n. A1,2558\nB,3085\n. B1,3085\n.. B11,3085\nTotal,5643\n';
    expect(await rowsByRemedy(content, 'may be a row of totals')).toEqual([5, 6]);
  });
});

describe('a row that sums up its neighbours under any name', () => {
  const towns = 'Ash,1,1201,3311,517\nBirch,2,2345,1208,771\n';
  const others = 'Cedar,3,902,4410,388\nDale,4,77,120,953\nElm,5,5120,18,64\n';
  test.each([
    ['under them', `${towns}North,,3546,4519,1288\n${others}`, 'line 4'],
    ['above them', `${others}North,,3546,4519,1288\n${towns}`, 'line 5'],
  ])('gets a warning %s', async (_where, rows, line) => {
    const content = `place,code,y1,y2,y3\n${rows}`;
    expect(await rowsByRemedy(content, `${line} ("North, 3546, 4519, 1288") sums up the rows next to it`)).toEqual([6]);
  });

  test('gets one in a single column, if several groups follow one another', async () => {
    const group = (at: number) => `a${at},${1013 * at}\nb${at},${2007 + at}\nRegion ${at},${1014 * at + 2007}\n`;
    const content = `place,people\n${[1, 2, 3].map(group).join('')}x,5\n`;
    expect(await rowsByRemedy(content, 'line 4')).toEqual([10]);
  });

  test('gets none for being two of a thing, under two rows of one', async () => {
    const content =
      'sku,qty,net,gross,cost\na,1,19.99,23.79,11.37\na,1,19.99,23.79,11.37\na,2,39.98,47.58,22.74\nb,1,5,6,3\n';
    expect((await tableOf(content)).warnings).toEqual([]);
  });

  test('gets none where one chance sum shows again in columns that are in proportion', async () => {
    const hours = (at: number) => 8 + ((at * at * 7 + at * 13) % 37);
    const row = (at: number) => [
      `p${at}`,
      hours(at),
      ...[18.5, 3.7, 14.8].map((rate) => (hours(at) * rate).toFixed(2)),
    ];
    const content = `name,hours,gross,tax,net\nAnn,17,314.50,62.90,251.60\nBob,22,407.00,81.40,325.60\nCy,39,721.50,144.30,577.20\n`;
    expect((await tableOf(content + lines(190, (at) => row(at).join()))).warnings).toEqual([]);
  });

  test('gets none by chance, or in a sequence', async () => {
    const numbers = [1, 2];
    while (numbers.length < 40) numbers.push(numbers.at(-1) + numbers.at(-2));
    expect((await tableOf(`n,value\n${lines(40, (at) => `n${at},${numbers[at]}`)}`)).warnings).toEqual([]);
    expect(
      (await tableOf(`id,a,b\n${lines(200, (at) => `${at},${(at * 7) % 23},${(at * at) % 41}`)}`)).warnings,
    ).toEqual([]);
  });
});

test('a header is known though its names come again above each section', async () => {
  const section = (name: string) => `${name},ITEM,PRICE,COUNT\n${lines(4, (at) => `,part ${at},${at}.50,${at + 1}`)}`;
  expect((await tableOf(section('WIRES') + section('SCREWS'))).table[0]).toEqual(['WIRES', 'ITEM', 'PRICE', 'COUNT']);
});

test('notes with no spaces between their words are left out', async () => {
  const content = `番号,名,人口\n${lines(4, (at) => `${at},県,10${at}`)}1)　調査されなかったため，含まれていない。,,\n`;
  expect(await tableOf(content)).toMatchObject({ table: { length: 5 }, warnings: [] });
});

test('one text above each column of values is a part of the header', async () => {
  const content = `,,Men,Women\n,,aged 16+,aged 16+\nSmoking,Yes,20.3,16.9\n,No,79.7,83.1\n,Once,31.4,27.4\n`;
  expect((await tableOf(content)).table[0].slice(2)).toEqual(['Men aged 16+', 'Women aged 16+']);
});

describe('columns to the right of an empty one', () => {
  const table = (filledRows: number) =>
    `part,count,,tool,cost\n${lines(8, (at) => `bolt,${at},,${at < filledRows ? `saw,${at}.5` : ','}`)}`;
  test('get a warning if they have rows of their own', async () => {
    expect((await tableOf(table(4))).warnings).toEqual([
      expect.stringContaining('from number 4 on seem to be another table'),
    ]);
    expect((await tableOf(table(4), { columns: ['a', 'b', 'c', 'd', 'e'] })).warnings).toEqual([]);
  });

  test('get none if they are named, and filled in rows here and there', async () => {
    const rows = lines(16, (at) => `bolt,${at},,${[1, 2, 3, 7, 12].includes(at) ? `saw,${at}.5` : ','}`);
    expect((await tableOf(`part,count,,tool,cost\n${rows}`)).warnings).toEqual([]);
  });

  test('get none if the rows fill both sides', async () => {
    expect((await tableOf(table(8))).warnings).toEqual([]);
  });
});

test.each([
  [
    'remarks that come again',
    'Sample 1,ND,BDL\nSample 2,1.2,2.3\nSample 3,ND,BDL\nSample 4,3.1,4.4\nSample 5,5.2,6.1\n',
    5,
    {},
  ],
  ['remarks with no label', ',score,time\n,absent,late\n,1,2\nx,3,4\n,5,6\n', 4, {}],
  ['spaces that are not to be trimmed', 'a,b\n1,2\n" "," "\n4,5\n', 3, { trim: false }],
  ['spaces in declared text', 'a,b\n1,2\n" "," "\n4,5\n', 3, { types: { a: 'text', b: 'text' } }],
])('a row of %s is kept', async (_what, content, rows, options) => {
  expect((await tableOf(content, options)).table).toHaveLength(rows + 1);
});

test('versions are names', async () => {
  const content = `package,3.8,3.9,3.10,3.11\n${lines(4, (at) => `p${at},yes,no,yes,yes`)}`;
  expect(await tableOf(content)).toMatchObject({ table: { length: 5 }, warnings: [] });
});

describe('the first row under a header', () => {
  const DAYS = '2021-01-13,4\n2021-01-14,5\n';

  test.each([
    [`"","cost"\nTotal,9\n${DAYS}`, 'column1|cost / 2021-01-13|4 / 2021-01-14|5', 'a row of totals at line 2'],
    ['day,cost\nService total,0\n2021-01-13,0\n', 'day|cost / 2021-01-13|0', 'a row of totals at line 2'],
    ['name,cost,size\nString,int,float\nbolt,3,1.5\n', 'name|cost|size / bolt|3|1.5', '1 line of types'],
    [
      ',,Abs,Abs,Abs,Abs,Abs\nWell,Sample,220,222,224,226,228\nA1,S1,0.3,0.1,0.7,0.2,0.9\nA2,S2,0.4,0.2,0.6,0.1,0.8\n',
      'Well|Sample|Abs 220|Abs 222|Abs 224|Abs 226|Abs 228 / A1|S1|0.3|0.1|0.7|0.2|0.9 / A2|S2|0.4|0.2|0.6|0.1|0.8',
      'a header of 2 lines',
    ],
  ])('is no data in %j', async (content, expected, note) => {
    const { table, info, warnings } = await tableOf(content);
    expect([short(table), info, warnings]).toEqual([expected, expect.stringContaining(note), []]);
  });

  test.each([
    [`day,cost\nTotal,9\n${DAYS}`, { subtotals: 'keep' }, 3],
    [`day,cost\nTotal,70\n${DAYS}`, {}, 3],
    [`,cost\nBaseline,3\n${DAYS}`, {}, 3],
    ['java,sql,python\nint,integer,int\nString,text,str\n', {}, 2],
    ['name,kind,size\ndate,date,long\nprice,money,8\nuser,id,4\n', {}, 3],
    [',score,score,score,score,score\nann,1,2,3,4,5\nbob,2,2,3,1,5\n', {}, 2],
    ['from,to,via\nint,bigint,long\nuuid,blob,bytes\n', {}, 2],
    ['Total,10,20,30\n1000,100,200,300\n2000,200,400,600\n5000,500,1000,1500\n', {}, 3],
  ])('is data in %j with %j', async (content, options, rows) => {
    expect((await tableOf(content, options)).table).toHaveLength(rows + 1);
  });
});

describe('the last row of a table', () => {
  const TOWNS = 'town,a,b\nYork,1.5,2.5\nBath,3.5,4.25\nHull,2.5,7.5\n';

  test('gets a warning if it is one cell, right above the notes', async () => {
    const { warnings } = await tableOf(`${TOWNS}Allikas: ESA,,\n,,\nSource: the office,,\n`);
    expect(warnings).toEqual([expect.stringContaining('line 5 ("Allikas: ESA") is read as data, but may be a note')]);
  });

  test('is a note if it is a Japanese sentence under a gap', async () => {
    const { table, warnings } = await tableOf(`${TOWNS},,\n数値は速報値です。,,\n`);
    expect([table.length, warnings]).toEqual([4, []]);
  });

  test('is data if it has quoted sentences, even with a space before one', async () => {
    const row = (at: number, gap = '') => `q${at},easy,"Is it so, or not?",${gap}"It is so, as all can see."`;
    const { table, warnings } = await tableOf(`id,level,question,answer\n${lines(4, (at) => row(at))}${row(4, ' ')}\n`);
    expect([table.length, warnings]).toEqual([6, []]);
  });
});

test('a second table with no name above its labels gets a warning', async () => {
  const content = ',wins\nAnn,3/5\nBob,2/5\n,\n,seconds\nAnn,0.5\nBob,0.25\n';
  expect(await rowsByRemedy(content, 'looks like the header of another table')).toEqual([2, 2]);
});

test('a wider header right under the rows is offered as the end of one table and the start of another', async () => {
  const content = `a,b\n${lines(9, (at) => `${at},${at}.5`)}w,x,y,z\n1,2,3,4\n`;
  const tables = await Promise.all(remedies(await refusal(content)).map((options) => tableOf(content, options)));
  expect(tables.map(({ table }) => [table[0].join(), table.length])).toEqual([
    ['a,b', 10],
    ['w,x,y,z', 2],
  ]);
});
