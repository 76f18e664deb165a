import type { Column } from '../../2-engine/types.js';
import type { StoredColumn } from '../records.js';

/** The columns of the whole that one partition lacks, has no value in, or has with fewer or other struct fields. */
export function columnsToFill(own: readonly StoredColumn[], whole: readonly Column[]): Column[] {
  const byName = new Map(own.map((column) => [column.name.toLowerCase(), column]));
  return whole.filter(({ name, type }) => {
    const column = byName.get(name.toLowerCase());
    return !column || (column.type !== type && (column.empty || type.includes('STRUCT(')));
  });
}

/** A partition's columns with `filled` in their places, or else at the end. Where it has them all, it gives their order. */
export function withFilled(own: readonly Column[], filled: readonly Column[]): Column[] {
  const byName = new Map(own.map((column) => [column.name.toLowerCase(), column]));
  const added = filled.map(({ name, type }) => ({ name: byName.get(name.toLowerCase())?.name ?? name, type }));
  for (const column of added) byName.set(column.name.toLowerCase(), column);
  return added.length === byName.size ? added : [...byName.values()];
}
