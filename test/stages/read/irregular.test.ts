import { describe, expect, test } from 'vitest';
import { columnOf, lines, readFiles, refusal, remedies, short, tableOf, times } from './read-files.js';

const BANK = 'Date,Text,Amount\n2021-01-13,a,1.5\n2021-01-14,b,2.5\n';
const BANK_TABLE = 'Date|Text|Amount / 2021-01-13|a|1.5 / 2021-01-14|b|2.5';
const VISITS = 'Host,Guest,Topic\nAnn,Acme,Budget\nBob,Bolt,Hiring\n';
const VISITS_TABLE = 'Host|Guest|Topic / Ann|Acme|Budget / Bob|Bolt|Hiring';

describe('what the file settles is read, with a note and no warning', () => {
  test.each([
    ['settings', `Account:,123\nFrom:,2021-01-01\n\n${BANK}`, BANK_TABLE, '2 title lines'],
    ['padded settings', `Account:,123,\nFrom:,2021-01-01,\n,,\n${BANK}`, BANK_TABLE, '2 title lines'],
    ['settings with no gap', `Account,123,\nOwner,Ann,\n${BANK}`, BANK_TABLE, '2 title lines'],
    [
      'settings above two columns',
      'Cruise,AB12\nCast,1\ndepth,heat\n1,10.5\n2,9\n',
      'depth|heat / 1|10.5 / 2|9',
      '2 title',
    ],
    ['many comments', lines(5000, (at) => `# remark ${at}, "so`) + BANK, BANK_TABLE, '5,000 title lines'],
    ['a title above words', `Visits,,\n${VISITS}`, VISITS_TABLE, '1 title line'],
    ['a title with commas', `Visits, hosts, guests, and topics\n${VISITS}`, VISITS_TABLE, '1 title line'],
    [
      'a header as a comment',
      '# from;to;kind\nshop;town;a;\ntown;land;b;\n',
      'from|to|kind / shop|town|a / town|land|b',
      '',
    ],
    ['the same in quotes', '# "n","lat"\n0,64.5\n1,63.5\n', 'n|lat / 0|64.5 / 1|63.5', ''],
    [
      'sums above the header',
      ',,3,9\nid,who,a,b\n1,Ann,1,4\n2,Bob,2,5\n',
      'id|who|a|b / 1|Ann|1|4 / 2|Bob|2|5',
      '1 title line',
    ],
    ['the same with spaces', '# run 4\n# x y\n1.5 2\n3 4\n', 'x|y / 1.5|2 / 3|4', 'spaces between'],
    ['comments among the rows', 'a,b\n1,2\n# pause\n3,4\n', 'a|b / 1|2 / 3|4', '1 comment among'],
    ['a year for a name', 'region,2022\nNorth,-1.5\nSouth,2.25\n', 'region|2022 / North|-1.5 / South|2.25', ''],
    ['months for names', 'region,202101,202102\nN,10,20\nS,11,21\n', 'region|202101|202102 / N|10|20 / S|11|21', ''],
    ["pandas' numbers", ',0,1\n0,5,6\n1,7,8\n', 'column1|0|1 / 0|5|6 / 1|7|8', ''],
    ["R's row names", '"a" "b"\n"1" 1.5 "x"\n"2" 2 "y"\n', 'column1|a|b / 1|1.5|x / 2|2|y', 'row names'],
    ['a missing value first', 'Alice,NA\nBob,3\nCy,4\n', 'column1|column2 / Alice| / Bob|3 / Cy|4', 'no header'],
    [
      'addresses',
      'Ann,a@x.org\nBob,b@x.org\nCy,c@x.org\n',
      'column1|column2 / Ann|a@x.org / Bob|b@x.org / Cy|c@x.org',
      'no header',
    ],
    [
      'two lines of names',
      'Day,Travel,,Total\n,Air,Rail,\n13/05/2014,10,5,15\n',
      'Day|Travel Air|Travel Rail|Total / 2014-05-13|10|5|15',
      'header of 2 lines',
    ],
    [
      'groups above names',
      'Rent,,,,\n,2019,,2020,\nland,low,high,low,high\nN,1,2,3,4\n',
      'land|2019 low|2019 high|2020 low|2020 high / N|1|2|3|4',
      'header of 2 lines',
    ],
    ['units', 'time,force\n(s),(N)\n0,1\n1,2\n', 'time (s)|force (N) / 0|1 / 1|2', 'header of 2 lines'],
    [
      'a ruler and a count',
      ' id | name\n----+-----\n  1 | Ann\n  2 | Bob\n(2 rows)\n',
      'id|name / 1|Ann / 2|Bob',
      'notes under',
    ],
    ['a source', 'a,b\n1,2\n3,4\n\n"Source: the office"', 'a|b / 1|2 / 3|4', 'Source: the office'],
    ['padded notes', `${BANK},,\nNotes,,\n1. Amounts are rounded.,,\n,,\n`, BANK_TABLE, '2 lines of notes'],
    [
      'a sentence with commas',
      `${BANK}\nThese values are rough, and may change, without notice\n`,
      BANK_TABLE,
      'notes under',
    ],
    [
      'footnotes',
      `${BANK}\nFootnotes:\n1,"Not final."\n2,"Said to be "rough", at best"\n`,
      BANK_TABLE,
      '3 lines of notes',
    ],
    [
      'more notes than rows',
      `${BANK}\nFootnotes:\n1,Not final.\n2,Rounded to tens.\n${lines(9, (at) => `Topic ${at},See the guide`)}`,
      BANK_TABLE,
      '12 lines of notes',
    ],
    ['a last line of two quotes', `${BANK}""\n`, BANK_TABLE, '1 empty row'],
    [
      'a header that comes again',
      `${BANK}${BANK}`,
      `${BANK_TABLE} / 2021-01-13|a|1.5 / 2021-01-14|b|2.5`,
      '1 repeated header line',
    ],
    [
      'the same after a mark',
      '"a","b"\n1,2\n\ufeff"a","b"\n3,4\n"a","b"\n',
      'a|b / 1|2 / 3|4',
      '2 repeated header lines',
    ],
    [
      'the same with a title and units',
      'Run,\nt,f\n(s),(N)\n0,1\n1,2\nRun,\nt,f\n(s),(N)\n2,3\n',
      't (s)|f (N) / 0|1 / 1|2 / 2|3',
      '3 repeated',
    ],
    ['the same in one column', 'n\n1\n2\nn\n3\n', 'n / 1 / 2 / 3', '1 repeated'],
    [
      'a Markdown table',
      '| id | name |\n|----|------|\n| 1 | Ann |\n| 2 | Bob |\n',
      'id|name / 1|Ann / 2|Bob',
      'a border',
    ],
    [
      'a boxed table',
      '+---+---+\n| a | b |\n+---+---+\n| 1 |   |\n|   | 4 |\n+---+---+\n',
      'a|b / 1| / |4',
      'a border',
    ],
    ['a list of a few words', 'Yes\nNo\nYes\nYes\nNo\n', 'column1 / Yes / No / Yes / Yes / No', 'no header'],
    [
      'codes with one start',
      'GO-aBc1\nGO-Cde2\nGO-efG3\nGO-HiJ4\nGO-kLm5\n',
      'column1 / GO-aBc1 / GO-Cde2 / GO-efG3 / GO-HiJ4 / GO-kLm5',
      'no header',
    ],
    [
      'links',
      'the shop;http://a.example\nBank (old);http://b.example\nCo-op;http://c.example\n',
      'column1|column2 / the shop|http://a.example / Bank (old)|http://b.example / Co-op|http://c.example',
      'no header',
    ],
    ['a caption', BANK.replace('\n', '\nPosted payments\n'), BANK_TABLE, '1 line of text under the header'],
    [
      'quoted fields among hashes',
      '1#"a;b;c;d"#x\n2#"e;f;g;h"#y\n',
      'column1|column2|column3 / 1|a;b;c;d|x / 2|e;f;g;h|y',
      '"#" between',
    ],
    [
      'the same in apostrophes, with spaces',
      "1 # 'mill rd' # 'ayr, ka7'\n2 # 'kiln st' # 'rye, tn31'\n3 # 'bay rd' # 'rye, tn31'\n",
      'column1|column2|column3 / 1|mill rd|ayr, ka7 / 2|kiln st|rye, tn31 / 3|bay rd|rye, tn31',
      '"#" between',
    ],
    ['totals', `${BANK},Total,4.00\n`, BANK_TABLE, 'totals at line 4 ("Total, 4.00")'],
    [
      'totals, then more',
      'k;v\na;1.000,5\nb;2\n\nSumme;1.002,5\nMean;501,25\n\nQuelle: Amt\n',
      'k|v / a|1000.5 / b|2',
      'totals at line 5',
    ],
    [
      'lined-up columns',
      'name   age  town\nAnn     31  New York\nBob      4  Oslo\n',
      'name|age|town / Ann|31|New York / Bob|4|Oslo',
      'spaces between',
    ],
    ['colons', 'id:name:age\n1:Ann:3\n2:Bob:4\n', 'id|name|age / 1|Ann|3 / 2|Bob|4', '":" between'],
    [
      'hashes',
      '1#red;x#a\n2#blue#b\n3#green#c\n',
      'column1|column2|column3 / 1|red;x|a / 2|blue|b / 3|green|c',
      '"#" between',
    ],
    [
      'single quotes',
      "1,'a.wav','x'\n2,'b.wav','y, z'\n",
      'column1|column2|column3 / 1|a.wav|x / 2|b.wav|y, z',
      'single quotes',
    ],
    ['quotes among tabs', 'id\ttext\n1\t"Big" fish\n2\tok\n', 'id|text / 1|"Big" fish / 2|ok', 'quotes as ordinary'],
    ['quotes in quotes', 'id,at\n1,"the "Rex" cinema"\n', 'id|at / 1|the "Rex" cinema', "aren't escaped"],
    ['escaped delimiters', 'id,who\n1,Lee\\, Ann\n2,a\\\\\n', 'id|who / 1|Lee, Ann / 2|a\\', 'delimiters escaped'],
    [
      'sentences',
      'Net_Down;The server could not be reached.\nBusy;Please wait...\n',
      'column1|column2 / Net_Down|The server could not be reached. / Busy|Please wait...',
      'no header',
    ],
    [
      'twins',
      'Start,Start\nGo on,Go on\nStop,Halt\nBack,Back\n',
      'column1|column2 / Start|Start / Go on|Go on / Stop|Halt / Back|Back',
      'no header',
    ],
    [
      'words that come again in most columns',
      'Sales,Call back soon,Open\nStores,Count,Open\nSales,Post,Shut\n',
      'column1|column2|column3 / Sales|Call back soon|Open / Stores|Count|Open / Sales|Post|Shut',
      'no header',
    ],
    [
      'lists in settings',
      `${lines(5, (at) => `k${at}=[1,2,3,4,5,6]`)}t;x\n0.1;5\n0.2;6\n`,
      't|x / 0.1|5 / 0.2|6',
      '5 title lines',
    ],
    ['stars', 'a*b*c\n1*x*3\n2*y*4\n', 'a|b|c / 1|x|3 / 2|y|4', '"*" between fields'],
    [
      'one unit for all',
      'age,2021,2022\n,Persons,\nyoung,1,2\nold,3,5\n',
      'age|2021|2022 / young|1|2 / old|3|5',
      '"Persons"',
    ],
    [
      'footnotes that were filled up',
      'k,a,b\nx,1,2\ny,3,5\n,,\nFootnotes:,,\n1,Rounded to tens.,\np,preliminary,\n2,Without the islands.,\n',
      'k|a|b / x|1|2 / y|3|5',
      '4 lines of notes',
    ],
    [
      'a short line that names the labels',
      'Sex,M,F,\nState,\nEast,1,2,\nWest,3,5,\n',
      'Sex State|M|F / East|1|2 / West|3|5',
      'a header of 2 lines',
    ],
    [
      'names in a list, above spaces',
      'at, id, state\n1  a  on\n2  b  off\n3  c  on\n',
      'at|id|state / 1|a|on / 2|b|off / 3|c|on',
      'spaces between',
    ],
    ['a last line of marks', `${BANK}**\n`, BANK_TABLE, 'notes under'],
    ['days of one year', 'on,n\n02/08/24,1\n22/08/24,2\n', 'on|n / 2024-08-02|1 / 2024-08-22|2', 'day first'],
    ['a last field of spaces', 'a,b\n1,2, \n3,4," "\n', 'a|b / 1|2 / 3|4', 'a trailing delimiter'],
  ])('%s', async (_, text, expected, note) => {
    const { table, info, warnings } = await tableOf(text);
    expect([short(table), warnings]).toEqual([expected, []]);
    expect(info).toContain(note);
  });

  test('a first row that looks like the others is said to be the header', async () => {
    expect((await readFiles('Ann,London\nBob,Paris\nCy,Rome\n')).info).toContain('a header that looks like the rows');
  });

  test('so is one that has a usual name, but is written as the rows are', async () => {
    expect((await readFiles('Ann,Manager,York\nBob,Cook,Bude\nCy,Clerk,Ayr\n')).info).toContain('looks like the rows');
  });

  test('a first line that two files share is their header', async () => {
    const { rows, warnings } = await readFiles({ 'a.csv': 'Tree,Bird\nOak,Owl\nAsh,Jay\n', 'b.csv': 'Tree,Bird\n' });
    expect([rows.length, warnings]).toEqual([2, []]);
  });

  test('pairs under a header are no settings', async () => {
    expect((await readFiles('key,value\na,x\nb,y\nc,z\nd,5\n1st,2\n2nd,3\n')).rows).toHaveLength(6);
  });

  test('an escaped delimiter far down', async () => {
    const { values } = await readFiles(`id,who\n${lines(20_000, (at) => `${at},Bob`)}7,Lee\\, Ann\n`);
    expect([values.length, values.at(-1)]).toEqual([20_001, [7, 'Lee, Ann']]);
  });

  test('a header that comes again far down, among words', async () => {
    const part = `name,"the ""city"""\n${lines(5000, (at) => `n${at},"c"`)}`;
    const { values, info } = await readFiles(part.repeat(3));
    expect([values.length, info]).toEqual([15_000, 'detected 2 repeated header lines, passed over']);
  });

  test('totals far down, above notes and a mass of empty rows', async () => {
    const text = `id,v,t\n${lines(40_000, (at) => `${at},${at % 2}.25,x`)}Total,30000,\n\nSource: us\n${',,\n'.repeat(50_000)}`;
    const { values, info, warnings } = await readFiles(text);
    expect([values.length, values.at(-1), warnings]).toEqual([40_000, [39_999, 1.25, 'x'], []]);
    expect(info).toContain('totals at line 40002');
  });
});

