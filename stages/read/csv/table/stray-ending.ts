import {
  agreement,
  filled,
  isFilled,
  joinEnds,
  type KindOf,
  type Profile,
  profilesOf,
  type Row,
  reach,
} from './cells.js';
import { Sums } from './sums.js';
import { hasSummaryLabel, isBareTotal, isMean, isOutOfPlace, isPlainlyTotal } from './totals.js';

// People add tax to a total, average it, or jot a figure under a table. Such a row doesn't add up, but shows by its form.

const MOST_STRAYS = 8;
/** So many rows show which columns every row fills. */
const FEWEST_ROWS = 3;
const GRAND_TOTAL = /^grand total\W*$/i;

/** The rows above an ending. */
interface Above {
  /** Less the headings and subtotals, which say nothing of what a row must have. */
  readonly own: readonly Row[];
  readonly columns: readonly Profile[];
  readonly subtotals: readonly Row[];
}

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
  const isLabelled = (row: Row): boolean => hasSummaryLabel(row, kindOf);
  for (let at = Math.max(1, rows.length - MOST_STRAYS); at < rows.length; at++) {
    const ending = rows.slice(at);
    if (!ending.every((row) => isLabelled(row) || !isFilled(row.fields[0]))) continue;
    const earlier = joinEnds(head, rows.slice(0, at));
    const own = earlier.filter((row) => filled(row).length > 1 && !isLabelled(row));
    if (own.length < Math.max(FEWEST_ROWS, ending.length + 1)) continue;
    const above = { own, columns: profilesOf(own, kindOf), subtotals: earlier.filter(isLabelled) };
    const isStray = (row: R): boolean =>
      isLabelled(row) ? isSummary(row, above, apart.has(row), kindOf) : isJotting(row, above, kindOf);
    if (ending.every(isStray)) return ending[0];
  }
  return undefined;
}

/** Whether a row lacks the name, number or date that every other starts with. */
function lacksKey({ fields }: Row, { columns }: Above, kindOf: KindOf): boolean {
  const at = columns.findIndex(({ cells }) => cells.length > 0);
  const [key = '', keys] = [fields[at], columns[at]];
  return isFilled(key) ? keys?.kind !== undefined && kindOf(key) === 'word' : keys?.full === true;
}

function isSummary(row: Row, above: Above, isApart: boolean, kindOf: KindOf): boolean {
  const [first = '', ...rest] = filled(row);
  // A pivot table's has the rates and means of the whole.
  if (GRAND_TOTAL.test(first) && rest.every((cell) => kindOf(cell) !== 'word'))
    return above.columns.some(({ kind }, at) => kind === 'number' && kindOf(row.fields[at] ?? '') === kind);
  // The last of several totals is a matter for `subtotals`.
  if (above.subtotals.some((other) => isBareTotal(other) || !isBareTotal(row))) return false;
  const sums = new Sums([row]);
  for (const { fields } of above.own) sums.add(fields);
  const compared = sums.compare(row).filter(({ terms }) => terms > 1);
  const outweighs = compared.length > 0 && compared.every(({ beyond }) => beyond);
  const hasFigures = filled(row).some((cell) => /\d/.test(cell));
  if (lacksKey(row, above, kindOf)) {
    const at = row.fields.findIndex((cell) => /\p{L}/u.test(cell));
    const label = { ...row, fields: row.fields.slice(at, at + 1) };
    const [text = ''] = label.fields;
    // `All` may be one value of its column.
    const isPlain =
      (isBareTotal(label) && !/^all$/i.test(text)) || isPlainlyTotal(label) || isMean(label) || text.endsWith(':');
    const isAmongValues = above.columns[at]?.kind !== undefined;
    return isPlain && (isAmongValues || outweighs || (compared.length === 0 && hasFigures));
  }
  // In the place of a name, it may be that of a firm, unless it has only amounts that no one firm has.
  const isBare = isBareTotal({ fields: [first] }) && hasFigures && rest.every((cell) => /\d/.test(cell));
  return isBare && (compared.length > 0 ? outweighs : isApart) && (isApart || isOutOfPlace(row, above.columns, kindOf));
}

function isJotting(row: Row, above: Above, kindOf: KindOf): boolean {
  const cells = filled(row).length;
  const at = reach(row) - 1;
  // One name among names is a row that lacks the rest.
  const isLikeColumn = kindOf(row.fields[at] ?? '') === 'word' && above.columns[at]?.full && !above.columns[at].kind;
  return (
    lacksKey(row, above, kindOf) &&
    ((cells === 1 && !isLikeColumn) || (cells <= 2 && agreement(row, above.columns, kindOf).clash > 0)) &&
    above.own.every((other) => filled(other).length > cells)
  );
}
