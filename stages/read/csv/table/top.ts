import type { ReadOptions } from '../../options.js';
import { count } from '../../wording.js';
import { captionsUnder, numbersColumns, openingTotal } from './captions.js';
import { hasValues, isComment, isEmpty, type KindOf, quoteRow, type Row, setApart, textOf } from './cells.js';
import { commentedHeader, countComments, namesIn } from './comments.js';
import { judgeHeader, type Verdict } from './header.js';
import { headerLines, isRuler, joinNames } from './header-lines.js';
import { findNextTable } from './next-table.js';
import { Outline } from './outline.js';
import { findStart, hasMadeUpNames, mayBeRows } from './preamble.js';
import { headerWarning, oneMoreLine, sideTableWarning } from './top-doubts.js';

/** How a table begins. */
export interface Top<R extends Row> {
  /** The rows above it, less the empty ones. */
  readonly titles: readonly R[];
  /** The rows of its header, with any ruler. */
  readonly headerRows: readonly R[];
  readonly names: readonly string[] | undefined;
  readonly basis: Verdict['basis'];
  /** How many rows the names come from. */
  readonly lines: number;
  /** The rows that follow, less the empty ones. */
  readonly body: readonly R[];
  /** Those among them that only give a unit. */
  readonly units: readonly Row[];
  readonly notes: readonly string[];
  readonly warnings: readonly string[];
  /** A warning that the first row could be names or data. */
  readonly doubt: string | undefined;
}

type TopOptions = Pick<ReadOptions, 'skip' | 'header' | 'columns' | 'short_rows' | 'subtotals' | 'footer'>;

