import { expect, test } from 'vitest';
import { withReadingSession } from '../../src/2-engine/duckdb/lazy-engine.js';
import { bindChart } from '../../src/3-pipeline/bind/chart.js';
import { chartData } from '../../src/8-tools/charts/data.js';
import { drawChart } from '../../src/8-tools/charts/draw.js';
import { outline } from '../../src/8-tools/charts/geo.js';
import { ran } from '../support/project.js';
import { Workspace } from '../support/workspace.js';

const dataOf = (chart, query: string) =>
  withReadingSession(async (sql) =>
    chartData(sql, chart, await bindChart(sql, { stages: [] }, { name: 't' }, chart, () => query)),
  );

test('a histogram counts every finite value once, in round bins', async () => {
  const { marks, notes } = await dataOf(
    { type: 'histogram', x: 'v' },
    "select range::double as v from range(401) union all select 'nan'::double union all select null",
  );
  expect([marks.length, marks[0], marks.at(-1)]).toEqual([
    41,
    { from: 0, to: 10, count: 10, group: 0 },
    { from: 400, to: 410, count: 1, group: 0 },
  ]);
  expect(notes).toEqual(['2 rows without a finite value left out']);
  expect(
    (await dataOf({ type: 'histogram', x: 'v', bins: 2 }, 'select range as v from range(5)')).marks.map(
      ({ count }) => count,
    ),
  ).toEqual([2, 3]);
});

test('a box has exact quartiles, whiskers and its outliers', async () => {
  const { marks } = await dataOf({ type: 'box', y: 'v' }, 'select unnest([1, 2, 3, 4, 5, 6, 7, 8, 100]) as v');
  expect(marks).toEqual([{ x: '', group: 0, count: 9, low: 1, q1: 3, median: 5, q3: 7, high: 8, outliers: [100] }]);
});

test("bars keep the table's order, and say what was left out", async () => {
  const { marks, notes } = await dataOf(
    { type: 'bar', x: 'k', y: 'v', limit: 2 },
    "from (values ('z', 1), ('a', 5), ('z', 2), ('m', 9)) t(k, v)",
  );
  expect([marks.map(({ x, y }) => [x, y]), notes]).toEqual([
    [
      ['z', 3],
      ['a', 5],
    ],
    ['the first 2 of 3 values'],
  ]);
});

test('a drawing stays small at any size, and a rare group still shows', async () => {
  const query =
    'select range as x, range % 1000 as y, range % 100000 = 0 as rare, range % 50 as many from range(300000)';
  const scatter = await dataOf({ type: 'scatter', x: 'x', y: 'y', group: 'rare' }, query);
  expect([scatter.marks.length, scatter.marks.filter(({ group }) => group === 1).length]).toEqual([1503, 3]);
  const line = await dataOf({ type: 'line', x: 'x', y: 'y', group: 'many' }, query);
  expect([line.marks.length, line.groups.at(-1)]).toEqual([300 * 8, 'others']);
});

test.each(['bar', 'line', 'histogram', 'box', 'scatter'])(
  'a %s chart draws one row, with a time, a negative value and a log axis',
  async (type) => {
    const chart = { type, x: 'day', y: 'v', log: true };
    const { markup } = await drawChart(
      chart,
      await dataOf(chart, "select date '2021-01-01' as day, -5 as v"),
      'a chart',
    );
    expect(markup).toMatch(/^<svg[\s\S]*var\(--series-0\)/);
    expect(markup).not.toContain('NaN');
  },
);

test("a circle's outline is at its distance on the sphere", () => {
  const [north] = outline({ label: '', x: 10, y: 20, km: (6371 * Math.PI) / 18 });
  expect(north.map(Math.round)).toEqual([10, 30]);
});

test('editing a chart recomputes nothing, and check finds its mistakes without refusing a run', async () => {
  const space = new Workspace('stages:\n  a:\n    sql: select 1 as fare\n    charts: [{ type: histogram, x: fare }]');
  await space.go();
  space.change('x: fare', 'x: fair');
  expect(ran(await space.go())).toEqual([]);
  expect((await (await space.load()).check()).faults).toMatchObject([
    { hint: 'Did you mean "fare"?', at: { line: 4, column: 36 } },
  ]);
  await space.go({ force: true });
  space.change('x: fair', 'y: fare');
  expect(await space.refusal()).toContain('a histogram chart needs "x"');
});

test.each([
  'range / 10',
  '(range / 10)::decimal(4, 1)',
  '1000.3 + range::double / 100',
  '-range / 10',
  '(range / 10)::float',
  "date '2021-01-01' + range::int",
])('evenly spaced values of %s fill their bins evenly', async (value) => {
  const { marks } = await dataOf({ type: 'histogram', x: 'v' }, `select ${value} as v from range(30)`);
  expect(marks.map(({ count }) => count)).toEqual(Array(30).fill(1));
  expect(marks.slice(1).map(({ from }) => from)).toEqual(marks.slice(0, -1).map(({ to }) => to));
});

test.each([
  ['to_days(n)', ['2 days', '10 days', '100 days']],
  ['to_hours(n)', ['02:00:00', '10:00:00', '100:00:00']],
  ['[n]', ['[2]', '[10]', '[100]']],
  ["'v' || n", ['v10', 'v100', 'v2']],
])('a line and boxes over %s are in the order of its type', async (x, order) => {
  for (const type of ['line', 'box']) {
    const { marks } = await dataOf({ type, x: 'x', y: 'n' }, `select ${x} as x, n from unnest([10, 100, 2]) t(n)`);
    expect(marks.map((mark) => mark.x)).toEqual(order);
  }
});
