import type { Column, SourceFile } from '../../2-engine/stage-api/types.js';
import { combineColumns, type PartColumns, withPartitionColumn } from '../../4-store/scan/combine.js';
import type { Table } from '../../4-store/table.js';
import type { Doubt } from './uncertainty.js';

/** What is known of a stage's columns before it runs. */
export interface Shape {
  /** One for each different set of columns among its partitions; just one where it has none. */
  readonly variants: readonly PartColumns[];
  readonly partitioned: boolean;
  readonly doubt: Doubt;
  /** Every partition has its checkpoint, so it is known which of their columns are empty. */
  readonly stored: boolean;
}

export function distinctVariants(parts: readonly PartColumns[]): PartColumns[] {
  const byColumns = new Map<string, PartColumns>();
  for (const part of parts) {
    const columns = JSON.stringify(part.columns);
    if (!byColumns.has(columns)) byColumns.set(columns, part);
  }
  return [...byColumns.values()];
}

export function shapeOfTable(table: Table, doubt: Doubt = {}): Shape {
  const parts = table.parts.map(({ partition, checkpoint }) => ({ partition, columns: checkpoint.record.columns }));
  return {
    variants: distinctVariants(parts),
    partitioned: table.partitioned,
    doubt,
    stored: doubt.lasting === undefined,
  };
}

/** The columns for a reader of the whole. Undefined where only the run can tell; it throws where they can't combine. */
export function wholeColumns(stage: string, shape: Shape): readonly Column[] | undefined {
  if (!shape.partitioned) return shape.variants[0]?.columns;
  try {
    return withPartitionColumn(combineColumns(stage, shape.variants));
  } catch (error) {
    if (shape.stored) throw error;
    return undefined;
  }
}

/** One way in which a stage will be run: on one file, or on one set of its partitioned inputs' columns. */
export interface Case {
  readonly partition?: string;
  readonly files?: readonly SourceFile[];
  /** The columns of one partition of each stage in `each`. */
  readonly sliced?: ReadonlyMap<string, readonly Column[]>;
}

export function slicedCases(drivers: readonly { name: string; shape: Shape }[]): Case[] {
  return (drivers[0]?.shape.variants ?? []).map(({ partition }) => {
    const columnsOf = ({ variants }: Shape): readonly Column[] =>
      (variants.find((each) => each.partition === partition) ?? variants[0])?.columns ?? [];
    return { partition, sliced: new Map(drivers.map(({ name, shape }) => [name, columnsOf(shape)])) };
  });
}