describe('what only looks irregular stays as it is', () => {
  test.each([
    ['firm,sales\nShell,10\nBP,20\nTotal,25\n', 3, 2],
    ['firm,city,sales\nShell,London,10\nBP,London,20\nTotal,,15\n', 3, 3],
    ['year,n\n2019,5\n2020,5\n2021,10\n', 3, 2],
    ['title,year\nUp,2009\nNotes on a Scandal,2006\nSource Code,2011\n', 3, 2],
    ['land,a,b\nEurope,,\nFrance,1,2\n,,\nAsia,,\nJapan,3,4\nOceania,,\n', 5, 3],
    ['#ff0000,red,1\n#00ff00,green,2\n', 2, 3],
    ["id,text\n1,'tis so\n2,the boys'\n3,x\n", 3, 2],
    ['id,tags\n1,a;b;c\n2,d|e\n', 2, 2],
    ['folder,n\nC:\\a\\,1\nC:\\b\\,2\n', 2, 2],
    ['a.n.01,city.n.01,0.7469,b.n.01\ngas.n.02,oxide,0.7735,c\npea,vetch,0.6494,d\n', 3, 4],
    ['who,a,b\nAnn,1,2\nBob,3,4\nDi,5,7\n\nCy,,\nEd,5,6\n', 5, 3],
    ['part1,part2\nhi,bye\nhi2,bye2\n', 2, 2],
    ['13,\n7,\n2,13\n1,1\n', 4, 2],
    ['Full name\nAnn Lee\nBob Ray\n', 2, 1],
    ['name\nLee, Ann\nRay, Bob\nYoung, Cy\n', 3, 1],
    ['Start time\n10:30 AM\n11:45 PM\n', 2, 1],
    ['Film title\nRocky 2\nUp\nHeat\n', 3, 1],
    ['http://a.example/c\nhttp://d.example/f\nhttp://g.example/i\n', 3, 1],
  ])('%j', async (text, rows, columns) => {
    const result = await readFiles(text);
    expect([result.rows.length, result.columns.length, result.warnings]).toEqual([rows, columns, []]);
  });
});

