import { inGivenOrder, namesAmongFiles } from '../column-order.js';
import type { ColumnGuidance } from '../guidance.js';
import type { CsvSummary } from '../summary.js';
import { TEXT } from '../values/declared.js';
import type { ValueRules } from '../values/rules.js';
import { byTally, settle } from '../values/settle.js';
import { absorb, rulingFor } from '../values/summary.js';
import { Tally } from '../values/tally.js';
import type { AgreedFile, Agreement } from './agreement.js';

/** `first` is the header of the first file that has one. */
export function reconcileCsv(
  summaries: readonly CsvSummary[],
  rules: ValueRules,
  first: readonly string[] | undefined,
): Agreement {
  const given = rules.options.columns;
  const files = summaries.map((summary) => {
    const { header, columns } = summary;
    const { names, order } = namesAmongFiles(header, first, given);
    const tallies = columns.map(([own, seen], at) => {
      const name = names?.[at] ?? own;
      return absorb(new Tally(name, rules, rules.typeOf(name)), seen);
    });
    return { ...summary, tallies, order };
  });
  const whole = inGivenOrder(settle(files, false), given);
  const together = byTally(whole);

  const agreed = files.map((file): AgreedFile => {
    const alone = byTally(settle([file], false));
    const columns = file.tallies.flatMap((tally, at): [string, ColumnGuidance][] => {
      const [own, common] = [alone.get(tally), together.get(tally)];
      if (!own || !common) return [];
      const needsType = common.type !== TEXT && !tally.declared && (file.columns[at]?.[1].marked || !file.hasRows);
      const ruling = tally.hasValues
        ? rulingFor({ tally, column: own }, { tally, column: common })
        : needsType && { type: common.type };
      return ruling ? [[tally.name, { ruling }]] : [];
    });
    return {
      columns,
      table: file.order && { order: file.order },
      keys: new Map(file.tallies.map(({ name }) => [name.toLowerCase(), true])),
    };
  });
  return { columns: whole.map(({ name, type }) => ({ name, type })), settled: whole, files: agreed };
}
