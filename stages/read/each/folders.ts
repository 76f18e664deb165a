import { posix } from 'node:path';
import { type SourceFile, StageError } from 'cairn-pipelines/stage';
import type { ColumnGuidance } from '../guidance.js';
import { type PartitionColumn, partitionColumns } from '../partitions.js';
import { TEXT } from '../values/declared.js';
import { valueDoubts } from '../values/doubts.js';
import type { ValueRules } from '../values/rules.js';
import { rulingFor } from '../values/summary.js';

export interface Folders {
  readonly columns: readonly PartitionColumn[];
  /** The warnings that no folder gives by itself. */
  readonly doubts: readonly string[];
  guidanceFor(file: string): readonly (readonly [name: string, ColumnGuidance])[];
}

/** Settles the columns that folders such as `month=01` stand for. */
export function reconcileFolders(names: readonly string[], rules: ValueRules): Folders {
  const samples = new Map(names.map((name): [string, SourceFile] => [posix.dirname(name), { name, path: name }]));
  const readable = [...samples].flatMap(([folder, file]) => {
    try {
      return [{ folder, file, own: partitionColumns([file], rules, false) }];
    } catch (error) {
      // Its value doesn't fit the declared type, which its own partition says.
      if (error instanceof StageError) return [];
      throw error;
    }
  });
  const columns = partitionColumns(
    readable.map(({ file }) => file),
    rules,
    false,
  );
  const guide = ({ name, settled: alone }: PartitionColumn): [string, ColumnGuidance][] => {
    const common = columns.find((column) => column.name.toLowerCase() === name.toLowerCase())?.settled;
    const [tally, whole] = [alone.tallies[0], common?.tallies[0]];
    if (!common || !tally || !whole) return [];
    const { type } = common;
    const ruling = tally.hasValues ? rulingFor({ tally, column: alone }, { tally: whole, column: common }) : undefined;
    // The type is always the whole's, since the folder that widens it may hold no rows.
    if (!ruling && type === alone.type) return [];
    const convention = type === TEXT ? undefined : common.chosen.get(whole)?.reading.convention;
    return [[name, { ruling: { convention, ...ruling, assumed: undefined, type } }]];
  };
  const guidance = new Map(readable.map(({ folder, own }) => [folder, own.flatMap(guide)]));
  const doubted = (some: readonly PartitionColumn[]): PartitionColumn[] =>
    some.filter(({ settled }) => valueDoubts([settled], rules.options).length > 0);
  const told = new Set(readable.flatMap(({ own }) => doubted(own)).map(({ name }) => name.toLowerCase()));
  const untold = columns.filter(({ name }) => !told.has(name.toLowerCase())).map(({ settled }) => settled);
  return {
    columns,
    doubts: valueDoubts(untold, rules.options),
    guidanceFor: (file) => guidance.get(posix.dirname(file)) ?? [],
  };
}
