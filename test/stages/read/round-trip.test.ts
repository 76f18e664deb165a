import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { readFiles } from './read-files.js';

const PREAMBLES = {
  none: [],
  title: [['A table'], []],
  'title with commas': [['Things, counted by kind, in March'], ['Final figures']],
  comments: Array.from({ length: 40 }, (_, at) => [`# remark ${at}`]),
  settings: [['Account:', '123'], ['From:', '2021-01-01'], []],
};
const FOOTERS = {
  none: [],
  source: [[], ['Source: the office']],
  notes: [[], ['Notes:'], ['Figures are rounded, and may change.'], [], []],
};

const dialects = fc.record({
  delimiter: fc.constantFrom(',', ';', '\t', '|'),
  lineEnds: fc.constantFrom(['\n'], ['\r\n'], ['\r'], ['\n', '\r\n']),
  encoding: fc.constantFrom('utf-8', 'utf-8', 'utf-16le', 'utf-16be', 'windows-1252'),
  mark: fc.boolean(),
  quoteAll: fc.boolean(),
  padding: fc.constantFrom('', '', ' '),
  trailing: fc.boolean(),
  quote: fc.constantFrom('"', '"', "'"),
  preamble: fc.constantFrom(...Object.keys(PREAMBLES)),
  footer: fc.constantFrom(...Object.keys(FOOTERS)),
  /** A spreadsheet fills every line up to the table's width. */
  filledUp: fc.boolean(),
  decimal: fc.constantFrom('.', ','),
  grouped: fc.boolean(),
  date: fc.constantFrom('$1-$2-$3', '$3/$2/$1', '$2/$3/$1', '$3.$2.$1'),
  missing: fc.constantFrom('', 'NA'),
  gzip: fc.boolean(),
});
/** Dialects that the engine reads from the file itself, with no tidied copy. */
const plainDialects = fc.tuple(dialects, fc.constantFrom('\n', '\r\n')).map(([dialect, lineEnd]) => ({
  ...dialect,
  ...{
    lineEnds: [lineEnd],
    encoding: 'utf-8',
    padding: '',
    preamble: 'none',
    footer: 'none',
    decimal: '.',
    grouped: false,
    date: '$1-$2-$3',
  },
}));

const moments = fc.integer({ min: 0, max: 2 ** 31 - 1 }).map((seconds) => new Date(seconds * 1000).toISOString());
const asDate = (value, dialect) => value.replace(/(\d{4})-(\d\d)-(\d\d)/, dialect.date);

// Each kind's first value leaves only one reading of the column.
const KINDS = {
  BIGINT: { first: 1, values: fc.maxSafeInteger(), spell: String },
  DOUBLE: {
    first: 0.5,
    values: fc.oneof(
      fc.integer().map((cents) => cents / 100),
      fc.double({ noNaN: true, min: -1e15, max: 1e15 }).map((value) => value + 0),
    ),
    spell(value, { decimal, grouped }) {
      const [whole, fraction] = String(value).split('.');
      const group = decimal === '.' ? ',' : '.';
      const digits = grouped && !whole.includes('e') ? whole.replace(/\B(?=(\d{3})+$)/g, group) : whole;
      return fraction === undefined ? digits : digits + decimal + fraction;
    },
  },
  BOOLEAN: { first: true, values: fc.boolean(), spell: String },
  DATE: { first: '2021-01-13', values: moments.map((text) => text.slice(0, 10)), spell: asDate },
  TIMESTAMP: {
    first: '2021-01-13 10:00:00',
    values: moments.map((text) => text.slice(0, 19).replace('T', ' ')),
    spell: asDate,
  },
  VARCHAR: {
    first: 'word',
    values: fc.string({ unit: fc.constantFrom(...'ab07 ,;|\t"\'\\#.\n\ré€', 'NA'), minLength: 1, maxLength: 8 }),
    spell: String,
  },
};

