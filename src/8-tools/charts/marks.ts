import { groupBy } from '../../1-base/collections.js';
import { formatCount, plural } from '../../1-base/text/units.js';
import type { Sql } from '../../2-engine/types.js';
import type { Chart } from '../../3-pipeline/model/types.js';

// Each of these reads the view "cairn:points": x, y, the number of the row's group, and its position. Where x is a
// label, `original` is the value that it spells, and sorts as its type does.

const POINTS = '"cairn:points"';
const DEFAULT_CATEGORIES = 20;
const DEFAULT_BINS = 40;
const MOST_STEPS = 300;
const MOST_LABELLED_STEPS = 100;
const SAMPLE_SIZE = 1500;
/** So that a rare group, such as the outliers, still shows. */
const FEWEST_PER_GROUP = 60;
const OUTLIERS_PER_BOX = 30;

export interface Point<X = number> {
  readonly x: X;
  readonly y: number;
  readonly group: number;
}

export interface Bin {
  readonly from: number;
  readonly to: number;
  readonly count: number;
  readonly group: number;
}

export interface Box {
  readonly x: string;
  readonly group: number;
  readonly count: number;
  readonly low: number;
  readonly q1: number;
  readonly median: number;
  readonly q3: number;
  readonly high: number;
  readonly outliers: readonly number[];
}

export type Marks =
  | { readonly type: 'bar'; readonly marks: readonly Point<string>[] }
  | { readonly type: 'line'; readonly marks: readonly Point<string | number>[] }
  | { readonly type: 'histogram'; readonly marks: readonly Bin[] }
  | { readonly type: 'box'; readonly marks: readonly Box[] }
  | { readonly type: 'scatter'; readonly marks: readonly Point[] };

export interface MarkContext {
  readonly sql: Sql;
  readonly chart: Chart;
  readonly rows: number;
  /** x is a number, not a label. */
  readonly continuous: boolean;
  /** Set where every x is a multiple of it: whole numbers, or days. */
  readonly grain?: number;
  readonly notes: string[];
}

/** A table of the first `limit` values of x, each with its `place`. */
async function categories({ sql, notes }: MarkContext, limit: number, order: string): Promise<string> {
  await sql.run(`create temp table "cairn:kept" as
    select x, row_number() over (order by ${order}) as place, count(*) over () as "all" from ${POINTS} group by x order by place limit ${limit}`);
  const [{ all } = { all: 0 }] = await sql.rows<{ all: number }>('select "all" from "cairn:kept" limit 1');
  if (all > limit) notes.push(`the first ${limit} of ${plural(all, 'value')}`);
  return `${POINTS} join "cairn:kept" using (x)`;
}

/** Measures keep the table's own order; counts come largest first. */
export async function bars(context: MarkContext): Promise<Marks> {
  const { sql, chart } = context;
  const kept = await categories(
    context,
    chart.limit ?? DEFAULT_CATEGORIES,
    chart.y === undefined ? 'count(*) desc, x' : 'min(position)',
  );
  return {
    type: 'bar',
    marks: await sql.rows(
      `select x, sum(y) as y, "group" from ${kept} group by x, "group", place order by place, "group"`,
    ),
  };
}

export async function steps(context: MarkContext): Promise<Marks> {
  const { sql, chart, continuous, notes } = context;
  const y = chart.y === undefined ? 'count(*)' : 'avg(y)';
  if (!continuous) {
    const kept = await categories(context, MOST_LABELLED_STEPS, 'min(original), x');
    return {
      type: 'line',
      marks: await sql.rows(
        `select x, ${y} as y, "group" from ${kept} group by x, "group", place order by place, "group"`,
      ),
    };
  }
  const { least, most, distinct } = await extent(sql);
  const step = distinct > MOST_STEPS ? `least(floor((x - $least) / $width), ${MOST_STEPS - 1})` : 'x';
  if (distinct > MOST_STEPS) notes.push(`${plural(distinct, 'value')} of ${chart.x} gathered into ${MOST_STEPS} steps`);
  const params = distinct > MOST_STEPS ? { least, width: (most - least) / MOST_STEPS } : undefined;
  return {
    type: 'line',
    marks: await sql.rows(
      `select avg(x) as x, ${y} as y, "group" from ${POINTS} group by ${step}, "group" order by 1, 3`,
      params,
    ),
  };
}

async function extent(sql: Sql): Promise<{ least: number; most: number; distinct: number }> {
  const [found] = await sql.rows<{ least: number | null; most: number | null; distinct: number }>(
    `select min(x) as least, max(x) as most, count(distinct x) as "distinct" from ${POINTS}`,
  );
  return { least: found?.least ?? 0, most: found?.most ?? 0, distinct: found?.distinct ?? 0 };
}

