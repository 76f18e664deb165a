import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readFiles } from './read-files.js';

const FILES = [
  'a,b,c\n1,2,3\n4,"5",6\n',
  'Title,,\n,,\nDay,Travel,\n,Air,Rail\n13/05/2014,10,5\nTotal,10,5\n\nSource: us\n',
  "# from;to\n'x';1,5\n'y';2,5\n",
  'name   age\n----   ---\nAnn     31\n',
  'a\tb\r\nx\t1\r\ny\t2\r\n',
  'id,name,n;;\n1,Ann,3;;\n"2,""a, b"",4";;\n',
  'Maker,Acme\nSpan,30,Hz\nDATA\nt,v\n1,|2,5|\n2,3\n3,4\n4,5\n5,6\nEND\n',
  'word\none\ntwo\n',
];
const PIECES = [...'"\',;\t|~ \n\r#\\\0\x1a:é\xa0\ufeff', '\r\n', '\n\n', '""', '  ', 'Total', '1', '---', 'sep=;\n'];
const OPTIONS = [
  ...[
    {},
    {},
    {},
    { bad_rows: 'skip' },
    { short_rows: 'pad' },
    { footer: 1 },
    { skip: 1 },
    { header: 2 },
    { header: false },
  ],
  ...[
    { delimiter: 'spaces' },
    { delimiter: 'none' },
    { quote: "'" },
    { quote: '' },
    { quote: '|' },
    { unwrap: true },
    { trim: false },
    { columns: ['a', 'b'] },
  ],
];

const edits = fc.array(fc.tuple(fc.nat(80), fc.nat(2), fc.constantFrom(...PIECES)), { maxLength: 6 });
const texts = fc
  .tuple(fc.constantFrom(...FILES), edits)
  .map(([file, changes]) =>
    changes.reduce((text, [at, cut, piece]) => text.slice(0, at) + piece + text.slice(at + cut), file),
  );

test('damaged text gives a table or a clear message', async () => {
  await fc.assert(
    fc.asyncProperty(
      texts,
      fc.constantFrom('utf8', 'latin1'),
      fc.constantFrom(...OPTIONS),
      async (text, encoding, options) => {
        const outcome = await readFiles(Buffer.from(text, encoding), options).then(
          ({ warnings }) => `Table: ${warnings}`,
          (error) => `${error.name}: ${error.message} ${error.details?.hint ?? ''}`,
        );
        expect(outcome).toMatch(/^(Table|StageError): /);
        // The engine must get from a file just what was checked.
        expect(outcome).not.toMatch(/rows were checked|\w Error:|undefined|NaN/);
      },
    ),
    { seed: 7, numRuns: 100 },
  );
});
