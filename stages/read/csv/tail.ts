import { countLineEnds, LONGEST_ROW, type TextWindow } from '../source/text-window.js';
import { type PlacedRecord, splitRecords } from './head.js';
import type { Layout } from './layout.js';
import type { Dialect } from './records.js';
import { asideOf, hasWidth } from './rows.js';
import type { KindOf } from './table/cells.js';
import { type Ending, type Footer, findFooter } from './table/footer.js';

/** A footer is looked for in this many characters at the end of a file. */
export const TAIL_CHARACTERS = 16_000;
const HEAD_ROWS = 40;

/** Where the window's text ends, less the empty rows at its end. Spreadsheets can write a million of them. */
function contentEnd({ text, at }: Pick<TextWindow, 'text' | 'at'>, { delimiter }: Dialect): number {
  const blank = `${delimiter} \t\r\n\x1a`;
  let end = text.length;
  while (end > at && blank.includes(text.charAt(end - 1))) end--;
  return end;
}

/** The number of the last line that isn't empty, in a window that reaches the end of its file. */
export function lastLine(window: TextWindow, dialect: Dialect): number {
  const { text, at } = window;
  // Passing the last row counts a line end, though it may have none.
  const line = at > 0 && at === text.length && !/[\r\n]/.test(text.slice(-1)) ? window.line - 1 : window.line;
  const end = contentEnd({ text, at: 0 }, dialect);
  return end < at ? line - countLineEnds(text.slice(end, at)) : line + countLineEnds(text.slice(at, end));
}

/**
 * Where the part of the window starts that would be the footer, or be searched for one, if the file ended here. Rows
 * that reach into it are held back until more is read, which costs nothing for each row.
 */
export function tailStart(window: TextWindow, dialect: Dialect, footerLines: number | undefined): number {
  const { text } = window;
  if (footerLines === 0) return text.length;
  let start = contentEnd(window, dialect);
  if (footerLines === undefined) return text.length - start > LONGEST_ROW / 2 ? text.length : start - TAIL_CHARACTERS;
  for (let left = footerLines; start > window.at; start--) {
    const mark = text[start - 1];
    if ((mark === '\n' || (mark === '\r' && text[start] !== '\n')) && --left === 0) break;
  }
  return start;
}

/** Finds the footer in the rest of a window that reaches the end of its file. `end` is where the rows end in its text. */
export async function footerOf(
  window: TextWindow,
  layout: Layout,
  firstRows: readonly PlacedRecord[],
  kindOf: KindOf,
  totals: Pick<Ending<PlacedRecord>, 'visitEarlier' | 'subtotals'>,
): Promise<Footer<PlacedRecord> & { end: number }> {
  const { dialect } = layout;
  const lineEnd = /[\r\n]|$/g;
  lineEnd.lastIndex = contentEnd(window, dialect);
  const text = window.text.slice(window.at, lineEnd.exec(window.text)?.index);
  const isOwn = (row: PlacedRecord): boolean =>
    !['page', 'repeat', 'subtotal'].includes(asideOf(row, row.line, layout) ?? '');
  const head = firstRows.slice(0, HEAD_ROWS).filter(isOwn);
  const tail = splitRecords({ text, line: window.line, ended: true }, dialect, Infinity).filter(isOwn);
  const fits = (row: PlacedRecord): boolean => !row.problem && hasWidth(row, layout);
  const names = layout.names.slice(0, layout.named);
  const footer = await findFooter({ head, tail, names, lastLine: lastLine(window, dialect), fits, ...totals }, kindOf);
  return { ...footer, end: footer.first ? window.at + footer.first.start : window.text.length };
}
