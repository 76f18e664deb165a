import {
  agreement,
  commonest,
  filled,
  hasValues,
  isFilled,
  joinEnds,
  type KindOf,
  PROFILE_ROWS,
  type Profile,
  profilesOf,
  type Row,
  reach,
  textOf,
  wordCount,
} from './cells.js';
import { isRuler } from './header-lines.js';
import { amountsOf } from './sums.js';
import { hasSummaryLabel, isTotalWord } from './totals.js';

/** How notes under a table begin. */
const NOTE = new RegExp(
  [
    String.raw`(?:data )?(?:sources?|(?:foot)?notes?|nb|n\.b\.|key|quelle|fuente|fonte|bron|kilde|källa|lähde|sumber|kaynak|źródło|zdroj|forrás|notas?|stand|注|(?:数据|资料|資料)(?:来源|來源)?|出典|자료|출처|источник) ?\d?\s*(?:[:：]|$)`,
    String.raw`(?:generated|exported|downloaded|created|printed|extracted|retrieved|prepared|last updated?)(?: (?:on|at|by|from)\b|:)`,
    String.raw`©|\(c\) |copyright\b|end of (?:file|report|data|table|worksheet|statement)|page \d+ of|#(?: |#|$)|[*†]+ ?\p{L}`,
    String.raw`\(?\d+ (?:rows?|records?)\b|(?:grand )?total[\p{L} ]*: *\d`,
  ]
    .map((start) => `^(?:${start})`)
    .join('|'),
  'iu',
);

const END_MARK = /^[[<*-]*(?:EOF|END(?:[ _]OF)?[ _]?(?:DATA|FILE)?)[\]>*-]*$/;

export const startsAsNote = (row: Row): boolean => NOTE.test(filled(row)[0]?.trim() ?? '');

const NOTHING_FOUND = /^no \p{L}+ (?:w(?:as|ere) )?(?:found|available|returned|to (?:display|show))\.?$/iu;

/** What a report prints in the place of rows when it has none: a total of nothing, or a remark. */
export function saysEmpty(row: Row): boolean {
  const [first = '', ...amounts] = filled(row).map((cell) => cell.trim());
  if (amounts.length === 0) return reach(row) === 1 && NOTHING_FOUND.test(first);
  return isTotalWord(first) && amounts.every((cell) => amountsOf(cell)?.[0] === 0);
}

/** A number or a mark in one cell, and a sentence in the next. */
export function isFootnote(row: Row): boolean {
  const [mark = '', text = '', more] = filled(row);
  return more === undefined && /^[([]?(\d\d?|\p{L}|[*†.]+)[.)\]]?$/u.test(mark) && wordCount(text) > 1;
}

