import { formatCount, plural } from '../../1-base/text/units.js';
import { isIntegerType, isNumericType, isTemporalType } from '../../2-engine/columns.js';
import { identifier } from '../../2-engine/duckdb/quote.js';
import type { Column, Sql } from '../../2-engine/types.js';
import type { BoundChart } from '../../3-pipeline/bind/chart.js';
import { runnable } from '../../3-pipeline/bind/query.js';
import type { Chart } from '../../3-pipeline/model/types.js';
import { bars, bins, boxes, type Marks, points, steps } from './marks.js';

export const MOST_GROUPS = 8;
const LONGEST_LABEL = 200;
const MOST_CIRCLES = 100;
const DAY_MS = 86_400_000;

export interface Circle {
  readonly label: string;
  readonly x: number;
  readonly y: number;
  readonly km: number;
}

/** All that is drawn of a chart. Its size doesn't grow with the table's. */
export type ChartData = Marks & {
  readonly rows: number;
  /** The marks' `group` counts into this. */
  readonly groups: readonly string[];
  /** Times are milliseconds since 1970. */
  readonly xIsTime: boolean;
  readonly xIsWhole: boolean;
  readonly rules: readonly { readonly label: string; readonly value: number }[];
  readonly circles: readonly Circle[];
  /** What was left out or summed up. */
  readonly notes: readonly string[];
};

const asLabel = (column: Column | undefined): string =>
  column ? `left(coalesce(${identifier(column.name)}::varchar, 'null'), ${LONGEST_LABEL})` : "''";
// Text sorts as its label does, and variants of different types can't be compared.
const asSortable = (column: Column | undefined): string =>
  column && !/^VARCHAR$|\bVARIANT\b/.test(column.type) ? identifier(column.name) : 'null';
// Through text, a FLOAT's 0.3 stays 0.3.
const asNumber = ({ name, type }: Column): string =>
  isTemporalType(type)
    ? `epoch_ms(${identifier(name)}::timestamp)::double`
    : `${identifier(name)}${type === 'FLOAT' ? '::varchar' : ''}::double`;

/** Bins, sums and samples a chart's rows in the engine. */
export async function chartData(sql: Sql, chart: Chart, { source, x, y, group }: BoundChart): Promise<ChartData> {
  const continuous =
    x !== undefined &&
    chart.type !== 'bar' &&
    chart.type !== 'box' &&
    (isNumericType(x.type) || isTemporalType(x.type));
  await sql.run(`create temp table "cairn:all" as
    select ${continuous ? asNumber(x) : asLabel(x)} as x, ${y ? asNumber(y) : '1::double'} as y, ${asLabel(group)} as label,
      ${continuous ? 'null' : asSortable(x)} as original
    from (\n${source}\n)`);
  const drawable = `isfinite(y)${continuous ? ' and isfinite(x)' : ''}`;
  const found = await sql.rows<{ label: string; rows: number; all: number }>(`
    select label, count(*) as rows, count(*) over () as "all" from "cairn:all" where ${drawable}
    group by label order by rows desc, label limit ${MOST_GROUPS}`);
  const crowded = (found[0]?.all ?? 0) > MOST_GROUPS;
  const named = found.slice(0, crowded ? MOST_GROUPS - 1 : undefined).map(({ label }) => label);
  named.sort((a, b) => a.localeCompare(b, 'en', { numeric: true }));
  await sql.run('set variable "cairn:groups" = $named', { named });
  await sql.run(`create temp view "cairn:points" as
    select x, y, original, coalesce(list_position(getvariable('cairn:groups'), label) - 1, ${named.length}) as "group", rowid as position
    from "cairn:all" where ${drawable}`);

  const [{ rows, all } = { rows: 0, all: 0 }] = await sql.rows<{ rows: number; all: number }>(
    `select count(*) filter (${drawable}) as rows, count(*) as "all" from "cairn:all"`,
  );
  const notes = all > rows ? [`${plural(all - rows, 'row')} without a finite value left out`] : [];
  const xIsWhole = x !== undefined && isIntegerType(x.type);
  const context = {
    sql,
    chart,
    rows,
    notes,
    continuous,
    grain: xIsWhole ? 1 : x?.type === 'DATE' ? DAY_MS : undefined,
  };
  const marks = await { bar: bars, line: steps, histogram: bins, box: boxes, scatter: points }[chart.type](context);
  if (crowded) notes.push(`the ${named.length} largest of ${formatCount(found[0]?.all ?? 0)} groups are named`);

  const [ruled = {}] = chart.rule
    ? await sql.rows(`select columns(*)::double from (\n${runnable(chart.rule)}\n) limit 1`)
    : [];
  const circles = chart.circles
    ? await sql.rows<Circle>(`select coalesce(label::varchar, '') as label, x::double as x, y::double as y, km::double as km
        from (\n${runnable(chart.circles)}\n) t(label, x, y, km) where isfinite(x + y + km) limit ${MOST_CIRCLES}`)
    : [];
  return {
    ...{ ...marks, rows, notes, circles, xIsWhole },
    groups: crowded ? [...named, 'others'] : named,
    xIsTime: continuous && isTemporalType(x.type),
    rules: Object.entries(ruled).flatMap(([label, value]) =>
      typeof value === 'number' && Number.isFinite(value) ? [{ label, value }] : [],
    ),
  };
}