/** One, two or five times a power of ten, near `exact`. */
function roundWidth(exact: number): number {
  const magnitude = 10 ** Math.floor(Math.log10(exact));
  return magnitude * ([1, 2, 5].find((each) => each * magnitude >= exact * 0.7) ?? 10);
}

export async function bins({ sql, chart, grain }: MarkContext): Promise<Marks> {
  const { least, most } = await extent(sql);
  const exact = (most - least) / (chart.bins ?? DEFAULT_BINS) || 1;
  // Unless their number is given, bins start and end at round values.
  const round = grain === undefined ? roundWidth(exact) : grain * Math.max(1, roundWidth(exact / grain));
  const width = chart.bins === undefined ? round : exact;
  // In doubles 0.3 / 0.1 is just under 3, but 0.3 belongs in the bin that starts there.
  const slack = Math.min(0.01, (8 * Number.EPSILON * Math.max(Math.abs(least), Math.abs(most))) / width);
  const start = chart.bins === undefined ? Math.floor(least / width + slack) * width : least;
  const last = chart.bins === undefined ? Math.floor((most - start) / width + slack) : chart.bins - 1;
  const counted = await sql.rows<{ bin: number; count: number; group: number }>(
    `select greatest(0, least(floor((x - $start) / $width + $slack), $last)) as bin, count(*) as count, "group" from ${POINTS} group by all order by all`,
    { start, width, slack, last },
  );
  return {
    type: 'histogram',
    marks: counted.map(({ bin, ...rest }) => ({ from: start + bin * width, to: start + (bin + 1) * width, ...rest })),
  };
}

/** Whiskers reach the last value within one and a half times the box's length of it. */
export async function boxes(context: MarkContext): Promise<Marks> {
  const { sql, chart, notes } = context;
  const kept = await categories(context, chart.limit ?? DEFAULT_CATEGORIES, 'try_cast(x as double), min(original), x');
  const inside = 'y between q[1] - 1.5 * (q[3] - q[1]) and q[3] + 1.5 * (q[3] - q[1])';
  const found = await sql.rows<Box & { beyond: number }>(`
    with quartiles as (select x, "group", place, quantile_cont(y, [0.25, 0.5, 0.75]) as q from ${kept} group by all)
    select x, "group", count(*) as count, q[1] as q1, q[2] as median, q[3] as q3,
      min(y) filter (${inside}) as low, max(y) filter (${inside}) as high, count(*) filter (not ${inside}) as beyond,
      coalesce(min_by(y, hash(position), ${OUTLIERS_PER_BOX - 2}) filter (not ${inside}), [])
        || [min(y) filter (not ${inside}), max(y) filter (not ${inside})] as outliers
    from ${POINTS} join quartiles using (x, "group") group by x, "group", place, q order by place, "group"`);
  if (found.some(({ beyond }) => beyond > OUTLIERS_PER_BOX - 2))
    notes.push('points beyond the whiskers are sampled, with the extremes kept');
  return {
    type: 'box',
    marks: found.map(({ beyond: _beyond, outliers, ...box }) => ({
      ...box,
      outliers: [...new Set(outliers.filter((value) => value !== null))],
    })),
  };
}

export async function points({ sql, rows, notes }: MarkContext): Promise<Marks> {
  const sampled = await sql.rows<Point & { size: number }>(`
    select unnest(min_by({'x': x, 'y': y}, hash(position), ${SAMPLE_SIZE}), recursive := true), "group", count(*) as size
    from ${POINTS} group by "group"`);
  const groups = [...groupBy(sampled, ({ group }) => group).values()].sort(
    (a, b) => (b[0]?.size ?? 0) - (a[0]?.size ?? 0) || (a[0]?.group ?? 0) - (b[0]?.group ?? 0),
  );
  const share = (size = 0): number => Math.ceil((SAMPLE_SIZE * size) / rows);
  const marks = groups.flatMap((group) => group.slice(0, Math.max(FEWEST_PER_GROUP, share(group[0]?.size))));
  const boosted = groups.some((group) => share(group[0]?.size) < Math.min(FEWEST_PER_GROUP, group.length));
  if (marks.length < rows)
    notes.push(
      `a sample of ${formatCount(marks.length)} of ${plural(rows, 'row')}${boosted ? ', with more than their share from small groups' : ''}`,
    );
  return { type: 'scatter', marks: marks.map(({ x, y, group }) => ({ x, y, group })) };
}
