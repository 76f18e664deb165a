import { widerType } from 'cairn-pipelines/stage';
import { namesAmongFiles } from '../column-order.js';
import type { ColumnGuidance } from '../guidance.js';
import { type Holding, isNested, mixedZones, typesToHold } from '../parquet-casts.js';
import type { ParquetSummary } from '../summary.js';
import type { ValueRules } from '../values/rules.js';
import type { Agreement } from './agreement.js';

/** `first` is the header of the first file that has one. */
export function reconcileParquet(
  written: readonly ParquetSummary[],
  rules: ValueRules,
  first: readonly string[] | undefined,
): Agreement {
  const summaries = written.map(({ columns, header }) => {
    const { names, order } = namesAmongFiles(header, first, rules.options.columns);
    return { columns: columns.map(([own, holding], at) => [names?.[at] ?? own, holding] as const), order };
  });
  const holders = new Map<string, { name: string; holdings: Holding[] }>();
  for (const [name, holding] of summaries.flatMap(({ columns }) => columns)) {
    const key = name.toLowerCase();
    if (!holders.get(key)?.holdings.push(holding)) holders.set(key, { name, holdings: [holding] });
  }
  const whole = new Map(
    [...holders].map(([key, { name, holdings }]) => {
      const declared = rules.typeOf(name);
      const types = declared === undefined ? typesToHold(holdings) : [declared];
      return [key, { name, types, declared, widened: widened(types) }];
    }),
  );
  const files = summaries.map(({ columns, order }) => ({
    table: order && { order },
    columns: columns.flatMap(([name, { type, filled }]): [string, ColumnGuidance][] => {
      const common = whole.get(name.toLowerCase());
      if (!common || common.declared !== undefined) return [];
      // A checkpoint's record tells of a plain column that it is empty, but not of a nested one.
      const combines = common.widened !== undefined && common.types.includes(type);
      return combines || (!filled && !isNested(type)) ? [] : [[name, { types: common.types }]];
    }),
    keys: new Map(columns.map(([name]) => [name.toLowerCase(), true])),
  }));
  return {
    columns: [...whole.values()].map(({ name, types, widened }) => ({ name, type: widened ?? `${types[0]}` })),
    warnings: [...holders.values()].flatMap(({ name, holdings }) =>
      rules.typeOf(name)
        ? []
        : mixedZones(
            name,
            holdings.map(({ type }) => type),
          ),
    ),
    files,
  };
}

/** The type that partitions of these types are given when they are read as one, if it is that of a plain read. */
function widened(types: readonly string[]): string | undefined {
  if (types.length === 1) return types[0];
  // The engine has rules of its own for unsigned integers, and for single precision inside a list or struct.
  const hasOwnRules = (type: string): boolean => /\bU(TINYINT|SMALLINT|INTEGER|BIGINT)\b|\bFLOAT[,)[]/.test(type);
  if (types.some(hasOwnRules)) return undefined;
  return types.reduce<string | undefined>((wider, type) => wider && widerType(wider, type), types[0]);
}
