import { count } from '../../wording.js';
import {
  agreement,
  filled,
  hasValues,
  isEmpty,
  isFilled,
  type KindOf,
  profilesOf,
  quoteRow,
  type Row,
  reach,
  setApart,
  textOf,
} from './cells.js';
import { isRuler } from './header-lines.js';
import {
  describe,
  headsNotes,
  isFootnote,
  isLegend,
  isMarkedNote,
  isRemark,
  type Sort,
  saysEmpty,
  sortOf,
  startsAsNote,
} from './last-rows.js';
import { findNextTable } from './next-table.js';
import { strayEnding } from './stray-ending.js';
import { findTotal, hasSummaryLabel, isOutOfPlace, isPlainlyTotal } from './totals.js';

const MOST_SUMMARIES = 6;

/** What is known of a table when its last rows are reached. */
export interface Ending<R extends Row> {
  /** Its first rows, and its last with all that follows them. The two may overlap. */
  readonly head: readonly Row[];
  readonly tail: readonly R[];
  readonly names: readonly string[];
  /** The last line that isn't empty. */
  readonly lastLine: number;
  /** What the user has said of rows that sum up others. */
  readonly subtotals?: 'skip' | 'keep';
  /** Whether a row has as many cells as the table takes. */
  fits(row: R): boolean;
  /** Gives the cells of every row above the tail. It is called only if a row may be a total. */
  visitEarlier(visit: (fields: readonly string[]) => void): Promise<void>;
}

export interface Footer<R> {
  /** The first row that is no part of the table. */
  readonly first?: R;
  readonly notes: readonly string[];
  readonly warnings: readonly string[];
  /** A last row that is kept, but may be a total or a note. */
  readonly doubt?: { readonly line: number; readonly warning: string };
}

