import { filled, hasValues, isComment, isFilled, type KindOf, type Row, reach, shareOf, textOf } from './cells.js';
import { judgeHeader } from './header.js';
import { Outline } from './outline.js';
import { hasUsualName, isName } from './usual-names.js';

const MOST_REMARKS = 50;

/** Rows that start with `#` are data where they go on among the others, as colours and hashtags do. */
export function countComments(rows: readonly Row[]): number {
  const end = rows.findIndex((row) => !isComment(row));
  if (end <= 0) return 0;
  const width = rows[end]?.fields.length;
  const isTag = (row: Row): boolean => /^#\w/.test(row.fields[0] ?? '') && row.fields.length === width;
  const tagged = rows.slice(0, end).every(isTag) && (end > 1 || shareOf(rows.slice(end), isTag) > 0.2);
  return tagged && (width === 1 || !rows.slice(0, end).some((row) => /:/.test(row.fields[0] ?? ''))) ? 0 : end;
}

/** The place of the comment that names the columns, or -1. */
export function commentedHeader(comments: readonly Row[], rest: readonly Row[], kindOf: KindOf): number {
  const [next, ...below] = rest;
  if (!next || comments.length === 0) return -1;
  const verdict = judgeHeader(next, below, kindOf);
  if (verdict.header && verdict.basis === 'proven') return -1;
  const last = comments.findLastIndex((row) => /[\p{L}\d]/u.test(row.fields.join('')));
  const isHeader = (row: Row | undefined): boolean => {
    if (!row || row.problem) return false;
    const names = { ...row, fields: namesIn(row, rest) };
    const outline = new Outline(rest);
    if (!outline.fits(names) || filled(names).length < Math.max(reach(next) - 1, Math.min(2, outline.width)))
      return false;
    if (outline.width === 1) return /^#\S+$/.test(textOf(row)) || (!verdict.header && !/\s/.test(textOf(names)));
    if (hasValues(names, kindOf)) return judgeHeader(names, rest, kindOf).header && !outline.isProse(row);
    const isProse = outline.isProse(row) || (row.padded && verdict.basis === 'likely' && !hasUsualName(names));
    return !verdict.header || !(isProse || (hasUsualName(next) && !hasUsualName(names)));
  };
  // Of two such comments, the second may hold units.
  const [lower, upper] = [comments[last], comments[last - 1]];
  if (!lower) return -1;
  if (!isHeader(lower)) {
    // Remarks may stand between the names and the rows.
    const isPlain = (cell: string): boolean =>
      isName(cell.replace(/^#+ */, '')) || !/\p{Lu}\p{Ll}|\s\S+\s\S+\s|:|\.$/u.test(cell);
    const isList = ({ fields, padded }: Row): boolean =>
      fields.length === next.fields.length &&
      fields.every(isPlain) &&
      !(padded && fields.slice(1).some((cell) => /\s/.test(cell)));
    const [names, other] = verdict.header || next.fields.length < 2 ? [] : comments.slice(-MOST_REMARKS).filter(isList);
    return names && !other && isHeader(names) ? comments.indexOf(names) : -1;
  }
  return lower.fields.filter((cell) => /[([/%°]/.test(cell)).length > lower.fields.length / 2 && isHeader(upper)
    ? last - 1
    : last;
}

/** It can hardly be a word of a sentence. */
const isSymbol = (word: string): boolean => isName(word) || /^\p{L}(\d*|\w*_\w+|\w*[([]\S+[)\]])$/u.test(word);

/** A header's cells without the mark of a comment. `#`, `#id` and `# of stops` are names as they are. */
export function namesIn(header: Row, body: readonly Row[]): readonly string[] {
  const [first = '', ...others] = header.fields;
  if (/^[#%]+$/.test(first) && others.length === body[0]?.fields.length && isFilled(others.at(-1))) return others;
  const listed = first.replace(/^[#%]+ */, '').split(/[\s,;]+/);
  const isOtherwiseSplit = others.length === 0 && isComment(header) && listed.length === body[0]?.fields.length;
  if (isOtherwiseSplit && listed.length > 1 && listed.every(isSymbol) && (listed.length > 2 || !listed.some(isName)))
    return listed;
  // After the mark, quotes were taken for text.
  const name = first.replace(/^#+ *"(.*)"$/, '$1').replace(/^(?:#+ +(?!of\b)|##+|\/\/ *)(?=\S)/i, '');
  return [name, ...others];
}