describe('rows that resemble names, settings or notes are kept', () => {
  test.each([
    ['subject,grade,credits\nEnglish,,\nMaths,3,4\nHistory,5,6\n', 3, 3],
    ['text,Unnamed: 1\nhello,\nhi,\nbye,x\nok,\n', 4, 2],
    ['id,name,age,score,note\nnew,Ann,unknown,pending,5\n2,Bob,3,4,\n3,Cy,5,6,\n4,Di,5,6,\n5,Ed,5,6,\n', 5, 5],
    [
      'sample,lead,zinc\nBlank,ND,BDL\nMW-01,23.1,23.4\nMW-02,24.1,23.4\nMW-03,25.1,23.4\nMW-04,26.1,23.4\nMW-05,27.1,23.4\n',
      6,
      3,
    ],
    ['name,math,art,music\nAnn,did not sit exam,was off sick today,left the school early\nBob,3,4,5\nCy,5,6,7\n', 3, 4],
    ['id,first,last,age,score,\n,Ann,Lee,,,not enrolled\n2,Bob,Ray,3,4,\n3,Cy,Fox,5,6,\n', 3, 6],
    [
      'year,title,rating\nTBA,Ann,unrated\nTBA,Bob,unrated\nTBA,Cy,unrated\nTBA,Di,unrated\n2020,Ivy,0.5\n2019,Jo,1.5\n2018,Kim,2.5\n2017,Lu,3.5\n2016,Max,4.5\n',
      9,
      3,
    ],
    [
      'address,beds,price\n12 High Street,2,300\n4 Mill Lane,3,400\n7 Park Road,1,200\n9 Church Street,,\nSource: agent\n',
      4,
      3,
    ],
    [
      'task,owner,hours\n1. Plan work.,Ann,3\n2. Build it.,Bob,4\n3. Test it.,Cy,5\n\n4. Ship it.,,\n5. Fix bugs.,,\n',
      5,
      3,
    ],
    ['year,a,b\n2018,2,3\n2019,3,4\n2020,4,5\n\n2021,,\nSource: x\n', 4, 3],
    ['id,a,b,c\n1,2,3,4\n2,3,4,x\n3,4,5,y\n', 3, 4],
    [
      'code,name,price\nA,York,ask\nB,Hull,ask\nC,Ely,ask\nD,Rye,ask\n100,Ayr,30\n101,Ayr,31\n102,Ayr,32\n103,Ayr,33\n104,Ayr,34\n',
      9,
      3,
    ],
    ['notes,id,math,art\n,A,absent,ill\n,1,3,4\n,2,5,6\n', 3, 4],
    ['name,city,age,score\n,,unknown,\nBob,York,3,4\nCy,Leeds,5,6\n', 3, 4],
    ['metric,value\nUsers,20\nErrors,2\nTotal for refunds,0\n', 3, 2],
    ['material,tons,cost\nSand,25,200\nCement,35,150\nAggregate,60,350\n', 3, 3],
    ['id,name,score\nA1,Ann,5\nA2,Bob,absent\n0,Cy,3\n1,Cy,3\n2,Cy,3\n3,Cy,3\n4,Cy,3\n', 7, 3],
    ['comment\nGood\n\nVery nice\nToo slow\n\nI would like more parking spaces near the door.\n', 4, 1],
    [
      'day,stat,value,hours\n2021-01-01,Mean,1,24\n2021-01-02,Mean,3,24\n2021-01-03,Mean,2,24\n2021-01-04,Mean,2,24\n2021-01-05,Mean,5,24\n2021-01-06,Mean,7,24\n2021-01-07,Mean,4,24\n2021-01-08,Mean,9,24\n',
      8,
      4,
    ],
    ['pooling,layers,dim\ncls,12,768\nfirst,12,768\nlast,12,768\nmean,12,768\n', 4, 3],
    ['Cube,Mesh,Visible\nCube_1,Mesh,Visible\nCube_2,Mesh,Visible\nCube_3,Mesh,Hidden\n', 4, 3],
    ['column1,column2,column3\nvalue1,value2,value3\nvalue4,value5,value6\n', 2, 3],
    ['Zed,DNF,DNS\nAnn,57,65\nBob,64,70\nCy,71,75\nDee,78,80\nYan,DNF,44\nWu,55,DNS\nVi,55,66\n', 8, 3],
    ["'000,Head,12\n'001,Alpha,13\n'002,Beta,14\n", 3, 3],
    ['stars,reviews\n*****,\n****,4\n***,5\n', 3, 2],
    ['name,n,m\nAnn,3,1\nBob,4,2\n\n"Source: Smith, ""Annual report"", 2020"\n', 2, 3],
    ['Ann,~,~,0\nBob,~,~,1\n', 2, 4],
    ['id,name,age\nNULL,Bob,4\nNULL,Cy,NULL\n1,Ann,0\n2,Bob,1\n3,Cy,2\n4,Di,3\n5,Ed,4\n', 7, 3],
    [
      'date,amount,what\nPending,12.50,Books\nPending,,Taxi\n2021-01-10,1.5,tea\n2021-01-11,1.5,tea\n2021-01-12,1.5,tea\n2021-01-13,1.5,tea\n2021-01-14,1.5,tea\n',
      7,
      3,
    ],
    [
      '0,0.5,,,\n1,0.5,1,2,3\n2,0.5,1,2,3\n3,0.5,1,2,3\n4,0.5,1,2,3\n5,0.5,1,2,3\n6,0.5,1,2,3\n7,0.5,1,2,3\n8,0.5,1,2,3\n9,0.5,1,2,3\n',
      10,
      5,
    ],
    ['state,n,m\nAK,100,7\nND,150,8\nSD,250,15\n', 3, 3],
  ])('%j', async (text, rows, columns) => {
    const result = await readFiles(text);
    expect([result.rows.length, result.columns.length]).toEqual([rows, columns]);
  });

  test.each([
    ['t,|S11|,|S21|\n1,2,3\n2,3,4\n', 't||S11|||S21| / 1|2|3 / 2|3|4'],
    ['Weight,kg;Note;\n21,5;;\n22,25;;\n19,8;wet;\n', 'Weight,kg|Note / 21.5| / 22.25| / 19.8|wet'],
    ['|V|,|E|,t\n10,20,"0.5"\n20,40,"0.7"\n', '|V|||E||t / 10|20|0.5 / 20|40|0.7'],
    ['# sample A\n1,2\n3,4\n', 'column1|column2 / 1|2 / 3|4'],
    ['name,port\na,80\nc,all\nd,22\n', 'name|port / a|80 / c|all / d|22'],
    ['what,n\nrows,100\ncols,12\ngaps,3\nmean,3.5\nmax,9\n', 'what|n / rows|100 / cols|12 / gaps|3 / mean|3.5 / max|9'],
  ])('%j is as written', async (text, expected) => {
    const { table, warnings } = await tableOf(text);
    expect([short(table), warnings]).toEqual([expected, []]);
  });

  test('the rest of a value that was broken over two lines is no note', async () => {
    expect(await refusal('id,n,text\n1,3,a\n2,4,b\n3,5,Dear Ann\nPS: call me\n')).toContain('line 5');
  });
});

describe('a doubt gets a warning, and each option that it names settles it', () => {
  test.each([
    [
      'AA,Northland\nBB,Southland\nCC,Eastland\n',
      'column1|column2 / AA|Northland / BB|Southland / CC|Eastland',
      'AA|Northland / BB|Southland / CC|Eastland',
    ],
    [
      'Ann,London\nBob,Paris\nCy,Rome\n',
      'column1|column2 / Ann|London / Bob|Paris / Cy|Rome',
      'Ann|London / Bob|Paris / Cy|Rome',
    ],
    [
      'Ann,Kansas City\nBob,Le Mans\nCy,Rome\n',
      'column1|column2 / Ann|Kansas City / Bob|Le Mans / Cy|Rome',
      'Ann|Kansas City / Bob|Le Mans / Cy|Rome',
    ],
    ['GO-aB\nGO-Cd\nGO-e\n', 'column1 / GO-aB / GO-Cd / GO-e', 'GO-aB / GO-Cd / GO-e'],
    [
      'name,a,b\nAnn Lee,absent,ill\nBob,1,2\nCy,3,4\n',
      'name Ann Lee|a absent|b ill / Bob|1|2 / Cy|3|4',
      'name|a|b / Ann Lee|absent|ill / Bob|1|2 / Cy|3|4',
    ],
    ['land,n\nOhio,(D)\nIowa,1\nUtah,2\n', 'land Ohio|n (D) / Iowa|1 / Utah|2', 'land|n / Ohio|(D) / Iowa|1 / Utah|2'],
    [
      ',a,b\nEast,shut,shut\nWest,1,2\nNorth,3,4\n',
      'East|a shut|b shut / West|1|2 / North|3|4',
      'column1|a|b / East|shut|shut / West|1|2 / North|3|4',
    ],
    [
      'k,a,b\nAges,,\nx,1,2\ny,3,4\n1 Mean; SD,,\n',
      'k|a|b / Ages|| / x|1|2 / y|3|4',
      'k|a|b / Ages|| / x|1|2 / y|3|4 / 1 Mean; SD||',
    ],
    ['town,size\n,km\nAyr,4\nBude,12\n', 'town|size km / Ayr|4 / Bude|12', 'town|size / |km / Ayr|4 / Bude|12'],
    [
      'time,heat\n(day),(C)\n,55\n2021-01-13,1\n2021-01-14,2\n',
      'time (day)|heat (C) 55 / 2021-01-13|1 / 2021-01-14|2',
      'time (day)|heat (C) / |55 / 2021-01-13|1 / 2021-01-14|2',
    ],
    [`${BANK},Total,9\n`, BANK_TABLE, `${BANK_TABLE} / |Total|9`],
    ['k,v\na,120\nb,340\nc,215\n,675\n', 'k|v / a|120 / b|340 / c|215', 'k|v / a|120 / b|340 / c|215 / |675'],
    [
      'k,v,w\na,120,3\nb,340,4\nc,215,5\nWorld,675,12\n',
      'k|v|w / a|120|3 / b|340|4 / c|215|5',
      'k|v|w / a|120|3 / b|340|4 / c|215|5 / World|675|12',
    ],
    ['a,b\n1,2\n\nx,y\n5,6\n', 'a|b / 1|2', 'x|y / 5|6'],
    [`${BANK}\nStaff\nwho,age\nAnn,30\n`, BANK_TABLE, 'who|age / Ann|30'],
    [
      `Trips,,,\nWho,Where,Why,\n${lines(4, (at) => `a${at},b,c,`)},,,\nGifts,,,\nWho,What,From,Value\nAnn,pen,Bob,5\n`,
      'Who|Where|Why / a0|b|c / a1|b|c / a2|b|c / a3|b|c',
      'Who|What|From|Value / Ann|pen|Bob|5',
    ],
    [
      'Name,Firm,Town\nAnn,Acme,Ayr\nBob,Bolt,Bude\nCy,Cog,York\n\nGuests,,\nName,Firm,\nDi,Dye,\n',
      'Name|Firm|Town / Ann|Acme|Ayr / Bob|Bolt|Bude / Cy|Cog|York',
      'Name|Firm / Di|Dye',
    ],
    [
      'Name,City,Firm,,\nAnn,Ayr,x,,\nBob,Bude,y,,\nCy,York,z,,\nEd,Rye,w,,\n,,,,\nGifts,,,,\nGiver,Gift,Worth,Kept,Why\nDi,pen,low,here,fun\n',
      'Name|City|Firm / Ann|Ayr|x / Bob|Bude|y / Cy|York|z / Ed|Rye|w',
      'Giver|Gift|Worth|Kept|Why / Di|pen|low|here|fun',
    ],
    [
      'Title,Prices\nKey,AB\nUnit,pence\nOffice,East\nRemarks,\n1989,5.2\n1990,7\n',
      'column1|column2 / 1989|5.2 / 1990|7',
    ],
    [
      'Ann,Manager,York\nBob,Cook,Bude\nCy,Manager,Ayr\n',
      'column1|column2|column3 / Ann|Manager|York / Bob|Cook|Bude / Cy|Manager|Ayr',
      'Ann|Manager|York / Bob|Cook|Bude / Cy|Manager|Ayr',
    ],
    ['Title,sample\nKind,Wood\nMaker,Acme\nPoints,2\nDATA\n1.5,7\n2.5,8\n', 'column1|column2 / 1.5|7 / 2.5|8'],
    [
      'Name,Nombre\nCity,Ciudad\nGo back,Volver\n',
      'column1|column2 / Name|Nombre / City|Ciudad / Go back|Volver',
      'Name|Nombre / City|Ciudad / Go back|Volver',
    ],
    ['UK\nSpain\nPeru\nChad\n', 'column1 / UK / Spain / Peru / Chad', 'UK / Spain / Peru / Chad'],
    ['Ann Lee,Oslo\nBob,Rome\n', 'column1|column2 / Ann Lee|Oslo / Bob|Rome', 'Ann Lee|Oslo / Bob|Rome'],
    [
      'id,name,age 1,Ann,30\n',
      'column1|column2|column3|column4|column5 / id|name|age 1|Ann|30',
      'id|name|age 1|Ann|30',
    ],
    ['Ann,Oslo\n', 'column1|column2 / Ann|Oslo', 'Ann|Oslo'],
    ['pear\napple\nfig\n', 'column1 / pear / apple / fig', 'pear / apple / fig'],
    ['Texas\nOhio\nNew York\n', 'column1 / Texas / Ohio / New York', 'Texas / Ohio / New York'],
    ['Shop,Shop\n', 'column1|column2 / Shop|Shop', 'Shop|Shop_2'],
    ['My data\n1,2,3\n4,5,6\n', 'column1|column2|column3 / 1|2|3 / 4|5|6'],
    ['a|b,x\nc|d,z\n', 'a|b|x / c|d|z', 'a|b,x / c|d,z'],
    ['Net weight\n5 kg\n6 kg\n', 'Net|weight / 5|kg / 6|kg', 'Net weight / 5 kg / 6 kg'],
  ])('%j', async (text, ...tables) => {
    const { warnings } = await readFiles(text);
    expect(warnings).toHaveLength(1);
    const results = await Promise.all(remedies(warnings[0]).map((options) => tableOf(text, options)));
    expect(results.map(({ table, warnings }) => [short(table), ...warnings])).toEqual(tables.map((table) => [table]));
  });
});