/** Tells the titles, the header and the body apart in a file's first rows. Gives nothing if they are all empty. */
export function findTop<R extends Row>(all: readonly R[], kindOf: KindOf, options: TopOptions): Top<R> | undefined {
  const rows = all.filter((row) => !isEmpty(row));
  const { at, doubtful, commented } = locate(rows, all, kindOf, options);
  const [first, ...rest] = rows.slice(at);
  if (!first) return undefined;
  const next = findNextTable(rest, setApart(all), { head: [], names: first.fields, fits: () => true }, kindOf);
  const below = next ? rest.slice(0, rest.indexOf(next.first)) : rest;
  const [notes, warnings]: [string[], string[]] = [[], []];
  const above = rows.slice(0, at);
  // Told that the first line is the header, it takes the lines as they are written.
  const literal = options.header === true && options.skip === 0;
  const isTrim = (row: Row | undefined): boolean =>
    row !== undefined && !literal && ((isRuler(row) && first.fields.length > 1) || (commented && isComment(row)));
  const isRemark = ({ fields: [text = '', ...more] }: Row): boolean =>
    more.length + 1 !== first.fields.length && (more.length === 0 ? /^#/ : /^#[ #]/).test(text);
  const guessing = options.header !== false && !literal && options.short_rows !== 'pad';
  const keepsTotals = options.subtotals === 'keep' || options.footer === 0;
  const captions = guessing
    ? (captionsUnder(first, below, kindOf, options.header === undefined) ??
      (keepsTotals ? undefined : openingTotal(below, kindOf)))
    : undefined;
  const unruled = below.slice(captions?.lines).filter((row) => !isTrim(row) && !isRemark(row));
  const verdict: Verdict =
    options.header !== undefined || commented
      ? { header: options.header !== false, basis: 'proven' }
      : judgeHeader(first, unruled, kindOf, options.columns);
  // A title is a sign that a header follows, unless it is a comment or could be a pair that lacks its second half.
  const isSign = (row: Row): boolean =>
    !isComment(row) && !(row.fields.length === 2 && first.fields.length === 2 && /^\p{Ll}+$/u.test(textOf(row)));
  const isOneName = verdict.basis === 'assumed' && first.fields.length > 1 && new Set(first.fields).size === 1;
  const doubted = verdict.basis === 'doubtful' || isOneName || (verdict.alike === true && !above.some(isSign));

  const found = verdict.header
    ? headerLines({ first, titles: above, below: unruled, all }, verdict, options.header, kindOf)
    : undefined;
  const lines = found?.lines ?? [];
  const titles = above.filter((row) => !lines.includes(row));
  if (found?.doubt) {
    notes.push(found.doubt.note);
    warnings.push(found.doubt.warning);
  }
  let end = rows.indexOf(lines.at(-1) ?? first) + Math.min(1, lines.length);
  const leftOut = lines.at(-1) === first ? captions : undefined;
  const units = leftOut?.later ?? [];
  const other = units.find((row) => textOf(row) !== textOf(below[0] ?? row));
  if (other && options.header === undefined)
    warnings.push(
      `${quoteRow(other)} is left out as another unit, so the columns mix units: set \`header: true\` if that is right`,
    );
  if (leftOut) {
    end += leftOut.lines;
    notes.push(`${leftOut.description}, left out`);
    if (leftOut.doubtful) {
      const remedy = `set \`header: ${lines.length + leftOut.lines}\` if they describe the columns, or \`header: ${lines.length}\` if they are rows`;
      warnings.push(`${leftOut.description}, are left out: ${remedy}`);
    }
  }
  while (lines.length > 0 && isTrim(rows[end])) end++;
  if (lines.length > 0 && isRuler(rows[end - 1] ?? first)) notes.push('a ruler under the header');
  const numbering = lines.length > 0 && guessing ? numbersColumns(rows.slice(end), kindOf) : undefined;
  if (numbering === 'sure' || (numbering && options.header === undefined)) {
    notes.push("a line of the columns' numbers under the header, left out");
    const remedy = oneMoreLine(lines.length, 'is a part of the header');
    if (numbering === 'likely')
      warnings.push(`${quoteRow(rows[end] ?? first)} seems to number the columns, and is left out: ${remedy}`);
    end++;
  }
  const body = rows.slice(end);
  const names =
    lines.length > 1 ? joinNames(lines) : verdict.header ? (literal ? first.fields : namesIn(first, body)) : undefined;

  const skip = `\`skip: ${(lines[0] ?? first).line - 1}\``;
  const headless = `\`header: false\`${titles.length > 0 ? ` and ${skip}` : ''}`;
  if (titles.length > 0) notes.push(`${count(titles.length, 'title line')} above the table`);
  if (titles[0] && (doubtful || mayBeRows(titles, first, body, kindOf))) {
    const remedy = `set ${skip} if that is right, or \`skip\` to the lines above the table that you want`;
    warnings.push(`the table is taken to start at ${quoteRow(first)}, and what is above it is left out: ${remedy}`);
  }
  let doubt: string | undefined;
  if (options.header === undefined) {
    if (!names) notes.push('no header');
    if (lines.length > 1) notes.push(`a header of ${lines.length} lines (\`header: 1\` takes only one)`);
    if (verdict.basis === 'assumed') notes.push(`a header that looks like the rows (${headless} keeps it as one)`);
    if (doubted) {
      const remedy = `set ${headless} if it is a row, or \`header: true\` if it holds names`;
      doubt = `${quoteRow(first)} is taken as ${names ? 'the header' : 'data'}, but could be either: ${remedy}`;
    } else if (names && !options.columns) {
      const warning = headerWarning({ first, lines: lines.length, names }, body, found?.doubt !== undefined, kindOf);
      warnings.push(...[warning, sideTableWarning(names, body)].flatMap((each) => each ?? []));
    }
  }
  return {
    titles,
    headerRows: rows.slice(titles.length, end),
    names,
    basis: verdict.basis,
    lines: lines.length,
    body,
    units,
    notes,
    warnings,
    doubt,
  };
}

/** Passes over comments, then titles. `commented` says that the header is itself written as a comment. */
function locate(
  rows: readonly Row[],
  all: readonly Row[],
  kindOf: KindOf,
  options: TopOptions,
): { at: number; doubtful?: boolean; commented: boolean } {
  const guess = options.skip === undefined && options.header !== false;
  const comments = countComments(rows);
  const rest = rows.slice(comments);
  if (options.skip === undefined && !guess) {
    const outline = new Outline(rest);
    return { at: rows.slice(0, comments).findLastIndex((row) => !outline.fits(row)) + 1, commented: false };
  }
  const named = commentedHeader(rows.slice(0, comments), rest, kindOf);
  if (!guess) return { at: 0, commented: named === 0 };
  if (named >= 0) return { at: named, commented: true };
  if (options.header === undefined && hasMadeUpNames(rest, kindOf))
    return { at: comments + 1, doubtful: true, commented: false };
  const start = findStart(rest, all.slice(Math.max(0, all.indexOf(rest[0] as Row))), kindOf);
  const [top, next] = rest.slice(start.at);
  // A ruler names no columns.
  const ruled = top && next && top.fields.length > 1 && isRuler(top) && !hasValues(next, kindOf);
  return { ...start, at: comments + start.at + (ruled ? 1 : 0), commented: false };
}
