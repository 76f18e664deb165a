import { agreement, filled, isFilled, type KindOf, profilesOf, type Row } from './cells.js';
import { GRAND_TOTAL, hasSummaryLabel, isBareTotal, isOutOfPlace } from './totals.js';

// People add tax to a total, average it, or jot a figure under a table. Such a row doesn't add up, but shows by its form.

const MOST_STRAYS = 8;
/** So many rows show which columns every row fills. */
const FEWEST_ROWS = 3;

/**
 * The first of the last `rows` that are each far likelier a summary or a remark than data. `head` has the table's first
 * rows, and `apart` those that follow an empty one.
 */
export function strayEnding<R extends Row>(
  head: readonly Row[],
  rows: readonly R[],
  apart: ReadonlySet<Row>,
  kindOf: KindOf,
): R | undefined {
  for (let at = Math.max(1, rows.length - MOST_STRAYS); at < rows.length; at++) {
    const ending = rows.slice(at);
    if (!ending.every((row) => hasSummaryLabel(row, kindOf) || !isFilled(row.fields[0]))) continue;
    const above = [...head.filter(({ line }) => line < (rows[0]?.line ?? 0)), ...rows.slice(0, at)];
    // Headings and subtotals say nothing of what a row must have.
    const own = above.filter((row) => filled(row).length > 1 && !hasSummaryLabel(row, kindOf));
    const columns = profilesOf(own, kindOf);
    const key = columns.findIndex(({ cells }) => cells.length > 0);
    const usual = Math.min(...own.map((row) => filled(row).length));
    const subtotals = above.filter((row) => hasSummaryLabel(row, kindOf));
    const isStray = (row: R): boolean => {
      if (row.fields.some((cell) => GRAND_TOTAL.test(cell))) return true;
      if (own.length < Math.max(FEWEST_ROWS, ending.length + 1)) return false;
      // The last of several totals is a matter for `subtotals`.
      const isSubtotal = subtotals.some((other) => isBareTotal(other) || !isBareTotal(row));
      if (hasSummaryLabel(row, kindOf)) return !isSubtotal && (apart.has(row) || isOutOfPlace(row, columns, kindOf));
      const lacksKey = columns[key]?.full === true && !isFilled(row.fields[key]);
      const isScant = filled(row).length === 1 || agreement(row, columns, kindOf).clash > 0;
      return lacksKey && isScant && filled(row).length < usual;
    };
    if (ending.every(isStray)) return ending[0];
  }
  return undefined;
}
