import {
  agreement,
  filled,
  hasValues,
  isFilled,
  type KindOf,
  PROFILE_ROWS,
  profilesOf,
  type Row,
  reach,
  repeats,
  shareOf,
} from './cells.js';
import { hasUsualName } from './usual-names.js';

export interface NextTable<R> {
  /** Its first line, which may be a title. */
  readonly first: R;
  readonly header: R;
}

interface Above<R> {
  readonly head: readonly Row[];
  readonly names: readonly string[];
  fits(row: R): boolean;
}

/**
 * Finds another table among the last `rows` of one: after a gap and any titles, a line of names over a row that the
 * first table has no place for, or under a title of its own.
 */
export function findNextTable<R extends Row>(
  rows: readonly R[],
  apart: ReadonlySet<Row>,
  { head, names, fits }: Above<R>,
  kindOf: KindOf,
): NextTable<R> | undefined {
  let first: R | undefined;
  for (const [at, header] of rows.entries()) {
    if (apart.has(header)) first ??= header;
    const cells = filled(header);
    if (!first || cells.length < 2) continue;
    const [start, next] = [first, rows[at + 1]];
    first = undefined;
    if (!next || header.problem || hasValues(header, kindOf) || new Set(cells).size < cells.length) continue;
    const own = [...head, ...rows.slice(0, at).slice(-PROFILE_ROWS)].filter(({ line }) => line < start.line);
    const columns = profilesOf(own, kindOf);
    const isNamed =
      agreement(header, columns, kindOf).clash > 0 ||
      hasUsualName(header) ||
      cells.some((cell) => names.includes(cell));
    const { agree, clash } = agreement(next, columns, kindOf);
    const unlike = columns.some(({ kind }) => kind) && (agree === 0 || clash > 0);
    const isForeign = !fits(next) || reach(next) > Math.max(names.length, ...own.map(reach)) || unlike;
    // Tables of words all look alike, so only a title over much the same names tells them apart.
    const isRenamed =
      start !== header && !repeats(header.fields, names) && shareOf(cells, (cell) => names.includes(cell)) > 0.5;
    // One cell more may be a remark beside a row.
    const width = Math.max(names.findLastIndex(isFilled) + 1, ...own.map(reach));
    const isWider = start !== header && reach(header) > width + 1;
    const isOther = isWider || (isNamed && (isForeign || isRenamed));
    // Names are short, where the lines of a note are sentences.
    const isProse = header.padded || cells.some((cell) => /[.:]$/.test(cell));
    if (own.length > 0 && isOther && !isProse && filled(next).length > 1) return { first: start, header };
  }
  return undefined;
}
