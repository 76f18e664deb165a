import { inGivenOrder } from '../column-order.js';
import type { ColumnGuidance, TableGuidance } from '../guidance.js';
import { Columns } from '../json/columns.js';
import { Shape, settleShapes } from '../json/shape.js';
import { wrongColumnCount } from '../names.js';
import type { JsonSummary } from '../summary.js';
import type { ValueRules } from '../values/rules.js';
import type { AgreedFile, Agreement } from './agreement.js';
import { placeGuidance } from './json-places.js';

/** One file's part in a column of the whole. */
interface Match {
  readonly place: number;
  readonly steady: boolean;
  readonly own: Shape;
  readonly common: Shape;
  /** What the file calls it when it is read by itself. */
  readonly ownName: string;
}

/** Adds a file to the `whole`. It gives `names` where the file by itself would match its keys otherwise. */
function matchKeys(
  { columns: keys, listed }: JsonSummary,
  whole: Columns,
  rules: ValueRules,
): { matches: Match[]; names?: TableGuidance['names'] } {
  const byItself = new Columns(rules);
  byItself.listed = listed;
  if (whole.shapes.length === 0) whole.listed = listed;
  const matches = new Map<number, Match>();
  let differs = false;
  const names = keys.map(([key, steady, seen, rivals = []]) => {
    const record = new Map([key, ...rivals].map((each) => [each, null]));
    const place = whole.placeOf(key, record, 'the data');
    const common = whole.shapes[place] as Shape;
    const own = matches.get(place)?.own ?? new Shape(common.path, rules, common.declared);
    for (const shape of [own, common]) shape.absorb(seen);
    const ownName = byItself.shapes[byItself.placeOf(key, record, 'the data')]?.path ?? key;
    matches.set(place, { place, steady, own, common, ownName });
    differs ||= ownName.toLowerCase() !== common.path.toLowerCase();
    return [key, common.path] as const;
  });
  const lacksSome = matches.size !== (rules.options.columns?.length ?? matches.size);
  return { matches: [...matches.values()], names: differs || lacksSome ? names : undefined };
}

export function reconcileJson(summaries: readonly JsonSummary[], rules: ValueRules, complete: boolean): Agreement {
  const whole = new Columns(rules);
  const given = rules.options.columns;
  const files = summaries.map((summary) => matchKeys(summary, whole, rules));
  if (given && complete && whole.shapes.length > 0 && whole.shapes.length !== given.length)
    throw wrongColumnCount(given, 'the data', whole.shapes.length);
  const together = settleShapes(whole.shapes, false);

  const agreed = files.map(({ matches, names }): AgreedFile => {
    const alone = settleShapes(
      matches.map(({ own }) => own),
      false,
    );
    const columns = matches.flatMap(({ own, common, ownName }): [string, ColumnGuidance][] => {
      const guidance = placeGuidance(own, common, { alone, together });
      return guidance ? [[names ? common.path : ownName, guidance]] : [];
    });
    const byPlace = matches.toSorted((a, b) => a.place - b.place);
    return {
      columns,
      table: names && { names },
      keys: new Map(byPlace.map(({ common, steady }) => [common.path.toLowerCase(), steady])),
    };
  });
  const columns = whole.shapes.map((shape) => ({
    name: shape.path,
    type: shape.declared ?? shape.compile(together).type,
  }));
  return { columns: inGivenOrder(columns, whole.listed === 'all' ? given : undefined), files: agreed };
}
