import { followHeader, sameName } from '../column-order.js';
import { distinctNames, wrongColumnCount } from '../names.js';
import type { ReadOptions } from '../options.js';
import { excerpt, someOf } from '../wording.js';
import type { PlacedRecord } from './head.js';
import type { Dialect } from './records.js';
import { isFilled, type KindOf, quoteRow, reach, shareOf } from './table/cells.js';
import type { Top } from './table/top.js';
import { hasLongRows, headingsIn, rowNamesIn, shortRowsIn } from './uneven-rows.js';

export interface Columns {
  readonly names: readonly string[];
  /** The columns from this one on have no name of their own, and are dropped if they stay empty. */
  readonly named: number;
  /** How many fields a row has. Those past `names` come of a trailing delimiter, and must be empty. */
  readonly fewest: number;
  readonly most: number;
  readonly notes: readonly string[];
  readonly warnings: readonly string[];
}

/** Names the columns, and says how many fields a row may have. `order` is the header of the first file. */
export function columnsOf(
  top: Top<PlacedRecord>,
  dialect: Dialect,
  options: ReadOptions,
  file: string,
  order: readonly string[] | undefined,
  kindOf: KindOf,
): Columns {
  const [notes, warnings]: [string[], string[]] = [[], []];
  const { columns: given, short_rows } = options;
  const pad = short_rows === 'pad';
  const rows = top.body.filter((row) => !row.problem);
  const rowNames = !given && rowNamesIn(top, dialect, kindOf);
  if (rowNames) notes.push('row names, in column1');
  const widest = rows.reduce(
    (best, row) => (row.fields.length > best.fields.length ? row : best),
    top.body[0] as PlacedRecord,
  );
  const mayPad = !short_rows && !options.bad_rows;
  const isRagged =
    mayPad &&
    !top.names &&
    !given &&
    hasLongRows(rows, kindOf) &&
    shortRowsIn(rows, reach(widest), kindOf)[0] === rows[0];
  const header = top.names && dialect.runs ? withoutCommas(top.names) : top.names;
  const written = rowNames
    ? ['', ...(header ?? [])]
    : (header ?? (pad || isRagged ? widest : top.body[0])?.fields ?? []);
  const width = written.length;
  if (rowNames === 'likely') {
    const remedy = `set \`columns\` to ${width} names and \`header: true\``;
    warnings.push(`the header is one name short, and the first column is taken to lack it: ${remedy}`);
  }
  const lastFilled = written.findLastIndex(isFilled) + 1;
  const used = top.names ? lastFilled : Math.max(lastFilled, width - 1);
  if (given && !(top.headerRows[0] ?? top.body[0])?.problem) {
    const tooMany = given.length > width && !pad && given.length !== rows[0]?.fields.length;
    if (tooMany || given.length < lastFilled) throw wrongColumnCount(given, file, used);
  }

  let names = given ?? distinctNames(top.names ? written : written.map(() => ''));
  const named = given?.length ?? Math.max(1, used);
  if (given && top.names) {
    const matched = followHeader(written, order, given);
    const moved = written.find((name, at) => given.some((other, place) => place !== at && sameName(name, other)));
    names = matched ?? given;
    if (names.some((name, at) => name !== given[at])) notes.push('columns in another order, matched by name');
    else if (options.header === undefined) notes.push('a header, which `columns` replaces');
    if (moved !== undefined && !matched) {
      const remedy = `list the names in the file's order, or set \`header: false\` and \`skip: ${(top.body[0]?.line ?? 2) - 1}\``;
      warnings.push(
        `\`columns\` renames by position, but the header has "${excerpt(moved)}" in another place: ${remedy}`,
      );
    }
  } else if (top.names) {
    const renamed = names.filter((name, at) => at < named && name !== written[at]?.trim() && !(rowNames && at === 0));
    if (renamed.length > 0) notes.push(`empty or repeated names, now ${someOf(renamed)}`);
  }

  // An extra empty field may come of a stray delimiter that pushed an empty last value along. So it is let through only
  // if it is the habit of the file, or the last value is never empty.
  const trailing = rows.filter((row) => row.fields.length > width && reach(row) <= Math.max(width, names.length));
  const habit = trailing[0] === rows[0] || trailing.length > rows.length / 2;
  const harmless = habit || named < width || shareOf(rows, (row) => reach(row) === named) === 1;
  const most = Math.max(width, names.length, ...(harmless ? trailing.map((row) => row.fields.length) : []));
  const whole = Math.min(named, top.names || given ? width : named);
  const short = mayPad ? [...headingsIn(rows, whole, kindOf), ...shortRowsIn(rows, whole, kindOf)] : [];
  if (short[0]) {
    const remedy = 'set `short_rows: pad` if that is right, or `short_rows: error` to stop at such rows';
    warnings.push(`${quoteRow(short[0])} and others have too few fields, and are filled up with nulls: ${remedy}`);
  }
  const fewest = pad ? 1 : Math.min(whole, ...short.map(({ fields }) => fields.length));
  return { names, named, fewest, most, notes, warnings };
}

/** Above columns that spaces keep apart, the names may be written as a list: `time, id, state`. */
function withoutCommas(names: readonly string[]): readonly string[] {
  return names.slice(0, -1).every((name) => name.endsWith(',')) ? names.map((name) => name.replace(/,$/, '')) : names;
}