test('a mark that only ends the lines gets a warning, if another splits them', async () => {
  const text = '1, oak;\n2, ash;\n3, elm;\n';
  const [options] = remedies((await readFiles(text)).warnings[0]);
  expect((await readFiles(text, options)).values).toEqual([
    [1, 'oak;'],
    [2, 'ash;'],
    [3, 'elm;'],
  ]);
});

test('a ruler above one line of words is no header', async () => {
  const words = 'Pin Count,Wire Use,Pin Use,Slew Rate,IO Bank,Pull Up,Hold Mode,Drive Load';
  const { table, warnings } = await tableOf(`---,---,---,---,---,---\n${words}\n\nTo keep these pins\nlock them\n`);
  expect([table.at(-1).join(), warnings]).toEqual([words, [expect.stringContaining('could be either')]]);
});

test.each([
  'Name,City\nAnn,Ayr\nBob,Bude\nCy,York\n\nGift,Worth,Count\npen,4,1\ncup,5,2\n',
  'Tool,Pros,Cons,,,\nsaw,fast,loud,,,\naxe,cheap,slow,,,\nfile,fine,dull,,,\n,,,,,\nTrials,,,,,\nTool,Wood,Cuts,Time,Cost,Wear\nsaw,oak,4,1,3,2\naxe,ash,5,2,7,1\n',
])('words above a wider table are not passed over as titles without a warning: %#', async (text) => {
  expect((await readFiles(text)).warnings).toEqual([expect.stringContaining('`skip: ')]);
});

test.each(['13/01/01\n24/01/01', '13/12/31\n24/12/31', '13/08/24\n15/08/24'])(
  '%j may have the year first',
  async (dates) => {
    expect(await refusal(`on\n${dates}\n`)).toContain('year first');
  },
);

describe('rows of another width are read, with a warning, where the file shows their places', () => {
  test.each([
    ['id,who,note\n1,Ann,\n2,Bob\n3,Cy\n4,Di,x\n', 'id|who|note / 1|Ann| / 2|Bob| / 3|Cy| / 4|Di|x'],
    ['id,who,ok\n1,Ann\n2,Bob\n3,Cy\n4,Di\n', 'id|who|ok / 1|Ann| / 2|Bob| / 3|Cy| / 4|Di|'],
    [
      '1,Ann,x\n2,Bob\n3,Cy\n4,Di\n5,Ed\n6,Flo,y\n',
      'column1|column2|column3 / 1|Ann|x / 2|Bob| / 3|Cy| / 4|Di| / 5|Ed| / 6|Flo|y',
    ],
    ['what,n,price\nFruit\nfig,3,1.5\nGreens\nkale,1,2\n', 'what|n|price / Fruit|| / fig|3|1.5 / Greens|| / kale|1|2'],
  ])('%j', async (text, expected) => {
    const { table, warnings } = await tableOf(text);
    expect([short(table), warnings.length]).toEqual([expected, 1]);
    const [pad, error] = remedies(warnings[0]);
    expect(await tableOf(text, pad)).toMatchObject({ table, warnings: [] });
    expect(await refusal(text, error)).toContain('where 3 are expected');
  });

  test('a header that lacks the name of its labels', async () => {
    const text = 'x1;x2;cost\nold;0;1;4.5\nnew;1;1;7\n';
    const { table, warnings } = await tableOf(text);
    expect(short(table)).toBe('column1|x1|x2|cost / old|0|1|4.5 / new|1|1|7');
    expect(warnings).toEqual([expect.stringContaining('set `columns` to 4 names and `header: true`')]);
    const named = await tableOf(text, { columns: ['plan', 'a', 'b', 'c'], header: true });
    expect([short(named.table), named.warnings]).toEqual(['plan|a|b|c / old|0|1|4.5 / new|1|1|7', []]);
  });
});

describe("a refusal's first hint gives the right table, and isn't to skip rows", () => {
  test.each([
    ['id,name,yes,no\n1,Ann\n2,Bob\n', 'id|name|yes|no / 1|Ann|| / 2|Bob||'],
    ['Poll\nid,name,yes\n1,Ann\n2,Bob,x\n3,Cy\n', 'id|name|yes / 1|Ann| / 2|Bob|x / 3|Cy|'],
    ['id,tags,n\n1,a|b\n2,c|d,4\n3,e|f\n', 'id|tags|n / 1|a|b| / 2|c|d|4 / 3|e|f|'],
    ['1,a|b\n2,c|d,4\n3,e|f,5,6\n', 'column1|column2|column3|column4 / 1|a|b|| / 2|c|d|4| / 3|e|f|5|6'],
    ['id,name\n1,Ann,x\n2,Bob,y\n', 'id|name|column3 / 1|Ann|x / 2|Bob|y'],
    ['t,f\n(s),(N)\n1,2\n3,4,5\n6,7,8\n', 't (s)|f (N)|column3 / 1|2| / 3|4|5 / 6|7|8'],
    ['Names\na;b\nc;d\ne;f\n', 'a|b / c|d / e|f'],
    ['a,b,c\n1,2,3\n4,5,6\n7,8,9\n1,2,3\nx,y\n1,2\n3,4\n', 'a|b|c / 1|2|3 / 4|5|6 / 7|8|9 / 1|2|3'],
    ['id,name\n1,Ann\n2,Bob\nDone\n', 'id|name / 1|Ann / 2|Bob'],
    [`a,b\n${'1,2\n'.repeat(300)}\nx,y,z\n${lines(3000, (at) => `${at},2,3`)}`, `a|b${' / 1|2'.repeat(300)}`],
    ['a,b\n1,"x" y\n2,"z\n', 'a|b / 1|"x" y / 2|"z'],
  ])('%#', async (text, expected) => {
    const message = await refusal(text);
    expect(message).not.toContain('bad_rows');
    const { table, warnings } = await tableOf(text, remedies(message)[0]);
    expect([short(table), warnings]).toEqual([expected, []]);
  });

  test('one stray row may be skipped', async () => {
    const text = 'a,b,c\n\n1,2,3\n\n4,5,6\n\n7,8,9,\tnote\n';
    const message = await refusal(text);
    expect(message).toContain('line 7: the row has 4 fields where 3 are expected');
    expect(short((await tableOf(text, remedies(message).at(-1))).table)).toBe('a|b|c / 1|2|3 / 4|5|6');
  });

  test('a stray quote among sound ones is no cause to take all quotes as text', async () => {
    expect(await refusal('id,what\n1,"Bolt, small"\n2,"Rex" cinema\n')).not.toContain('`quote');
  });

  test('skipping most rows fails', async () => {
    expect(await refusal('id,name,yes\n1,Ann\n2,Bob\n3,Cy,x\n', { bad_rows: 'skip' })).toMatch(
      /2 of 3 rows .*`short_rows: pad`/s,
    );
  });
});

test('with the header, skip and footer given, every line is taken as it is', async () => {
  const { table } = await tableOf('# items,n\n---,---\ntea,1\nTotal,1\n', { header: true, skip: 0, footer: 0 });
  expect(short(table)).toBe('# items|n / ---|--- / tea|1 / Total|1');
});

