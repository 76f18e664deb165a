import type { Column } from '../../2-engine/types.js';
import type { Stage } from '../../3-pipeline/model/types.js';
import type { StoredColumn } from '../../4-store/records.js';
import { columnOrder, type PartColumns, reconcilableColumns } from '../../4-store/sql/combine.js';
import { columnsToFill, withFilled } from '../../4-store/sql/fill.js';

/**
 * For a stage with `each`: given one partition's columns, those that it is to see as the whole table has them,
 * or all of them where they are in another order.
 * They go in its key, so only those count that it may use, and a new column reruns no SQL that doesn't name it.
 */
export function fillerFor(stage: Stage, parts: readonly PartColumns[]): (own: readonly StoredColumn[]) => Column[] {
  const usable = reconcilableColumns(parts).filter(({ name }) => mayUse(stage, name));
  const places = new Map(columnOrder(parts).map((name, place) => [name, place]));
  const placeOf = ({ name }: Column): number => places.get(name.toLowerCase()) ?? 0;
  return (own) => {
    const filled = columnsToFill(own, usable);
    // A program, a union or `order by 1` may go by position.
    const seen = withFilled(own, filled);
    const ordered = seen.toSorted((a, b) => placeOf(a) - placeOf(b));
    return ordered.every((column, at) => column === seen[at])
      ? filled
      : ordered.map(({ name, type }) => ({ name, type }));
  };
}

function mayUse({ action, identity }: Stage, column: string): boolean {
  // There is no telling what a program reads.
  if (action.sideEffects) return true;
  const { query } = action;
  if (query && /\bcolumns\s*\(|\bnatural\b/i.test(query.text)) return true;
  const text = query ? `${query.text} ${JSON.stringify(identity.params)}` : JSON.stringify(identity.definition);
  const words = (each: string): string =>
    ` ${each
      .toLowerCase()
      .replace(/[^\p{L}\p{N}_]+/gu, ' ')
      .trim()} `;
  return words(column).trim() === '' || words(text).includes(words(column));
}