/** Finds the notes, totals and further tables under a table. */
export async function findFooter<R extends Row>(ending: Ending<R>, kindOf: KindOf): Promise<Footer<R>> {
  const all = ending.tail.filter((row) => !isEmpty(row));
  const [only] = all;
  if (only && ending.subtotals !== 'keep' && ending.names.length > 1 && [...ending.head, ...all].every(saysEmpty))
    return { first: only, notes: [`no rows but ${quoteRow(only)}, left out`], warnings: [] };
  const apart = setApart(ending.tail);
  const next = findNextTable(all, apart, ending, kindOf);
  const rows = next ? all.slice(0, all.indexOf(next.first)) : all;
  const table = describe(ending.head, rows, kindOf);
  const sorts = new Map<R, Sort>();
  // Under a heading such as `Footnotes:`, what doesn't fit is one more note, however broken it is.
  const heading = rows.find(
    (row) => headsNotes(row) && (apart.has(row) || (!ending.fits(row) && /[:：]$/.test(textOf(row)))),
  );
  const isHeaded = (row: R): boolean =>
    heading !== undefined &&
    row.line >= heading.line &&
    (!ending.fits(row) || (ending.names.length > 2 && isLegend(row, kindOf)));
  for (const row of rows.toReversed()) {
    const sort = sortOf(row, ending.fits(row), apart.has(row), table, kindOf);
    if (sort === 'data' && !isHeaded(row)) break;
    sorts.set(row, isHeaded(row) && row === heading ? 'note' : sort === 'data' ? 'odd' : sort);
  }
  const suspects = rows.slice(rows.length - sorts.size);
  // An empty line means nothing in a table that has them between its rows.
  const gapsTell = table.width > 1 && !rows.slice(1, rows.length - sorts.size).some((row) => apart.has(row));
  const isForeign = (row: R): boolean =>
    !ending.fits(row) || (filled(row).length === 1 && agreement(row, table.columns, kindOf).clash > 0);
  const isMarked = (row: R): boolean => isMarkedNote(row, table);
  // A mark and its meaning, or a label and its value, in a table that is wider than that.
  const isExplanation = (row: R): boolean =>
    table.usual > 2 &&
    (isMarked(row) ||
      (filled(row).length === 1 && /^\S{1,8} = \p{L}/u.test(textOf(row))) ||
      (filled(row).length === 2 && sorts.get(row) === 'odd' && (isFootnote(row) || /:$/.test(filled(row)[0] ?? ''))));
  const lastNote = suspects.findLastIndex((row) => sorts.get(row) === 'note');
  const lastForeign = gapsTell ? suspects.findLastIndex((row) => isForeign(row) || isExplanation(row)) : -1;
  const start = suspects.findIndex((row, at) =>
    sorts.get(row) === 'odd' && apart.has(row)
      ? at <= Math.max(lastNote, lastForeign)
      : sorts.get(row) === 'note' || (sorts.get(row) === 'odd' && isMarked(row) && at < lastNote),
  );
  const mayBeData = (row: R, at: number): boolean =>
    filled(row).length > 1 &&
    !startsAsNote(row) &&
    !(at > 0 && (isHeaded(row) || !ending.fits(row)) && isFootnote(row)) &&
    (hasValues(row, kindOf) || (at === 0 && sorts.get(row) !== 'note'));
  const block = start < 0 ? [] : suspects.slice(start);
  // What outweighs the table is no footer of it.
  const outweighs =
    block.filter((row) => filled(row).length > 1 && !row.padded && !isFootnote(row) && !isHeaded(row)).length >
    Math.max(MOST_SUMMARIES, start + rows.length - sorts.size);
  // A remark on a starred row stays with it, if the table can hold the line: it then changes no type and no sum.
  const starred =
    block.length === 1 &&
    block.every((row) => textOf(row).startsWith('*') && !isForeign(row)) &&
    rows.slice(0, -1).some(({ fields }) => fields.some((cell) => cell.endsWith('*')));
  const below = outweighs || starred ? [] : block;
  const kept = rows.slice(0, rows.length - below.length);

  const summaries = kept.filter(
    (row, at) => sorts.get(row) === 'summary' || (at >= rows.length - sorts.size - 2 && isPlainlyTotal(row)),
  );
  const isOdd = (row: Row): boolean => apart.has(row) || isOutOfPlace(row, table.columns, kindOf);
  const total = await findTotal(
    starred ? kept.slice(0, -1) : kept,
    summaries.slice(-MOST_SUMMARIES),
    isOdd,
    ending.visitEarlier,
    kindOf,
  );
  // Rows that may be data aren't left out on the word of a total above them.
  const isLast = (row: R): boolean =>
    kept.slice(kept.indexOf(row) + 1).every((later) => sorts.has(later) && sorts.get(later) !== 'thin');
  const isSure = total?.summing !== 'doubtful' || (ending.subtotals === 'skip' && total.addsUp);
  const leftOut = total && isSure && isLast(total.row) ? total : undefined;
  const isOffside = (row: R): boolean => filled(row).length === 1 && table.columns[reach(row) - 1]?.cells.length === 0;
  const startsNotes = (row: R): boolean =>
    below.length > 0 && row === kept.at(-1) && filled(row).length === 1 && !table.hasLoneRows;
  const isSuspect = (row: R): boolean =>
    (gapsTell && apart.has(row)) ||
    (table.usual > 2 &&
      (isRemark(row) || isOffside(row) || startsNotes(row) || (apart.has(row) && filled(row).length === 1)));
  const odd =
    kept.find((row) => sorts.get(row) === 'odd' && isSuspect(row) && ending.fits(row)) ??
    strayBlock(kept, apart, kindOf);

  const [top] = below;
  const end = top ?? next?.first;
  const option = (row: Row | undefined): string => `\`footer: ${row ? ending.lastLine - row.line + 1 : 0}\``;
  const [notes, warnings]: [string[], string[]] = [[], []];
  if (leftOut && leftOut.summing !== 'unlabelled') notes.push(`a row of totals at ${quoteRow(leftOut.row)}, left out`);
  if (leftOut?.summing === 'unlabelled') {
    const remedy = `set ${option(leftOut.row)} if that is right, or ${option(end)} to keep it`;
    warnings.push(`${quoteRow(leftOut.row)} has only the sums of the rows above it, and is left out: ${remedy}`);
  }
  const suspect = leftOut ? undefined : (total?.row ?? odd);
  const strays = leftOut ? undefined : strayEnding(ending.head, kept, apart, kindOf);
  // A row with amounts has been weighed as a total, and may have passed as a firm of that name.
  const isBare = (row: R): boolean => hasSummaryLabel(row, kindOf) && !hasValues(row, kindOf);
  const stray = strays && (suspect ? strays.line <= suspect.line : isBare(strays)) ? strays : undefined;
  if (stray) {
    const what = hasSummaryLabel(stray, kindOf) ? "a summary, though it isn't the sum of the rows" : 'a note';
    const remedy = `set ${option(stray)} if that is right, or ${option(end)} if it is data`;
    warnings.push(
      `${quoteRow(stray)} seems to be ${what}, and is left out${stray === kept.at(-1) ? '' : ' with all below it'}: ${remedy}`,
    );
  }
  const doubted = stray ? undefined : suspect;
  const cut = leftOut?.row ?? stray;
  const choice = `set ${option(doubted)} to leave it out, or ${option(end)} if it is data`;
  const doubt = doubted && {
    line: doubted.line,
    warning: `${quoteRow(doubted)} is read as data, but may be ${total ? 'a row of totals' : 'a note'}: ${choice}`,
  };
  if (starred && block[0] && !cut)
    notes.push(`a starred line, ${quoteRow(block[0])}, kept as a row (${option(block[0])} leaves it out)`);
  if (top) {
    notes.push(`${count(below.length, 'line')} of notes under the table, from ${quoteRow(top)}`);
    const mayBeName =
      !apart.has(top) &&
      !startsAsNote(top) &&
      !isMarked(top) &&
      !isForeign(top) &&
      filled(top).length === 1 &&
      !isRuler(top);
    if (!next && (mayBeName || below.some(mayBeData))) {
      const remedy = `set ${option(cut ?? top)} if that is right, or \`footer: 0\` if the table goes on`;
      warnings.push(`the table is taken to end above ${quoteRow(top)}, and the rest is left out: ${remedy}`);
    }
  }
  if (next) {
    const remedy = `set ${option(cut ?? end)} if that is right, or \`skip: ${next.header.line - 1}\` to read that table`;
    warnings.push(`another table starts at ${quoteRow(next.header)}, and is left out with all below it: ${remedy}`);
  }
  return { first: cut ?? end, notes, warnings, doubt };
}

/** The first of a few rows under the table's only gap, if each lacks what all the rows above have. */
function strayBlock<R extends Row>(rows: readonly R[], apart: ReadonlySet<Row>, kindOf: KindOf): R | undefined {
  const at = rows.findIndex((row, place) => place > 0 && apart.has(row));
  const block = at < 0 ? [] : rows.slice(at);
  if (block.length > MOST_SUMMARIES || at <= block.length + 1 || block.slice(1).some((row) => apart.has(row)))
    return undefined;
  const columns = profilesOf(rows.slice(0, at), kindOf);
  const lacks = (row: R): boolean => columns.some(({ full }, place) => full && !isFilled(row.fields[place]));
  return block.every((row) => lacks(row) && hasValues(row, kindOf)) ? block[0] : undefined;
}
