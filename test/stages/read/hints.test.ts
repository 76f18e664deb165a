import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { readFiles, refusal, remedies } from './read-files.js';

const TOWNS = ['Ayr', 'Bude', 'York', 'Deal', 'Rye', 'Leek', 'Bath'];
const KINDS = {
  amount: (n: number) => `${n % 500}.5`,
  day: (n: number) => `2021-03-${10 + (n % 19)}`,
  town: (n: number) => TOWNS[n % TOWNS.length],
  code: (n: number) => `K-${100 + (n % 900)}`,
};

interface Table {
  /** The fields of each row as they are written, and the cells that they stand for. */
  written: string[][];
  cells: string[][];
  below: string[][];
  /** Rows that no option can read. */
  damaged: Set<number>;
}

/** Each changes the rows at some places. The first row is left whole. */
const COMPLICATIONS: Record<string, (table: Table, places: number[]) => void> = {
  'short rows'({ written, cells }, places) {
    for (const at of places) for (const rows of [written, cells]) rows[at].pop();
  },
  'long rows'({ written, cells }, places) {
    for (const at of places) for (const rows of [written, cells]) rows[at].push('more');
  },
  'quotes as text'({ written, cells }, places) {
    for (const at of places) for (const rows of [written, cells]) rows[at][1] = '"Old" town';
  },
  'a note'({ below }) {
    below.push(['EOF']);
  },
  'another table'({ below }) {
    below.push(['left', 'right'], ['1', '2'], ['3', '4']);
  },
  'a bare delimiter'({ written, damaged }, [at]) {
    written[at].splice(2, 0, 'Kent');
    damaged.add(at);
  },
  'a lost field'({ written, damaged }, [at]) {
    written[at].splice(1, 1);
    damaged.add(at);
  },
  'a bare line end'({ written, damaged }, [at]) {
    written[at][1] += '\nKent';
    damaged.add(at);
  },
};

const files = fc
  .record({
    kinds: fc.array(fc.constantFrom(...Object.keys(KINDS)), { maxLength: 3 }),
    seeds: fc.array(fc.nat(), { minLength: 8, maxLength: 300, size: 'max' }),
    changes: fc.subarray(Object.keys(COMPLICATIONS), { minLength: 1, maxLength: 2 }),
    places: fc.uniqueArray(fc.nat(), { minLength: 1, maxLength: 3 }),
    delimiter: fc.constantFrom(',', ';', '\t', '|'),
    top: fc.constantFrom('header', 'title', 'nothing'),
  })
  .map(({ kinds, seeds, changes, places, delimiter, top }) => {
    const columns = ['town', 'amount', ...kinds, 'day'];
    const cells = seeds.map((seed, id) => [`${id}`, ...columns.map((kind, at) => KINDS[kind](seed + id * at + id))]);
    const table: Table = { cells, written: structuredClone(cells), below: [], damaged: new Set() };
    changes.forEach((change, turn) => {
      // Each change has rows of its own, and none has the last.
      const own = places.map((place) => 1 + turn + 2 * (place % ((cells.length >> 1) - 1)));
      COMPLICATIONS[change](table, [...new Set(own)]);
    });
    const header = ['id', ...columns.map((kind, at) => `${kind}_${at}`)];
    const above = { header: [header], title: [['Our towns'], [], header], nothing: [] }[top];
    const text = [...above, ...table.written, ...table.below].map((row) => `${row.join(delimiter)}\n`).join('');
    return { text, changes, cells, damaged: table.damaged };
  });

const asLines = (rows: unknown[][]) => rows.map((row) => row.join('|').replace(/\|+$/, ''));

test('the options in a hint give the table, and a hint without any says which line to mend', async () => {
  let followed = 0;
  await fc.assert(
    fc.asyncProperty(files, async ({ text, cells, damaged }) => {
      const error = await readFiles(text).then(
        () => undefined,
        (thrown) => thrown,
      );
      if (!error) return;
      const { hint } = error.details;
      const offered = remedies(`\n${hint}`);
      const skipping = offered.filter((options) => options.bad_rows);
      const whole = offered.filter((options) => !options.bad_rows);
      if (damaged.size > 0) expect(hint).toMatch(/[Ll]ines? \d|Mend the row/);
      else expect(whole.length, hint).toBeGreaterThan(0);
      for (const options of whole) {
        expect(asLines((await readFiles(text, options)).values), hint).toEqual(asLines(cells));
        followed++;
      }
      for (const options of skipping) {
        const kept = asLines((await readFiles(text, options)).values);
        expect(asLines(cells), hint).toEqual(expect.arrayContaining(kept));
        expect(cells.length - kept.length).toBeLessThanOrEqual(Math.max(1, cells.length / 20));
      }
    }),
    { seed: 13, numRuns: 60, endOnFailure: true },
  );
  expect(followed).toBeGreaterThan(15);
});

const ROWS = 'id,town,size\n1,Ayr,4\n2,Bude,12\n3,York,7\n';

describe('a hint', () => {
  test('leaves out the totals above another table too', async () => {
    const text = `${ROWS}Total,,23\nleft,right\n1,2\n3,4\n`;
    const [options] = remedies(await refusal(text));
    expect(await readFiles(text, options)).toMatchObject({ rows: { length: 3 }, warnings: [] });
  });

  test('says when it would take rows from the other files', async () => {
    expect(await refusal({ 'a.csv': ROWS, 'b.csv': `${ROWS}Done\n` })).toContain(
      '`footer: 1` in a stage that reads only',
    );
    expect(await refusal({ 'a.csv': `${ROWS}Done\n`, 'b.csv': `${ROWS}Done\n` })).toContain('`footer: 1`.');
  });

  test('names an option that is itself the cause', async () => {
    expect(await refusal('a;b\n1,5;2\n3;4\n', { delimiter: ',' })).toContain('take away `delimiter`');
    expect(await refusal(Buffer.from('a,b\ncafé,1\n', 'latin1'), { encoding: 'utf-8' })).toContain(
      'take away `encoding`',
    );
  });

  test('is found for a bad header too', async () => {
    const text = 'id,"Old" name\n1,Ayr\n2,Bude\n';
    const [options] = remedies(await refusal(text));
    expect((await readFiles(text, options)).rows[0]).toEqual({ id: 1, '"Old" name': 'Ayr' });
  });

  test('names a choice of values that would come next', async () => {
    expect(await refusal('day,a,b\n01/02/2021,1,2\n03/04/2021,1\n')).toMatch(
      /`short_rows: pad`, and `date_format` too/,
    );
  });

  test('says how far it was tried in a big file', async () => {
    expect(await refusal(`${ROWS}4,Rye\n${'5,Deal,9\n'.repeat(200_000)}`)).toMatch(
      /pad` \(tried on the first [\d,]+ rows/,
    );
  });

  test.each([
    [`${ROWS}4,Rye,Kent,5\n5,Deal,6\n`, 'a value near column "town" seems to hold the delimiter'],
    [`${ROWS}4,Rye\nKent,5\n5,Deal,6\n`, 'Lines 5 and 6 seem to be one row'],
    [`${ROWS}4,5\n5,Deal,6\n`, 'a field seems to be missing'],
    [`${ROWS}4,"Ry`, 'cut off'],
    [`${ROWS}4,Rye\n5,"Deal, Kent",6\n6,"Old" town,1\n7,Leek,2\n`, 'Line 7 is bad in another way'],
  ])('says what is wrong where no option reads %j', async (text, said) => {
    const message = await refusal(text);
    expect(message).toContain(said);
    expect(remedies(message).filter((options) => !options.bad_rows)).toEqual([]);
  });
});
