import type { Chart, Query } from '../../3-pipeline/model/types.js';
import type { CompileContext } from '../../3-pipeline/parse/context.js';
import type { StageDraft } from '../../3-pipeline/parse/schema.js';
import { chooseOutput } from './outputs.js';

type Key = Exclude<keyof Chart, 'at' | 'type'>;

const ANY_CHART: readonly string[] = ['type', 'title', 'output', 'sql', 'group', 'log', 'rule'];
const KEYS: Readonly<Record<Chart['type'], { needs: readonly Key[]; takes: readonly Key[] }>> = {
  bar: { needs: ['x'], takes: ['y', 'limit'] },
  line: { needs: ['x'], takes: ['y'] },
  histogram: { needs: ['x'], takes: ['bins'] },
  box: { needs: ['y'], takes: ['x', 'limit'] },
  scatter: { needs: ['x', 'y'], takes: ['map', 'circles'] },
};

export function chartsOf(draft: StageDraft, context: CompileContext): Chart[] {
  const { entry, path } = draft;
  const { faults, queries, substitute } = context;
  return (entry.charts ?? []).map((chart, index): Chart => {
    const at = [...path, 'charts', index];
    const { needs, takes } = KEYS[chart.type];
    const allowed = [...ANY_CHART, ...needs, ...takes];
    for (const key of needs.filter((each) => !(each in chart)))
      faults.atValue([...at, 'type'], `a ${chart.type} chart needs "${key}"`);
    for (const key of Object.keys(chart).filter((each) => !allowed.includes(each)))
      faults.atKey([...at, key], `a ${chart.type} chart takes no "${key}"`);
    if (chart.circles !== undefined && !chart.map) faults.atKey([...at, 'circles'], '"circles" needs map: true');

    const text = (key: 'title' | 'x' | 'y' | 'group'): string | undefined =>
      chart[key] && String(substitute.value(chart[key], [...at, key]));
    const query = (key: 'sql' | 'rule' | 'circles'): Query | undefined =>
      chart[key] === undefined ? undefined : queries.at([...at, key]);
    return {
      ...chart,
      at,
      output:
        chart.sql !== undefined && chart.output === undefined
          ? undefined
          : chooseOutput(draft, chart.output, at, context, 'table'),
      title: text('title'),
      x: text('x'),
      y: text('y'),
      group: text('group'),
      sql: query('sql'),
      rule: query('rule'),
      circles: query('circles'),
    };
  });
}