const tables = fc.array(fc.constantFrom(...Object.keys(KINDS)), { minLength: 1, maxLength: 5 }).chain((types) => {
  const row = fc.tuple(...types.map((type) => fc.option<unknown>(KINDS[type].values)));
  return fc.array(row, { maxLength: 150, size: 'max' }).map((rows) => ({
    types: ['BIGINT', ...types],
    rows: [types.map((type) => KINDS[type].first), ...rows].map((values, id) => [id, ...values]),
  }));
});

function write({ types, rows }, dialect) {
  const { delimiter, lineEnds, padding, quote } = dialect;
  const field = (text: string) => {
    const needsQuotes = text.includes(delimiter) || /^["'\s]|\s$|[\r\n]/.test(text);
    return dialect.quoteAll || quote === "'" || needsQuotes
      ? quote + text.replaceAll(quote, quote + quote) + quote
      : text;
  };
  const spell = (value, type) =>
    value !== null ? KINDS[type].spell(value, dialect) : type === 'VARCHAR' ? '' : dialect.missing;
  const lines = [
    types.map((_, index) => `name ${index}`),
    ...rows.map((row) => row.map((value, index) => spell(value, types[index]))),
  ].map((fields) => fields.map(field).join(delimiter + padding) + (dialect.trailing ? delimiter : ''));
  const aside = (cells: string[]) =>
    dialect.filledUp
      ? types.map((_, at) => (cells[at] ? field(cells[at]) : '')).join(delimiter)
      : cells.join(delimiter);
  const text = [...PREAMBLES[dialect.preamble].map(aside), ...lines, ...FOOTERS[dialect.footer].map(aside)]
    .map((line, index) => line + lineEnds[index % lineEnds.length])
    .join('');
  const bytes = iconv.encode(text, dialect.encoding, { addBOM: dialect.mark });
  return dialect.gzip ? gzipSync(bytes) : bytes;
}

test('a random table in a random dialect, with a preamble and a footer, reads back equal', async () => {
  await fc.assert(
    fc.asyncProperty(tables, fc.oneof(dialects, plainDialects), async (table, dialect) => {
      const { values, columns } = await readFiles(write(table, dialect));
      expect(columns).toEqual(table.types.map((type, index) => ({ name: `name ${index}`, type })));
      expect(values).toEqual(table.rows);
    }),
    { seed: 4, numRuns: 80 },
  );
});

test('a random table whose lines a spreadsheet kept in single cells reads back equal', async () => {
  const quoted = (text: string) => `"${text.replaceAll('"', '""')}"`;
  const words = fc.string({ unit: fc.constantFrom(...'ab ,;"é'), minLength: 1, maxLength: 6 });
  const rows = fc.array(fc.tuple(fc.nat(), words, fc.nat()), { minLength: 1, maxLength: 300, size: 'max' });
  await fc.assert(
    fc.asyncProperty(rows, fc.constantFrom('', ';', ';;;'), async (values, filler) => {
      const lines = values.map(([id, word, amount]) => quoted(`${id},${quoted(word)},${amount}`));
      const text = ['id,what,amount', ...lines].map((line) => `${line}${filler}\r\n`).join('');
      expect((await readFiles(text)).values).toEqual(values);
    }),
    { seed: 6, numRuns: 20 },
  );
});

test('a row of totals under any amounts is left out', async () => {
  const amounts = fc.array(fc.integer({ min: 1, max: 10_000_000 }), { minLength: 2, maxLength: 2000, size: 'max' });
  const labels = fc.constantFrom('Total', 'TOTAL:', 'Grand total', 'Summe');
  await fc.assert(
    fc.asyncProperty(amounts, labels, fc.constantFrom('.', ','), async (cents, label, mark) => {
      const line = (name: string, amount: number) => `${name};${(amount / 100).toFixed(2).replace('.', mark)}\n`;
      const total = line(
        label,
        cents.reduce((sum, amount) => sum + amount),
      );
      const { values, warnings } = await readFiles(
        `item;cost\n${cents.map((amount) => line('tea', amount)).join('')}${total}`,
      );
      expect([values, warnings]).toEqual([cents.map((amount) => ['tea', amount / 100]), []]);
    }),
    { seed: 5, numRuns: 15 },
  );
});
