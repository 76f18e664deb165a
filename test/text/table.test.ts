import { expect, test } from 'vitest';
import { parseDuration, parseSize } from '../../src/1-base/text/units.js';
import { formatTable } from '../../src/2-engine/format-table.js';

const columns = [
  { name: 'city', type: 'VARCHAR' },
  { name: 'fare', type: 'DOUBLE' },
];

test('numbers line up at the point, and wide characters count as two', async () => {
  const text = await formatTable({
    columns,
    rows: [
      ['東京', '1234.5'],
      ['Oslo', '2.25'],
      [null, '7'],
    ],
    total: 4,
  });
  expect(text.split('\n')).toEqual([
    'city     fare',
    '────  ───────',
    '東京  1234.5',
    'Oslo     2.25',
    'null     7',
    '… 1 more row',
  ]);
});

test('a number is never cut: its column is left out instead', async () => {
  const text = await formatTable({ columns, rows: [['x'.repeat(50), '1234567.125']], total: 1 }, 20);
  expect(text.split('\n').slice(2)).toEqual([`${'x'.repeat(19)}…`, '… 1 more column']);
});

test('durations and sizes', () => {
  expect(['90', '1.5h', '250ms', '2 d', '-1', 'soon'].map(parseDuration)).toEqual([
    9e4,
    54e5,
    250,
    1728e5,
    undefined,
    undefined,
  ]);
  expect(['2GB', '1.5 MiB', '10k', '7', 'GB'].map(parseSize)).toEqual([2e9, 1_572_864, 1e4, 7, undefined]);
});

test('a huge cell is cut even where no width is set, and a long one is whole', async () => {
  const rows = [['😀'.repeat(1e6), '1'], ['x'.repeat(500), '2'], ...Array(18).fill(['a', '3'])];
  const text = await formatTable({ columns, rows, total: 20 });
  expect(text.length).toBeLessThan(25_000);
  expect(text).toMatch(/😀… +1\nx{500} +2\n/u);
});
