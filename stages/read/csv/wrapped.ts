import type { ReadOptions } from '../options.js';
import { NO_DELIMITER, USUAL_DELIMITERS } from './dialects.js';
import { type Head, type PlacedRecord, splitRecords } from './head.js';
import { type Dialect, spreadsheetDialect } from './records.js';
import { agreement, filled, isEmpty, type KindOf, profilesOf, shareOf } from './table/cells.js';
import { type Trial, tryDialect } from './trial.js';

// A spreadsheet that expects another delimiter keeps each line in one cell. It then saves the line in quotes, if it has
// any of its own, and with empty cells after it, if another line was cut: `"1,""Ann"",3";;`.

const QUOTED_LINE = /^"(?:[^"\r\n]|"")+"[,;]*$/m;
const SIGN_CHARACTERS = 20_000;

export const MAY_BE_WRAPPED =
  'each line is one quoted field that looks like a whole row: set `unwrap: true` to split it, or `unwrap: false` if it is one value';

/** The dialects as they are inside the cells of such a spreadsheet. */
export function unwrapping(head: Head, dialects: readonly Dialect[]): Dialect[] {
  return dialects.map((dialect) => ({ ...dialect, wrapper: fillerOf(head, dialect) ?? NO_DELIMITER }));
}

/** The other delimiter that makes every line as wide as the first, though few have more than one cell. */
function fillerOf(head: Head, dialect: Dialect): string | undefined {
  const [firstLine = ''] = /^.*/.exec(head.text) ?? [];
  return [';', ','].find((delimiter) => {
    if (delimiter === dialect.delimiter || !firstLine.endsWith(delimiter)) return false;
    const rows = splitRecords(head, spreadsheetDialect(delimiter)).filter((row) => !isEmpty(row));
    const [first] = rows;
    if (!first || first.fields.length < 2 || filled(first).length !== 1) return false;
    const isEven = rows.every(({ fields }) => fields.length === first.fields.length);
    return isEven && shareOf(rows, (row) => filled(row).length === 1) > 0.5;
  });
}

/** The table inside the lines, if there is one. It is `sure` if the file leaves no doubt of that. */
export function findWrapped(
  head: Head,
  dialects: readonly Dialect[],
  plain: Trial,
  kindOf: KindOf,
  options: ReadOptions,
): { trial: Trial; sure: boolean } | undefined {
  const hasQuotedLine = QUOTED_LINE.test(head.text.slice(0, SIGN_CHARACTERS));
  const usual = dialects.filter(({ delimiter, quote }) => USUAL_DELIMITERS.includes(delimiter) && quote === '"');
  const [trial] = unwrapping(head, usual)
    .filter(({ wrapper }) => hasQuotedLine || wrapper !== NO_DELIMITER)
    .flatMap((dialect) => tryDialect(head, dialect, kindOf, options, false) ?? [])
    .filter(({ width, regular }) => width > 1 && regular >= 0.8)
    .sort((a, b) => b.score - a.score);
  if (!trial) return undefined;
  const { top, dialect, width } = trial;
  const rows = [...top.headerRows.slice(0, 1), ...top.body].filter((row) => row.fields.length >= width);
  const wrapped = rows.filter((row) => row.wrapped);
  const hasQuotes = wrapped.some(({ quoted }) => quoted.length > 0);
  const isNamed = top.names !== undefined && top.basis !== 'doubtful';
  // A space follows the comma of a sentence, or of `Smith, Ann`.
  const isProse = ({ padded }: PlacedRecord): boolean => padded;
  if (dialect.wrapper !== NO_DELIMITER) {
    // Two names may be one that has a comma, above decimal commas.
    const isCutName =
      isNamed && width > 2 && top.titles.length <= plain.top.titles.length && !top.headerRows.some(isProse);
    return hasQuotes || isCutName ? { trial, sure: true } : undefined;
  }
  if (wrapped.length === 0 || top.body.length === 0 || (!hasQuotes && shareOf(wrapped, isProse) > 0.5))
    return undefined;
  if (wrapped.length < rows.length) {
    const columns = profilesOf(
      top.body.filter((row) => !row.wrapped),
      kindOf,
    );
    if (wrapped.some((row) => top.body.includes(row) && agreement(row, columns, kindOf).clash > 0)) return undefined;
    // Two fields may as well be one phrase.
    if (width < 3 || options.short_rows === 'pad' || (wrapped.every(isProse) && !rows.every(isProse))) return undefined;
    const gainsNames = top.basis === 'proven' && isNamed && !plain.top.names;
    return hasQuotes || gainsNames ? { trial, sure: true } : undefined;
  }
  // One name above lines that can be split is the header of a list.
  if (plain.width > 1 || (top.titles.length > 0 && top.basis !== 'proven')) return undefined;
  return { trial, sure: hasQuotes || (isNamed && top.basis !== 'assumed' && width > 2) };
}
