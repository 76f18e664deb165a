import { unescape as percentDecoded } from 'node:querystring';
import { CairnError } from '../../1-base/errors.js';
import type { Column } from '../../2-engine/types.js';
import { widerType } from '../../2-engine/widen.js';
import type { StoredColumn } from '../records.js';

/** The column that tells which partition a row came from, when they are read as one table. */
export const PARTITION_COLUMN = '_partition';

/** The columns that a reader of all partitions sees. One of their own that is called `_partition` gets a number. */
export function withPartitionColumn(own: readonly Column[]): Column[] {
  const taken = new Set(own.map(({ name }) => name.toLowerCase()));
  let number = 2;
  while (taken.has(`${PARTITION_COLUMN}_${number}`)) number++;
  const renamed = own.map(({ name, type }) => ({
    name: name.toLowerCase() === PARTITION_COLUMN ? `${name}_${number}` : name,
    type,
  }));
  return [...renamed, { name: PARTITION_COLUMN, type: 'VARCHAR' }];
}

export interface PartColumns {
  readonly partition?: string;
  readonly columns: readonly StoredColumn[];
}

interface Combined {
  column: StoredColumn;
  /** The partition that gave it its type. */
  from?: string;
  /** Set where no type holds all its values. */
  conflict?: string;
  /** In every partition that has it, a folder such as `year=2021` stands for it. */
  ofFolder: boolean;
}

/** The columns of all partitions as one table, matched by name. Throws where a value could be lost. */
export function combineColumns(stage: string, parts: readonly PartColumns[]): Column[] {
  return combine(parts).map(({ column: { name, type }, conflict }) => {
    if (conflict === undefined) return { name, type };
    throw new CairnError({
      message: `the partitions of ${stage} can't be read as one table: ${conflict}`,
      hint: `Cast it to one type in a stage with \`each: ${stage}\`, and read that.`,
    });
  });
}

/** Those of the combined columns that have one type for all partitions. */
export function reconcilableColumns(parts: readonly PartColumns[]): Column[] {
  return combine(parts).flatMap(({ column: { name, type }, conflict }) => (conflict ? [] : [{ name, type }]));
}

/** In lower case, the names of all partitions' columns, in the order that they have as one table. */
export function columnOrder(parts: readonly PartColumns[]): string[] {
  return combine(parts).map(({ column }) => column.name.toLowerCase());
}

function combine(parts: readonly PartColumns[]): Combined[] {
  const combined = new Map<string, Combined>();
  for (const { partition, columns } of parts) {
    const folders = folderColumns(partition, columns);
    for (const other of columns) {
      const key = other.name.toLowerCase();
      const known = combined.get(key) ?? { column: other, from: partition, ofFolder: true };
      combined.set(key, known);
      known.ofFolder &&= folders.includes(other);
      const { column, from } = known;
      const wider = widen(column, other);
      if (!wider) known.conflict ??= `"${column.name}" is ${column.type} in ${from} and ${other.type} in ${partition}`;
      else if (wider !== column) {
        known.column = { ...wider, name: column.name };
        if (column.empty || wider.type !== column.type) known.from = partition;
      }
    }
  }
  // As in a plain read, a column that a later file adds comes before those of folders.
  return [...combined.values()].sort((a, b) => Number(a.ofFolder) - Number(b.ofFolder));
}

/** The last columns, as far as the folders in the partition's name stand for them. */
function folderColumns(partition: string | undefined, columns: readonly StoredColumn[]): readonly StoredColumn[] {
  if (!partition?.includes('=')) return [];
  const folders = partition.split('/').slice(0, -1);
  const names = folders
    .flatMap((folder) => /^[^=]+(?==)/.exec(folder) ?? [])
    .map((name) => percentDecoded(name).toLowerCase());
  return columns.slice(columns.findLastIndex(({ name }) => !names.includes(name.toLowerCase())) + 1);
}

/** The column that holds every value of both, if there is one. */
function widen(a: StoredColumn, b: StoredColumn): StoredColumn | undefined {
  if (a.empty || b.empty) return b.empty ? a : b;
  if (a.type === b.type) return b.wide ? b : a;
  const wide = a.wide ?? b.wide;
  const type = widerType(a.type, b.type, wide);
  return type === undefined ? undefined : { name: a.name, type, wide };
}