describe('totals among the rows', () => {
  const many = (name: string) => lines(3000, (at) => `${name}${at},${(at % 7) + 1}`);
  test.each([
    ['under groups', 'k,v\na,1\nb,2\nSubtotal,3\nc,4\nd,5\nSubtotal,9\nTotal,12\n', 4, 12],
    [
      'with no grand total',
      'g,k,v\nN,a,10\nN,b,20\nN Total,,30\nS,c,40\nS Total,,40\nW,d,5\nW,e,7\nW Total,,12\n',
      5,
      82,
    ],
    ['above groups', 'year,k,v\n2020,Total,30\n2020,m,10\n2020,f,20\n2021,Total,70\n2021,m,30\n2021,f,40\n', 4, 100],
    ['above all', 'k;v\nInsgesamt;7,5\na;1,5\nb;2\nc;4\n', 3, 7.5],
    ['above all and groups', 'k,v\nAll areas,100\nTotal north,30\na,10\nb,20\nTotal south,70\nc,30\nd,40\n', 4, 100],
    ['under another name', 'k,w,v\nWorld,12,675\na,3,120\nb,4,340\nc,5,215\n', 3, 675],
    ['beside rates', 'k,v,rate\n4 areas,2150,91%\na,1080,93%\nb,220,92%\nc,430,84%\nd,420,93%\n', 4, 2150],
    ['above a row that is named like one', 'k,v\nTotal,1350\nAll others,0\na,100\nb,770\nc,480\n', 4, 1350],
    ['with refunds', 'k,v\na,50\nb,-20\nSubtotal,30\nc,-4\nd,9\nSubtotal,5\ne,1\n', 5, 36],
    ['of long groups', `k,v\n${many('a')}Total a,11994\n${many('b')}Total b,11994\n`, 6000, 23_988],
    ['of joined files', 'k,v\na,10\nb,20\nTotal,30\nk,v\nc,40\nd,50\nTotal,90\n', 4, 120],
  ])('%s', async (_, text, rows, sum) => {
    const plain = await readFiles(text);
    expect(plain.warnings).toHaveLength(1);
    const [skipped, kept] = await Promise.all(remedies(plain.warnings[0]).map((options) => readFiles(text, options)));
    const total = skipped.rows.reduce((total, { v }) => total + v, 0);
    expect([skipped.rows.length, total, skipped.warnings]).toEqual([rows, sum, []]);
    expect(skipped.info).toContain('left out');
    expect([kept.rows, kept.warnings]).toEqual([plain.rows, []]);
  });

  test('their labels have no say in the types', async () => {
    const { types } = await readFiles('id,v\n1,10\n2,20\nSubtotal,30\n3,5\n', { subtotals: 'skip' });
    expect(types.id).toBe('BIGINT');
  });

  test('a firm named Total that adds up now and then is data', async () => {
    const text = `firm,v\n${lines(60, (at) => `Shell,${100 + at}\nBP,200\nTotal,${310 + (at % 9)}`)}Esso,5\n`;
    expect((await readFiles(text)).warnings).toEqual([]);
  });
});

describe('footer', () => {
  test.each(['\n', '\r\n', '\r'])('counts lines that end in %j, but no empty rows at the very end', async (end) => {
    const text = `a,b\n${lines(30_000, (at) => `${at},x`)}\n"open\nlast\n,\n\n`.replaceAll('\n', end);
    const { values, warnings } = await readFiles(text, { footer: 20_003 });
    expect([values.length, values.at(-1), warnings]).toEqual([10_000, [9999, 'x'], []]);
  });

  test('0 keeps totals', async () => {
    expect((await readFiles(`${BANK},Total,4\n`, { footer: 0 })).rows).toHaveLength(3);
  });
});

describe('columns, with headers in different orders', () => {
  const columns = ['a', 'b'];

  test.each([
    ['a,b\n1,2\n', 'B,a\n20,10\n'],
    ['b,a\n2,1\n', 'a,b\n10,20\n'],
    ['x,y\n1,2\n', 'y,x\n20,10\n'],
  ])('%j and %j', async (one, two) => {
    const { table, warnings } = await tableOf({ '1.csv': one, '2.csv': two }, { columns });
    expect([short(table), warnings]).toEqual(['a|b / 1|2 / 10|20', []]);
  });

  test('one name in another place gets a warning', async () => {
    expect((await readFiles('b,x\n1,2\n', { columns })).warnings).toEqual([
      expect.stringContaining('"b" in another place'),
    ]);
  });
});

const pages = (footer: (page: number) => string) =>
  `item,units,amount\n${[1, 2, 3].map((page) => `${times(60, 'bolt,2,1.50\n').join('')}${footer(page)}\n`).join('')}`;

test.each([',,Page N of 3', '"Page N/3",,', 'Seite N von 3'])(
  '%s at the foot of each page is no row',
  async (footer) => {
    const { rows, types, info, warnings } = await readFiles(pages((page) => footer.replace('N', String(page))));
    expect([rows.length, types.amount, warnings]).toEqual([180, 'DOUBLE', []]);
    expect(info).toContain('page numbers among the rows');
  },
);

test('a page number is kept with `footer: 0`, and warned of where its line has more', async () => {
  expect(
    (
      await readFiles(
        pages((page) => `Page ${page} of 3,,`),
        { footer: 0 },
      )
    ).rows,
  ).toHaveLength(183);
  const { warnings } = await readFiles(pages((page) => `Acme Ltd,,Page ${page} of 3`));
  expect(warnings.join()).toContain(`line 62 is read as data, but "Page 1 of 3" looks like a page's footer`);
});

test('groups of three digits among plain codes get a warning, and amounts none', async () => {
  const codes = columnOf(['301', '116 408', '114']);
  expect((await readFiles(codes)).warnings).toEqual([
    expect.stringContaining('"116 408" (data.csv, line 3) was read as 116408'),
  ]);
  expect(await readFiles(codes, { types: { value: 'bigint' } })).toMatchObject({
    warnings: [],
    values: [
      [0, 301],
      [1, 116408],
      [2, 114],
    ],
  });
  expect((await readFiles(columnOf(['301', '116 408', '12 500']))).warnings).toEqual([]);
});

test('lines that state a time, a price or a link are no part of a header of several lines', async () => {
  const top =
    ',,Made: 05/04/26 15:54,\n,,Total: $6.57,Site: https://example.org\nAsked,,Found,\npart,count,part,count\n';
  const { types, values } = await readFiles(`${top}R1,2,R1,100\nC7,9,C8,100\nU2,1,U2,5\n`);
  expect([Object.keys(types), values.length]).toEqual([['Asked part', 'Asked count', 'Found part', 'Found count'], 3]);
});

test.each(['$5,000', '$1,250', '5,000', '2,050.75', '$1,250,000'])(
  'a bare %s is not hinted at as two columns',
  async (amount) => {
    const said = await refusal(
      `month,income,rent\n${['Jan', 'Feb', 'Mar'].map((month) => `${month},${amount},900\n`).join('')}`,
    );
    expect([said, remedies(said)]).toEqual([expect.stringContaining(`${amount} seems to be one amount`), []]);
  },
);

describe('rows that a spreadsheet saved as single cells', () => {
  const PARTS = 'id|name|n / 1|Ann|3 / 2|Bolt, small|4';

  test.each([
    ['"id,name,city"\n"1,Ann,Oslo"\n"2,Bob,Rome"\n', 'id|name|city / 1|Ann|Oslo / 2|Bob|Rome'],
    ['id,name,n\n1,Ann,3\n"2,""Bolt, small"",4"\n', PARTS],
    ['id,name,n;;\n1,Ann,3;;\n"2,""Bolt, small"",4";;\n', PARTS],
    ['id,name,n;\n1,Ann,3;\n2,a;b,4\n3,Cy,5;\n', 'id|name|n / 1|Ann|3 / 2|a;b|4 / 3|Cy|5'],
    ['id;name;n,,\n1;Ann;3,,\n2;Bob;4,5,\n3;Cy;4,,\n', 'id|name|n / 1|Ann|3 / 2|Bob|4.5 / 3|Cy|4'],
    ['"a,b,c"\n1,2,3\n4,5,6\n', 'a|b|c / 1|2|3 / 4|5|6'],
  ])('%j is split', async (text, expected) => {
    const { table, info, warnings } = await tableOf(text);
    expect([short(table), warnings]).toEqual([expected, []]);
    expect(info).toContain('whole rows saved as single cells');
  });

  test('so is one far down, unless `unwrap` is false', async () => {
    const text = `id,name,n\n${lines(9000, (at) => `${at},Ann,3`)}"2,""Bolt, small"",4"\n3,Cy,5\n`;
    expect((await tableOf(text)).table.slice(9000)).toEqual([
      [8999, 'Ann', 3],
      [2, 'Bolt, small', 4],
      [3, 'Cy', 5],
    ]);
    expect(await refusal(text, { unwrap: false })).toContain('line 9002');
  });

  test('decimal commas under a name with a comma are not', async () => {
    expect(short((await tableOf('Temp,C;\n21,5;\n22,25;\n19,8;\n')).table)).toBe('Temp,C / 21.5 / 22.25 / 19.8');
  });

  test('nor is a short row of text, though it has quotes', async () => {
    const text = 'name,note\nAnn,ok\n"Lee, ""Al"""\nCy,fine\n';
    expect(await refusal(text, { header: true })).toContain('line 3');
    expect((await tableOf(text, { header: true, short_rows: 'pad' })).table[2]).toEqual(['Lee, "Al"', null]);
  });

  test('one with no quotes of its own is refused, with a hint that reads it', async () => {
    const text = 'id,name,n\n1,Ann,3\n"2,Bob,4"\n3,Cy,5\n';
    const [options] = remedies(await refusal(text));
    expect(short((await tableOf(text, options)).table)).toBe('id|name|n / 1|Ann|3 / 2|Bob|4 / 3|Cy|5');
  });

  test('`unwrap` leaves a file alone that has nothing to unwrap', async () => {
    const { table } = await tableOf('Sales by day,,\nid,what,n\n1,green tea,3\n2,bus,4\n', { unwrap: true });
    expect(short(table)).toBe('id|what|n / 1|green tea|3 / 2|bus|4');
  });

  test('a header with no rows has the same columns', async () => {
    const { table } = await tableOf({ 'a.csv': 'id,name,n;;\n', 'b.csv': 'id,name,n;;\n1,Ann,3;;\n' });
    expect(short(table)).toBe('id|name|n / 1|Ann|3');
  });

  test('lines that may as well be single values get a warning', async () => {
    const text = '"lat,lon"\n"1.5,2.5"\n"3.5,4.5"\n';
    const { table, warnings } = await tableOf(text);
    const [split, whole] = remedies(warnings[0]);
    expect(await tableOf(text, whole)).toMatchObject({ table, warnings: [] });
    expect(short((await tableOf(text, split)).table)).toBe('lat|lon / 1.5|2.5 / 3.5|4.5');
  });

  test.each([
    '"name"\n"Lee, Ann"\n"Ray, Bob"\n',
    'tags\n"a,b,c"\n"d,e,f"\n',
    'json\n"{""a"":1,""b"":2}"\n"{""a"":3,""b"":4}"\n',
  ])('%j is one column', async (text) => {
    const { table, warnings } = await tableOf(text);
    expect([table.map((row) => row.length), warnings]).toEqual([[1, 1, 1], []]);
  });
});

