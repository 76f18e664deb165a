import { digestOfJson } from '../../1-base/digest.js';
import { type Diagnostic, messageOf } from '../../1-base/errors.js';
import type { Html } from '../../1-base/text/html.js';
import { shorten } from '../../1-base/text/printable.js';
import type { LazyEngine } from '../../2-engine/duckdb/lazy-engine.js';
import type { Preview } from '../../2-engine/format-table.js';
import { previewOf } from '../../2-engine/preview.js';
import { bindChart, chartReads, chartSubject } from '../../3-pipeline/bind/chart.js';
import { explain } from '../../3-pipeline/explain-error.js';
import { foldedIdentity } from '../../3-pipeline/model/folding.js';
import { reachOf } from '../../3-pipeline/model/structure.js';
import type { Chart, Pipeline, Stage } from '../../3-pipeline/model/types.js';
import { scanTable } from '../../4-store/sql/scan.js';
import { type Table, totalOf } from '../../4-store/table.js';
import { requireTable } from '../../7-run/build/run-checks.js';
import { chartData } from '../charts/data.js';
import { drawChart } from '../charts/draw.js';

const FIRST_ROWS = 10;
export const LONGEST_CELL = 200;
const MOST_KEPT = 2000;

export interface Figure {
  readonly title: string;
  readonly svg?: Html;
  /** The names of the colours, in order. */
  readonly legend?: { readonly title: string; readonly groups: readonly string[] };
  readonly notes: readonly string[];
  readonly problem?: Diagnostic;
}

/** Computes what a page shows of the data. It keeps each result by content, so a live page computes it once. */
export class Contents {
  private readonly kept = new Map<string, Promise<Preview | Figure | Diagnostic>>();

  constructor(private readonly engine: LazyEngine) {}

  firstRows(table: Table, rows: number): Promise<Preview | Diagnostic> {
    const limit = Math.min(Math.max(FIRST_ROWS, rows), 100);
    return this.once([table.digest, limit], async () => {
      try {
        const preview = await this.engine.withSession((sql) =>
          previewOf(sql, scanTable(table), limit, totalOf(table.parts, 'rows')),
        );
        return { ...preview, rows: preview.rows.map((row) => row.map((cell) => cell && shorten(cell, LONGEST_CELL))) };
      } catch (error) {
        return { message: messageOf(error) };
      }
    });
  }

  /** `isAsItRan` tells whether computing a folded stage gives the rows that the run had. */
  async figure(
    pipeline: Pipeline,
    stage: Stage,
    chart: Chart,
    tables: ReadonlyMap<string, Table>,
    isAsItRan: (folded: Stage) => boolean,
  ): Promise<Figure> {
    const title = chart.title ?? titleOf(chart);
    const { stored, folded } = reachOf(pipeline, chartReads(stage, chart));
    const other = folded.find((each) => !isAsItRan(each));
    if (other)
      return { title, notes: [`${other.name} stores no rows to draw from, and has failed or been edited since`] };
    const scan = (name: string): string => scanTable(requireTable({ tableOf: (each) => tables.get(each) }, name));
    return this.once(
      [chart, folded.map(foldedIdentity), stored.map((name) => tables.get(name)?.digest)],
      async (): Promise<Figure> => {
        const missing = stored.find((name) => !tables.has(name));
        if (missing !== undefined) return { title, notes: [`${missing} has no checkpoint to draw from`] };
        try {
          const data = await this.engine.withSession(async (sql) =>
            chartData(sql, chart, await bindChart(sql, pipeline, stage, chart, scan)),
          );
          if (data.rows === 0) return { title, notes: ['there are no rows to draw', ...data.notes] };
          const named = chart.group !== undefined && !(chart.type === 'box' && chart.group === chart.x);
          const legend = named ? { title: chart.group, groups: data.groups } : undefined;
          return {
            title,
            svg: await drawChart(chart, data, `${chart.type} chart: ${title}`),
            legend,
            notes: data.notes,
          };
        } catch (error) {
          return { title, notes: [], problem: (await explain(error, pipeline, stage, chartSubject(chart, error)))[0] };
        }
      },
    );
  }

  private once<T extends Preview | Figure | Diagnostic>(question: unknown, compute: () => Promise<T>): Promise<T> {
    if (this.kept.size > MOST_KEPT) this.kept.clear();
    const key = digestOfJson(question);
    const answer = (this.kept.get(key) as Promise<T> | undefined) ?? compute();
    this.kept.set(key, answer);
    return answer;
  }
}

function titleOf({ type, x, y }: Chart): string {
  if (type === 'histogram') return `Distribution of ${x}`;
  return x === undefined ? `Distribution of ${y}` : `${y ?? 'Rows'} by ${x}`;
}
