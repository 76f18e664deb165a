import { listSome } from '../../1-base/text/nearest.js';
import type { Stage } from '../../3-pipeline/model/types.js';
import { tablesIn } from '../../4-store/outputs.js';
import { contentOf, type Table } from '../../4-store/table.js';

const namesIn = ({ checkpoint }: Table['parts'][number]): string[] =>
  contentOf(checkpoint).columns.map(({ name }) => name.toLowerCase());

/** Warns where a stage with `each` wrote a column in one partition and another in its stead elsewhere. */
export function columnGaps(stage: Stage, result: Table, tableOf: (ref: string) => Table | undefined): string[] {
  // The columns of a pivot are meant to differ.
  if (stage.each.length === 0 || stage.action.query?.dynamicColumns) return [];
  // Those that it passes on have been spoken of where they were read.
  const inherited = new Set(stage.each.flatMap((ref) => tableOf(ref)?.parts.flatMap(namesIn) ?? []));
  return tablesIn(result).flatMap(({ table: { parts } }) => {
    const own = parts.map((part) => namesIn(part).filter((name) => !inherited.has(name)));
    for (const [index, later] of own.entries()) {
      const earlier = own[index - 1] ?? [];
      const gone = earlier.filter((name) => !later.includes(name));
      const come = later.filter((name) => !earlier.includes(name));
      if (gone.length === 0 || come.length === 0) continue;
      return [
        `the partitions' columns differ, and each is null where it is missing: ${listSome(gone, 4)} in ${parts[index - 1]?.partition}, ` +
          `but ${listSome(come, 4)} in ${parts[index]?.partition}. Have the stage write the same columns for each`,
      ];
    }
    return [];
  });
}
