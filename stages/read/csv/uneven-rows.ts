import type { PlacedRecord } from './head.js';
import type { Dialect } from './records.js';
import { agreement, isComment, isFilled, isValue, type KindOf, profilesOf, reach, shareOf } from './table/cells.js';
import type { Top } from './table/top.js';
import { isName } from './table/usual-names.js';

// Rows of another width than their header are bad, unless the file shows where their fields belong.

/** So many short rows at the end of a table aren't notes under it. */
const MOST_NOTES = 4;
const FEWEST_FOR_HABIT = 4;

/** R writes no name above its row names, so that the header is one field short. Other programs may do so too. */
export function rowNamesIn(
  { headerRows, body, names = [] }: Top<PlacedRecord>,
  { delimiter, runs }: Dialect,
  kindOf: KindOf,
): 'sure' | 'likely' | undefined {
  const width = names.length;
  if (width === 0 || body.length === 0 || body.some((row) => row.fields.length !== width + 1)) return undefined;
  const labels = body.map((row) => row.fields[0] ?? '');
  if (new Set(labels).size < labels.length || !body.some((row) => reach(row) > width)) return undefined;
  const quoted = headerRows[0]?.quoted.length === width && body.every((row) => row.quoted[0] === 0);
  const numbers = (row: PlacedRecord): boolean =>
    row.fields.slice(1).every((cell) => /^(-?[\d.]+(e.\d+)?|NA)$/i.test(cell));
  const worded = width > 1 && labels.every((label) => /\p{L}/u.test(label));
  const counted = labels.every((label, at) => Number(label) === Number(labels[0]) + at && Number(labels[0]) <= 1);
  if (
    (quoted && (counted || body.some((row) => row.quoted.length <= width))) ||
    (runs && counted) ||
    (width > 2 && labels.every((label, at) => label === names[at])) ||
    (worded && body.every(numbers) && (runs || delimiter === '\t'))
  )
    return 'sure';
  const measured = body.every(({ fields }) => shareOf(fields.slice(1), (cell) => isValue(kindOf(cell))) > 0.75);
  // Only a name that comes again, or is numbered as the next is, can't be that of the labels.
  const [first = '', second = ''] = names.map((name) => name.replace(/\d+/g, ''));
  return worded && measured && first === second && !isName(first) ? 'likely' : undefined;
}

/** The lines of one word or phrase that each head some whole rows, if there are several. */
export function headingsIn(body: readonly PlacedRecord[], width: number, kindOf: KindOf): PlacedRecord[] {
  const isWhole = (row: PlacedRecord | undefined): boolean => row !== undefined && row.fields.length >= width;
  const rows = body.filter((row) => !isComment(row));
  const short = rows.slice(0, rows.findLastIndex(isWhole) + 1).filter((row) => !isWhole(row));
  const heads = (row: PlacedRecord): boolean =>
    row.fields.length === 1 && kindOf(row.fields[0] ?? '') === 'word' && isWhole(rows[rows.indexOf(row) + 1]);
  // The first stands above all rows, as the rest of a value that was broken over two lines can't.
  return short.length > 1 && short[0] === rows[0] && short.every(heads) ? short : [];
}

/**
 * The first rows that leave out their last fields, if that is a habit: many do, or the last column is empty in other
 * rows too, and their values stand under their like.
 */
export function shortRowsIn(body: readonly PlacedRecord[], width: number, kindOf: KindOf): PlacedRecord[] {
  const gap = body.findIndex((row, at) => at > 0 && row.start !== body[at - 1]?.next);
  const rows = body.slice(0, gap < 0 ? undefined : gap).filter(({ fields }) => fields.length > 1);
  const isShort = ({ fields }: PlacedRecord): boolean => fields.length < width;
  const short = rows.filter(isShort);
  if (short.length < 2) return [];
  const whole = rows.filter((row) => !isShort(row));
  const columns = profilesOf(whole, kindOf);
  const among = short.length > MOST_NOTES || rows.findIndex(isShort) < rows.findLastIndex((row) => !isShort(row));
  const optional = whole.some(({ fields }) => !isFilled(fields[width - 1]));
  const many = short.length >= Math.max(FEWEST_FOR_HABIT, rows.length / 10);
  const habit = whole.length === 0 ? many : among && (optional || many);
  return habit && short.every((row) => agreement(row, columns, kindOf).clash === 0) ? short : [];
}

/** Whether a file with no header often has more fields than in its first row, and not for a delimiter in some value. */
export function hasLongRows(body: readonly PlacedRecord[], kindOf: KindOf): boolean {
  const width = body[0]?.fields.length ?? 0;
  const long = body.filter((row) => reach(row) > width);
  if (width < 2 || long.length < Math.max(FEWEST_FOR_HABIT, body.length / 10)) return false;
  const others = body.filter((row) => reach(row) <= width);
  const columns = profilesOf(others, kindOf);
  const isCut = (row: PlacedRecord): boolean =>
    agreement(row, columns, kindOf).clash > 0 || (row.padded && !others.some(({ padded }) => padded));
  return !long.some(isCut);
}