describe('tables of statistics', () => {
  const MONTHS = lines(6, (at) => `2022-0${at + 1};9${at}.5`);

  test.each([
    [
      'an index and its base',
      ';;Index;Change\n;;2015=100;in (%)\n1991;May;64.0;0.5\n1991;June;64.3;0.1\n',
      2,
      'Index 2015=100',
    ],
    ['a year under its name', 'State,Year\nState,2020\nAcre,894470\nBahia,14930634\nPará,8690745\n', 3, 'Year 2020'],
    ['numbered columns', 'State,A,B,C\n1,2,3,4\nOhio,5,6,7\nUtah,8,9,1\n', 2, 'State'],
    ['the same in brackets', 'State,A,B\n(1),(2),(3)\nOhio,5,6\nUtah,8,9\n', 2, 'State'],
    ['a first row that counts', 'a,b,c,d\n1,2,3,4\n5,6,7,8\n9,1,2,3\n', 3, 'a'],
    ['a first row of debts', 'a,b,c\n(1),(2),(3)\n(5),6,7\n9,1,2\n', 3, 'a'],
    ['a unit after two labels', 'what,how,May 2018,June 2018\n,,Persons,\nold,raw,1,2\nnew,raw,3,5\n', 2, 'May 2018'],
    [
      'marked notes',
      'land,a,b\nGuam,1,2\nOhio,3,5\n---Not available.,,\n\\1\\Includes estimates.,,\nNOTE: rounded,,\n',
      2,
      'land',
    ],
    ['totals of zero', 'ad,kind,clicks\nsoap,text,0\nTotal: Account,,0\nTotal: Text,text,0\n', 1, 'ad'],
    ['no rows', 'day,ad,clicks\nThere is no data for this report,,\n', 0, 'day'],
    [
      'years under a repeated name',
      '"","Share","Share"\n"Country"," 2014"," 2013"\n"Chad","66","60"\n"Peru","98","99"\n',
      2,
      'Share 2013',
    ],
    [
      'four lines of names',
      `,Rate,Rate\n,2014,2014\n,adults,adults\nCountry,Female,Male\n${lines(5, (at) => `land ${'abcde'[at]},5.${at} [2-8],1.7 [0-3]`)}`,
      5,
      'Rate 2014 adults Male',
    ],
    [
      'six lines of names above dates',
      `Title,Rate,Rate\nOften,Daily,Daily\nKind,Mid,Close\nUnit,Pesos,Pesos\nBase,Dollar,Euro\nDay,SF1,SF2\n${lines(6, (at) => `2023-04-1${at},18.5,19.5`)}`,
      6,
      'Rate Daily Mid Pesos Dollar SF1',
    ],
    [
      'words under codes',
      `ID,B01,B02\nArea,Median income,Margin\n${lines(6, (at) => `US100${at},4345,138`)}`,
      6,
      'B02 Margin',
    ],
    ['the name of the labels', 'Time,2020,2021\nGEO (Labels),,\nChad,1.5,2.5\nPeru,3.5,4.5\n', 2, 'Time GEO (Labels)'],
    ['a first country with no figures', 'land,a,b\nAruba,,\nChad,1.5,2.5\nPeru,3.5,4.5\n', 3, 'land'],
    [
      'numbered columns above years',
      `Year,Rice,Wheat,All\n1,2,3,4\n${lines(5, (at) => `201${at},947.3,743.8,1691.1`)}`,
      5,
      'Rice',
    ],
    ['a note in Chinese', '地区,甲,乙\n北京,21,23\n天津,13,14\n注：常住人口。\n数据来源：统计局\n', 2, '地区'],
    [
      'flags and their meanings',
      'land,a,b,c\nChad,1,2,3\nPeru,4,5,6\n,,,\nSpecial value,,,\nb,break in series,,\n',
      2,
      'land',
    ],
    [
      'a heading of notes',
      'q,a,b\n2016Q1,1,2\n2016Q2,3,5\nTable information:\nUnits:\nNumber, Magnitude = Units\n',
      2,
      'q',
    ],
    ['an aggregate', 'Type,Name,Count,Median\nGET,/,156,440\nPOST,/a,146,440\n,Aggregated,302,440\n', 2, 'Count'],
    [
      'answers under their question',
      `ID,Form,Start,Which ones?,,Why?\n,,,Lending,Rooms,Response\n${lines(4, (at) => `11${at},43,2024-03-2${at},Lending,Rooms,near`)}`,
      4,
      'Which ones? Rooms',
    ],
    [
      'markers above their axes',
      `Frame,Time,Hip,,Knee,,\n,,X1,Y1,X2,Y2\n${lines(4, (at) => `${at},0.5,1,2,3,4,`)}`,
      4,
      'Knee Y2',
    ],
    [
      'long names above numbered weeks',
      `Week;What is to be done in the lesson (at home too);What we hand in at the end of it\n${lines(4, (at) => `Week ${at};We draw the plan of part ${at} and discuss it;A draft of part ${at} with all its notes`)}`,
      4,
      'Week',
    ],
    ['a pivot table', 'Sum of Sales,Column Labels,\nRow Labels,Online,Shop\nBags,7,9\nHats,1,3\n', 2, 'Online'],
    [
      'thousands of pounds',
      "Income,,\n,2013/14,2014/15\n,£'000,£'000\nStreet,168,257\nPermits,544,567\n",
      2,
      "2013/14 £'000",
    ],
    ['the averages', 'who,a,b\nAnn,18,20\nBob,19,13\nCy,14,9\nAverage,17.0,14.0\n', 3, 'who'],
    ['a grade named Average', 'grade,a,b\nGood,18,20\nPoor,19,13\nFair,14,9\nAverage,3,14\n', 4, 'grade'],
    ['totals above a starred remark', 'post,pay\nChief*,120\nHead,87\nTotal,207\n\n* Left in May,\n', 2, 'post'],
    [
      'a unit that is its name',
      `Site,S1,S2\nParameter,Temp,pH\nUnit,degC,pH\n${lines(6, (at) => `2021-01-1${at},7.5,3.1`)}`,
      6,
      'S2 pH',
    ],
    ['an end mark', 'a,b\n1,2\n3,4\nEND\n', 2, 'a'],
    ['its size above the header', '2,5,,,\nv,w,x,y,z\n1.5,2,3,4,5\n2.5,3,4,5,6\n', 2, 'v'],
    [
      'questions under their codes',
      'Q1,Q2,Q3,Q4\nWhich group are you in?,How old are you now?,How sure are you of it?,How far do you live?\nred,31,4,2\nblue,45,5,7\n',
      2,
      'Q2 How old are you now?',
    ],
  ])('%s', async (_what, text, rows, name) => {
    const { table, warnings } = await tableOf(text);
    expect([table.length - 1, warnings]).toEqual([rows, []]);
    expect(table[0]).toContain(name);
  });

  test('settings under the header are left out with a warning', async () => {
    const text = `Label;Output\nCode;0105\nUpdated;2023-04-05\nPeriod;\n${MONTHS}`;
    const { table, warnings } = await tableOf(text);
    expect(table.slice(0, 2)).toEqual([
      ['Label', 'Output'],
      ['2022-01', 90.5],
    ]);
    const [described, kept] = remedies(warnings[0]);
    expect((await tableOf(text, described)).table.slice(1)).toEqual(table.slice(1));
    expect(await tableOf(text, kept)).toMatchObject({ table: { length: 10 }, warnings: [] });
  });

  test.each([
    ['an average after a mark', 'n,code,grade\n1,a,90\n2,b,80\n#,AVERAGE,85\n', 'line 4'],
    [
      'a mean and its spread',
      `n,label,area\n${lines(5, (at) => `${at},cells,1${at}.5`)}5,Mean,12.5\n6,SD,1.6\n`,
      'line 7',
    ],
    ['a total above scratch work', 'month,kWh,cost\n1,280,25\n2,325,29\nTotal,9,9\n3,1,1\n4,2,2\n', 'line 4'],
    ['a balance in a column of its own', 'id,what,sum,end\n1,tea,2.5,\n2,bus,3.5,\n,,,76.01\n', 'line 4'],
    ['a count after a gap', 'id,a,b,c,d,e\n1,2,3,4,5,6\n2,3,4,5,6,7\n\n2,record(s) downloaded\n', 'line 5'],
    [
      'names that come again in part',
      `Burg;lat;lon\n${lines(9, (at) => `RIO;-15${at};-48${at}`)}RIO;lat;lon\nRIO;-16;-49\n`,
      'line 1 ',
    ],
    [
      'figures under a gap',
      'who,party,votes\nAnn,Red,155\nBob,Blue,131\nCy,Green,78\nDi,Grey,9\n,,\nVoters,1421,\nSpoilt,18,\n',
      'line 7',
    ],
    ['a lone count under a gap', 'id,age,sex\n4,young,f\n7,old,m\n,,\n,2,\n', 'line 5'],
    ['a second header with a name twice', 'x1,+-,y1,+-\n1,2,3,4\n5,6,7,8\nx2,+-,y2,+-\n1,2,3,4\n5,6,7,8\n', 'line 4'],
    ['a heading among numbered rows', 'id,a,b\n1,2,3\nEurope,,\n2,3,4\n3,4,5\n', 'line 3'],
  ])('%s gets a warning', async (_what, text, line) => {
    expect((await tableOf(text)).warnings).toContainEqual(expect.stringContaining(line));
  });

  test('a hint reads the first of several tables that have a title and the same header', async () => {
    const block = (title: string) => `${title}\nYear,Jan,Feb\n${lines(4, (at) => `201${at},0.${at},1.5`)}`;
    const text = block('Anomalies of the north') + block('Anomalies of the south') + block('Anomalies of both');
    expect(await tableOf(text, remedies(await refusal(text))[0])).toMatchObject({ table: { length: 5 }, warnings: [] });
  });

  test('many numbers such as 2,617 between commas are thousands, with a warning', async () => {
    const amounts = Array.from({ length: 8 }, (_, at) => `2,61${at}`);
    const { table, warnings } = await tableOf(columnOf(amounts));
    expect([table[1], warnings]).toEqual([[0, 2610], [expect.stringContaining('can be 2.610')]]);
    expect(await refusal(columnOf(amounts.slice(1)))).toContain('two readings');
    expect(await refusal(columnOf(amounts, ';'))).toContain('two readings');
  });

  test('words above a long table are no settings, though its last rows are a series', async () => {
    const text = `code,what,limit\n${lines(20, (at) => `none,agent ${at},see note`)}${lines(20, (at) => `5${at}-00-0,gas,30.5`)}`;
    expect(await tableOf(text)).toMatchObject({ table: { length: 41 }, warnings: [] });
  });

  const quarters = (spell: (month: string, year: number) => string) =>
    columnOf([2020, 2021].flatMap((year) => ['01', '04', '07', '10'].map((month) => spell(month, year))));

  test.each([
    [quarters((month, year) => `01/${month}/${year}`)],
    [quarters((month, year) => `${Number(month)}/1/${year}`)],
  ])('the first days of months, over several years, are read with a warning: %#', async (text) => {
    const { table, warnings } = await tableOf(text);
    expect([table[2], warnings.length]).toEqual([[1, '2020-04-01'], 1]);
    const [months, days] = [...warnings[0].matchAll(/date_format: "(.*?)"/g)].map(([, date_format]) => ({
      date_format,
    }));
    expect(await tableOf(text, months)).toMatchObject({ table, warnings: [] });
    expect((await tableOf(text, days)).table[2]).toEqual([1, '2020-01-04']);
  });

  test('files that have them in opposite orders are refused', async () => {
    const files = {
      'a.csv': quarters((month, year) => `01/${month}/${year}`),
      'b.csv': quarters((month, year) => `${month}/01/${year}`),
    };
    expect(await refusal(files)).toContain('two readings');
  });

  test.each([
    columnOf(Array.from({ length: 12 }, (_, at) => `01/${at + 1}/2021`)),
    `${quarters((month, year) => `01/${month}/${year}`)}8,02/10/2021\n`,
  ])('those of one year, or with another day among them, have two readings: %#', async (text) => {
    expect(await refusal(text)).toContain('two readings');
  });
});