/** One cell in which a mark, such as `1`, `(a)` or `---`, comes before the words that it stands for. */
export function isMarkedNote(row: Row, { columns, usual }: Table): boolean {
  const text = reach(row) === 1 && usual > 2 ? textOf(row).trim() : '';
  const [, mark] = /^(\d\d?[.)]? |[([\\]\w\w?[)\]\\] ?|[-.#*†‡§¹²³]+ ?)\p{Lu}\S* \S/u.exec(text) ?? [];
  if (mark === undefined) return false;
  // Addresses, films and the items of a list start with a number too.
  const form = (cell: string): string =>
    cell
      .trim()
      .slice(0, mark.length + 1)
      .replace(/\d+/, '9')
      .replace(/[\p{L}\s].*/u, '');
  const isUsual = columns[0]?.cells.some((cell) => /\p{L}/u.test(cell) && form(cell) === form(text));
  return !isUsual && (!/^\d/.test(mark) || text.endsWith('.') || wordCount(text) > 7);
}

/** Words alone, or a mark and the words that it stands for. */
export const isLegend = (row: Row, kindOf: KindOf): boolean =>
  isFootnote(row) || (filled(row).length <= 2 && !hasValues(row, kindOf));

/** It says that notes follow. */
export const headsNotes = (row: Row): boolean =>
  filled(row).length === 1 &&
  (startsAsNote(row) || /(legend|symbols|notes|abbreviations|information|flags):$/i.test(textOf(row)));

/** One cell that reads like a remark rather than a name. */
export const isRemark = (row: Row): boolean =>
  filled(row).length === 1 &&
  reach(row) === 1 &&
  /^(\d|\(\w+\)|[*†]).*[:;=.]/.test(textOf(row)) &&
  /\p{L}{3}/u.test(textOf(row));

/**
 * A `note` can't be data, and an `odd` row may be. A `thin` one is, unless it comes after a note. A `summary` is labelled
 * as a total or the like.
 */
export type Sort = 'data' | 'thin' | 'summary' | 'odd' | 'note';

export interface Table {
  readonly columns: readonly Profile[];
  /** The number of columns that are in use. */
  readonly width: number;
  /** Rows with one cell come among the others. */
  readonly hasLoneRows: boolean;
  /** How many cells most rows fill. */
  readonly usual: number;
  readonly padded: boolean;
}

/** Describes the table by rows that are surely its own. */
export function describe(head: readonly Row[], tail: readonly Row[], kindOf: KindOf): Table {
  const rows = joinEnds(head, tail);
  const sample = [...rows.slice(0, PROFILE_ROWS), ...rows.slice(PROFILE_ROWS).slice(-PROFILE_ROWS)];
  const isPlain = (row: Row): boolean => !hasSummaryLabel(row, kindOf) && !startsAsNote(row);
  const counts = sample
    .map((row) => filled(row).length)
    .filter((cells) => cells > 1)
    .sort((a, b) => a - b);
  const usual = counts[counts.length >> 1] ?? 1;
  const isFull = (row: Row): boolean => filled(row).length > Math.max(1, usual / 2);
  const width = commonest(sample.filter(isFull).map((row) => row.fields.length));
  const full = sample.filter((row) => isFull(row) && isPlain(row) && row.fields.length === width);
  const own = full.length > 0 ? full : sample.filter(isPlain);
  const columns = profilesOf(own.length > 1 && own.at(-1) === rows.at(-1) ? own.slice(0, -1) : own, kindOf);
  const lone = rows.slice(0, rows.findLastIndex(isFull)).some((row) => filled(row).length === 1);
  return {
    columns,
    width: columns.filter(({ cells }) => cells.length > 0).length,
    usual,
    padded: own[0]?.padded === true,
    hasLoneRows: lone || full.length === 0,
  };
}

export function sortOf(
  row: Row,
  fits: boolean,
  apart: boolean,
  { columns, hasLoneRows, usual, padded }: Table,
  kindOf: KindOf,
): Sort {
  const cells = filled(row);
  const [first = ''] = cells;
  const { agree, clash } = agreement(row, columns, kindOf);
  const place = row.fields.findIndex(isFilled);
  const column = columns[place];
  const leading = columns.slice(0, place).every(({ cells }) => cells.length === 0);
  if (row.problem) return apart && agree === 0 ? 'odd' : 'data';
  if (NOTE.test(first.trim()) && leading && !column?.cells.some((cell) => cell[0] === first[0] && /^\W/.test(cell))) {
    const alone = cells.length === 1 && (!hasLoneRows || (usual > 1 && /^[*†©] ?\S+ |: \S/.test(first)));
    if (!fits || alone || (clash > 0 && agree === 0) || (apart && agree === 0)) return 'note';
  }
  if (isRuler(row) && (!fits || cells.length === 1)) return 'note';
  if (!fits && row.fields.length === 1 && /^[`=_*~/]+$/.test(first.trim())) return 'note';
  if (hasSummaryLabel(row, kindOf) && cells.some((cell) => kindOf(cell) === 'number')) return fits ? 'summary' : 'note';
  if (cells.length > 1) {
    if (
      row.padded &&
      !padded &&
      !(fits && row.quoted?.length) &&
      agree === 0 &&
      (clash > 0 || cells.at(-1)?.endsWith('.')) &&
      wordCount(cells.join(' ')) >= cells.length * 2 + 1
    )
      return 'note';
    const isSetting = /:\s*$/.test(first) && !column?.cells.some((cell) => /:\s*$/.test(cell));
    const isLabelled = !fits && kindOf(first) === 'word' && column?.kind !== undefined;
    // A closing balance, say. A row that was cut off would start with a value.
    if (isLabelled && row.fields.length < columns.length && hasValues(row, kindOf)) return 'note';
    // A row that was cut off wouldn't follow a gap.
    const isScrap = !fits && apart && row.fields.length * 2 <= columns.length;
    if (isSetting || isLabelled || isScrap || (agree === 0 && (!fits || clash > 0))) return 'odd';
    return fits && cells.length <= usual / 2 ? 'thin' : 'data';
  }
  if (!fits && row.fields.length === 1 && END_MARK.test(first.trim())) return 'note';
  if (usual > 2 && column?.cells.length === 0 && place > 0 && kindOf(first) !== 'word') return 'odd';
  // A figure by itself, under a gap, may count or sum up the rows.
  if (kindOf(first) === 'number' && place > 0 && apart && usual > 2 && !hasLoneRows) return 'odd';
  if (kindOf(first) !== 'word') return fits && usual > 1 ? 'thin' : agree > 0 || fits ? 'data' : 'odd';
  const longest = Math.max(0, ...(column?.cells ?? []).map(wordCount));
  // Chinese and Japanese have no spaces between their words.
  const isUnspaced = first.trimEnd().endsWith('。') && (clash > 0 || (apart && usual > 2 && !hasLoneRows));
  const isSentence =
    wordCount(first) >= 4 &&
    (clash > 0 ||
      ((!hasLoneRows || (apart && usual > 2 && wordCount(first) > 7 && first.endsWith('.'))) &&
        wordCount(first) > longest + 1));
  return (isSentence || isUnspaced) && leading ? 'note' : 'odd';
}
