import type { ColumnGuidance } from '../guidance.js';
import { Columns } from '../json/columns.js';
import { Shape, settleShapes } from '../json/shape.js';
import { wrongColumnCount } from '../names.js';
import type { JsonSummary } from '../summary.js';
import type { ValueRules } from '../values/rules.js';
import type { AgreedFile, Agreement } from './agreement.js';
import { placeGuidance } from './json-places.js';

export function reconcileJson(summaries: readonly JsonSummary[], rules: ValueRules, complete: boolean): Agreement {
  const whole = new Columns(rules);
  const files = summaries.map(({ columns }) => {
    const record = new Map(columns.map(([key]) => [key, null]));
    return columns.map(([key, steady, seen]) => {
      const place = whole.placeOf(key, record, 'the data');
      const common = whole.shapes[place] as Shape;
      const own = new Shape(common.path, rules, common.declared);
      for (const shape of [own, common]) shape.absorb(seen);
      return { place, steady, own, common };
    });
  });
  const given = rules.options.columns;
  if (given && complete && whole.shapes.length > 0 && whole.shapes.length !== given.length)
    throw wrongColumnCount(given, 'the data', whole.shapes.length);
  const together = settleShapes(whole.shapes, false);

  const agreed = files.map((file): AgreedFile => {
    const alone = settleShapes(
      file.map(({ own }) => own),
      false,
    );
    const columns = file.flatMap(({ own, common }): [string, ColumnGuidance][] => {
      const guidance = placeGuidance(own, common, { alone, together });
      return guidance ? [[own.path, guidance]] : [];
    });
    const inOrder = file.length === given?.length && file.every(({ place }, at) => place === at);
    const byPlace = file.toSorted((a, b) => a.place - b.place);
    return {
      columns,
      order: given && !inOrder ? whole.keys : undefined,
      keys: new Map(byPlace.map(({ own, steady }) => [own.path.toLowerCase(), steady])),
    };
  });
  const columns = whole.shapes.map((shape) => ({
    name: shape.path,
    type: shape.declared ?? shape.compile(together).type,
  }));
  return { columns, files: agreed };
}