describe('files of instruments and programs', () => {
  test.each([
    ['~01~^~Butter, salted~^6.5\n~02~^~Oil~^6\n', 'column1|column2|column3 / 01|Butter, salted|6.5 / 02|Oil|6'],
    ['id,what,n\n1,|a, b|,3\n2,c,4\n', 'id|what|n / 1|a, b|3 / 2|c|4'],
    [
      'Ag,7.5,|by Lee, 2019|\nPd,2.5,|by Ray, 2021|\n',
      'column1|column2|column3 / Ag|7.5|by Lee, 2019 / Pd|2.5|by Ray, 2021',
    ],
    ['id,term,n\n1,|x|,3\n2,|y|,4\n', 'id|term|n / 1||x||3 / 2||y||4'],
    ['id,mood\n1,~yay~\n2,~ok~\n', 'id|mood / 1|~yay~ / 2|~ok~'],
    ['# x y z\n1,2,3\n4,5,6\n', 'x|y|z / 1|2|3 / 4|5|6'],
    ['# some test data\n1,2,3\n4,5,6\n', 'column1|column2|column3 / 1|2|3 / 4|5|6'],
    ['"!","3","a"\n"!",5,1,2\n"3",1,5,3\n"a",2,3,5\n', 'column1|!|3|a / !|5|1|2 / 3|1|5|3 / a|2|3|5'],
    [
      'Length,a:14\nUnits,V,,,\nScale,0.5,,,\nModel,S1,,,\nSecond,Volt\n0.1,1.5\n0.2,2.5\n0.3,2\n',
      'Second|Volt / 0.1|1.5 / 0.2|2.5 / 0.3|2',
    ],
  ])('%j', async (text, expected) => {
    const { table, warnings } = await tableOf(text);
    expect([short(table), warnings]).toEqual([expected, []]);
  });

  test('colons that the header has go before commas that it lacks', async () => {
    const { table } = await tableOf('what:at:turn\ntree:1,2,3:0.5\nrock:4,5,6:1.5\n');
    expect(short(table)).toBe('what|at|turn / tree|1,2,3|0.5 / rock|4,5,6|1.5');
  });

  test('a quote that is given is never guessed to be the delimiter', async () => {
    expect(short((await tableOf('id,name\n1,|a, b|\n2,|c|\n', { quote: '|' })).table)).toBe('id|name / 1|a, b / 2|c');
  });

  test('pipes stay quotes in a long file', async () => {
    const { table } = await tableOf(`id,what\n${lines(5000, (at) => `${at},${at % 2 ? '|a, b|' : 'c'}`)}9,|d||e|\n`);
    expect([table.length, ...table.slice(-2)]).toEqual([5002, [4999, 'a, b'], [9, 'd|e']]);
  });

  test.each([
    ['facts above wide rows', `9,5,red\n${lines(9, (at) => `${at}.5,1,2,3,4,5,6`)}`, 9, 'column7'],
    [
      'settings above nothing',
      `A,B,Start,Step,\nVolt,Volt,-3e-3,2e-5\n${lines(6, (at) => `${at}.5,1.5,`)}`,
      6,
      'A Volt',
    ],
    [
      'wide facts above the header',
      `${[...'abcdefghijklmnopqrst']}\nsite${',1'.repeat(19)}\nYear,Month,Day,${[...'uvwxyz']}${','.repeat(11)}\n${lines(9, (at) => `2017,1,${at + 1}${',0.5'.repeat(6)}${','.repeat(11)}`)}`,
      9,
      'Month',
    ],
    [
      'settings of several widths',
      `Maker,Acme\nCH,Name,Input,Span\nCH1,Inlet,TEMP,200,0\nData\nNumber,Time,CH1,CH2\n${lines(6, (at) => `${at},09:0${at},23.5,1`)}`,
      6,
      'Number',
    ],
    [
      'settings with their units',
      `Type;FSV;\nMode;SWEEP;\nSpan;30;Hz\nLevel;-10;dBm\nTrace;MAX;\nDetector;PEAK;\nValues;6;\n${lines(6, (at) => `10${at};-81.5;`)}`,
      6,
      'column2',
    ],
    [
      'units that change',
      'what,how,May 2018,June 2018\n,,Persons,\nold,raw,1,2\n,,Percent,\nnew,raw,3,5\nmid,raw,9,6\n',
      3,
      'May 2018',
    ],
    ['made-up names above the header', 'Column1;Column2\nname;city\nAnn;York\nBob;Ayr\n', 2, 'city'],
    ['a short first row', `a,1\n${lines(4, (at) => `b,${at},2`)}c,5\nd,6\ne,7\n`, 8, 'column3'],
  ])('%s are read with a warning that can be ended', async (_what, text, rows, name) => {
    const { table, warnings } = await tableOf(text);
    expect([table.length - 1, warnings.length]).toEqual([rows, 1]);
    expect(table[0]).toContain(name);
    expect(await tableOf(text, remedies(warnings[0])[0])).toMatchObject({ table, warnings: [] });
  });

  const curve = (rows: number) => lines(rows, (at) => `${at / 8},${(at * 7) % 5}.25`);
  const names = async (files, options = {}) => {
    const { table, warnings } = await tableOf(files, options);
    return [table[0].join('|'), table.length - 1, warnings];
  };

  test.each([
    ['at signs', `Plan\nTime@Task@Notes\n${lines(4, (at) => `${at}am@Walk ${at}@Dog`)}`, 'Time|Task|Notes', 4],
    [
      'pipes within a field',
      `gene;place\n${lines(6, (at) => `K0${at}|TRB${at}|Homo sapiens|F|749..796|48 nt|3| | |;1${at}`)}`,
      'gene|place',
      6,
    ],
    ["a vector of R's", `"x"\n${lines(5, (at) => `"PC${at}",${at}.5`)}`, 'column1|x', 5],
    [
      'a place above words',
      'Portland, Oregon\nname,email\nAnn,ann@x.org\nBob,bob@x.org\nCyd,cyd@x.org\n',
      'name|email',
      3,
    ],
    ['settings with a comma and a space', `Station, Oslo\nUnit, mm\nx,rain\n${curve(4)}`, 'x|rain', 4],
    ['two full settings', `Account,4471,EUR\nOwner,Ann,Private\n\n${BANK}`, 'Date|Text|Amount', 2],
    ['a line of JSON above the header', '{"version": 2}\nid,x\n1,2\n3,4\n', 'id|x', 2],
    ['a firm in a comment', `# Copyright Acme,Inc.\n# All rights reserved\n${curve(4)}`, 'column1|column2', 4],
    ['a setting in a comment', `#station,Oslo\n#data\n${curve(4)}`, 'column1|column2', 4],
    ['spaced names above a remark', `# x, y\n# seconds and metres\n${curve(4)}`, 'x|y', 4],
    [
      'bands of prices',
      `Band ($ low to $ high)\n${lines(9, (at) => `$${at}0 to $${at + 1}0`)}`,
      'Band ($ low to $ high)',
      9,
    ],
    ['numbers above sizes', `size,10,20\n${lines(4, (at) => `Ann ${at},1${at}K,2${at}K`)}`, 'size|10|20', 4],
    ['section signs beside decimal commas', `id§name§sum\n${lines(3, (at) => `${at}§Ann§${at},5`)}`, 'id|name|sum', 3],
    ['addresses', `email\n${lines(4, (at) => `user${at}@example.org`)}`, 'email', 4],
    ['prices in a list', `note\n${lines(4, (at) => `from $${at} to $9`)}`, 'note', 4],
    [
      'settings above times',
      `Start: now\n\nRate:,10,10\nBits:,8,8\n\n${lines(30, (at) => `2000-01-27 19:00:${at + 10},26,${at}`)}`,
      'column1|column2|column3',
      30,
    ],
    [
      'a list above the header',
      `lab,North\ndata:[x,y,z]\nx,load,heat\n${lines(4, (at) => `${at},1.5,2`)}`,
      'x|load|heat',
      4,
    ],
    [
      'a stray space in the header',
      'Well,,,\nunits,ft,,\nP,63,,\ntop ,base,rock,note\n0,1.5,clay,wet\n1.5,3,sand,dry\n',
      'top|base|rock|note',
      2,
    ],
    ['remarks under a commented header', `# x,volts\n#\n# Made, as ever, at night\n${curve(5)}`, 'x|volts', 5],
    ['remarks under a header', `x,volts\n#\n# From the roof, north side, at night\n${curve(5)}`, 'x|volts', 5],
    [
      'numbers that lose a space',
      `${lines(300, (at) => ` ${at}.5  2.5  3.5`)} 1.5 -2.5 31.5\n${lines(9, () => ' 1.5  2.5  3.5')}`,
      'column1|column2|column3',
      310,
    ],
    [
      'a code with no letter',
      '400\tR-12/114\n401A\tR-22/152a\n401B\tR-22/124\n402A\tR-125/290\n',
      'column1|column2',
      4,
    ],
    ['numbered signs', `${[...'!$%&()abc01234'].map((sign, at) => `${at},${sign}\n`).join('')}`, 'column1|column2', 14],
    [
      'groups that each state a price',
      ',Price: $5,,Price: $9,\nshop,n,back,n,back\nA,1,2,3,4\nB,5,6,7,8\n',
      'shop|Price: $5 n|Price: $5 back|Price: $9 n|Price: $9 back',
      2,
    ],
    ['records under the wrong suffix', lines(3, (at) => `{ "id" : ${at}, "ask" : "*/* and *" }`), 'id|ask', 3],
    ['a record in the first field', lines(3, (at) => `{"id":${at}}\t${at}.5`), 'column1|column2', 3],
  ])('%s', async (_what, content, header, rows) => {
    expect(await names(content)).toEqual([header, rows, []]);
  });

  test('a .tsv file with pipes in its first field is split at its tabs', async () => {
    const content = lines(5, (at) => `gi|4${at}|ref|NP_9${at}|\tMVTF${'AG'.repeat(at)}`);
    expect((await names({ 'a.tsv': content })).slice(0, 2)).toEqual(['column1|column2', 5]);
  });

  test.each([
    ['an earlier curve', `x,1\n${curve(9)}\nx,2\n${curve(12)}`, 'taken to start at line 12'],
    [
      'a long section',
      `[Data],,,\n${lines(40, (at) => `s${at},ACGT,,`)},,,\n[Cloud],,,\nid,name,kit,lab\n${lines(5, (at) => `s${at},a,b,c`)}`,
      'taken to start at line 44',
    ],
    [
      'settings for each column',
      `Of,CH 1,CH 2\n${lines(4, (at) => `Gain ${at} = ,1,2`)}Inverted = ,NO,NO\nt,V,V\n${lines(20, (at) => `${at},1.5,2`)}`,
      'taken to start at line 7',
    ],
    [
      'more lines of names',
      `node,pump\nwhat,Flow\nrun,0\n${lines(9, (at) => `2015-01-1${at},1.5`)}`,
      'line 3 ("run, 0") is read as data',
    ],
    ['a zero above fractions', `0\n${lines(25, (at) => `${(at * 7) % 5}.25`)}`, 'line 1 ("0") is taken as data'],
    ['nothing but a repeated line', lines(5, () => '0;1;2;3').concat('0;1;2;3.5\n'), 'repeated header lines'],
    [
      'a first row of codes',
      `# codes\n"AAA","37","V"\n${lines(5, (at) => `"AD${at}","D5 0A","V"`)}`,
      'could be either',
    ],
    [
      'words under doubtful names',
      'A,B,C\nstuff,more,\nthings,others,many\na,b,\none,two,\n1,2,3\n',
      'is read as data',
    ],
    ['pairs under a comment', '# sounds\npa\tpah\nba\tbah\nta\ttah\nda\tdah\n', 'could be either'],
    [
      'a header under a summary',
      `Site,Lat,Lon\nRoof,40.5,-108.5\nYear,a,b\n${lines(5, (at) => `201${at},1,2`)}`,
      'line 3',
    ],
  ])('%s gets a warning, which its first remedy ends', async (_what, content, said) => {
    const { warnings } = await tableOf(content);
    expect(warnings).toEqual([expect.stringContaining(said)]);
    expect((await tableOf(content, remedies(warnings[0])[0])).warnings).toEqual([]);
  });

  test('a date in a comment under settings is no header', async () => {
    const content = `GRID: Geodetic\n# Lat, Lon\nDATUM: WGE\nEND OF HEADER\n# Oct. 30, 2006\n\n${lines(30, (at) => `-1${at},   6`)}`;
    expect(await names(content)).toEqual(['column1|column2', 30, []]);
  });

  test('a .tsv file of commas keeps its columns, though its lines end in a tab', async () => {
    expect(await names({ 'a.tsv': 'id,name,sum\t\n1,Ann,1.5\t\n2,Bob,2.5\t\n' })).toEqual(['id|name|sum', 2, []]);
  });

  test('pairs with a label that comes again are read under a quoted title', async () => {
    expect((await names('"Sales"\n"Ann",1.5\n"Bob",2.5\n"Ann",3.5\n')).slice(0, 2)).toEqual(['column1|column2', 3]);
  });

  test.each(['', '\n', '\n\n\n', '\r\n,,\r\n'])(
    'the remedies for a second header give each table whole, above %j',
    async (end) => {
      const content = `id,x,y\n1,0.5,1.5\n2,0.6,1.6\n3,0.7,1.7\ncode,lat,lon\n4,0.8,1.8\n5,0.9,1.9${end}`;
      const options = remedies((await tableOf(content)).warnings[0]);
      expect(await Promise.all(options.map((each) => names(content, each)))).toEqual([
        ['id|x|y', 3, []],
        ['code|lat|lon', 2, []],
      ]);
    },
  );

  test('a sentence among the rows gets a warning', async () => {
    const rows = lines(4, (at) => `${at},wind,m/s`);
    expect((await tableOf(`rank,name,unit\n${rows}Those below are daily means,,\n${rows}`)).warnings).toEqual([
      expect.stringContaining('line 6 is read as data, but it has only words'),
    ]);
  });

  test('a few words among amounts get a warning', async () => {
    const content = `day,text,in,out,left\n${lines(4, (at) => `Mon,pay,${at}.50,,9.50`)}Signed,,Ann Lee,,\n${lines(4, () => 'Tue,pay,1.50,,9.50')}`;
    expect((await tableOf(content)).warnings).toEqual([
      expect.stringContaining('line 6 is read as data, but it has only words'),
    ]);
    expect((await tableOf(content, { types: { in: 'text' } })).warnings).toEqual([]);
  });
});
