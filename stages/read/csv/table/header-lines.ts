import { filled, hasValues, isComment, isFilled, type KindOf, quoteRow, type Row, reach } from './cells.js';
import { extraLines, lacksNames } from './extra-lines.js';
import { MOST_EXTRA_LINES, type Verdict } from './header.js';

const LONGEST_GROUP_NAME = 300;
/** A label with its value, which says something of the whole file: a link, a price, or when it was made. */
const STATEMENT = /[:：]\s*(?:https?:|\p{Sc}\d|\d{1,4}[-/.]\d\d?[-/.]\d{1,4}[ T]\d\d?:\d\d)/u;

/** A line of dashes, as programs print under a header, or the fence of a Markdown block. */
export const isRuler = (row: Row): boolean =>
  row.fields.every((cell) => /^[-=_`+:| ]*$/.test(cell)) && row.fields.some((cell) => /[-=_`]{3}/.test(cell));

interface Surroundings<R> {
  /** The line that was found to hold names. */
  readonly first: R;
  readonly titles: readonly R[];
  readonly below: readonly R[];
  /** Every row, with the empty ones. */
  readonly all: readonly R[];
}

/** All the lines that the names come from. `wanted` is the `header` option. */
export function headerLines<R extends Row>(
  { first, titles, below, all }: Surroundings<R>,
  { basis }: Verdict,
  wanted: boolean | number | undefined,
  kindOf: KindOf,
): { lines: R[]; doubt?: { note: string; warning: string } } {
  const lines = [first];
  const most = wanted === undefined ? MOST_EXTRA_LINES + 1 : Number(wanted);
  const overhangs = (row: Row): boolean =>
    below.length > 0 && [first, ...below].every((other) => reach(row) > reach(other) + MOST_EXTRA_LINES);
  for (const upper of titles.toReversed()) {
    const [lower = first] = lines;
    const isNext =
      all[all.indexOf(lower) - 1] === upper || (namesFirstColumn(upper, lower) && !hasValues(upper, kindOf));
    if (lines.length >= most || !isNext || isComment(upper) || !groupsNames(upper, lower) || overhangs(upper)) break;
    lines.unshift(upper);
  }
  if (wanted !== undefined) return { lines: [...lines, ...below.slice(0, most - lines.length)] };

  const found = extraLines(first, below, kindOf);
  // Where nothing shows that the first line holds names, the next ones may be rows as well.
  const [extra, more] = basis === 'assumed' ? [0, found.extra + found.doubtful] : [found.extra, found.doubtful];
  lines.push(...below.slice(0, extra));
  const row = more > 0 ? below[extra] : undefined;
  if (!row) return { lines };
  const untimed = hasValues(row, kindOf) && !isFilled(row.fields[0]);
  const sign = untimed ? 'an empty first field' : 'words above the values';
  const remedy = `set \`header: ${lines.length + more}\` if it holds names or units, or \`header: ${lines.length}\` if not`;
  const warning = `${quoteRow(row)} is read as data, but has ${sign}: ${remedy}`;
  return { lines, doubt: { note: `${sign} in the first row`, warning } };
}

/** Whether `upper` has names for the first two columns, which `lower` leaves without. */
const namesFirstColumn = (upper: Row, lower: Row): boolean =>
  [0, 1].every((at) => isFilled(upper.fields[at]) && !isFilled(lower.fields[at])) && filled(upper).length > 2;

/** Whether `upper` groups the names in `lower`, or holds some of them. A title has its text in the first cell only. */
function groupsNames(upper: Row, lower: Row): boolean {
  const spread = upper.fields.slice(1).some(isFilled);
  const isLabel = /[:=]\s*$/.test(filled(upper)[0] ?? '');
  // Those that say the same of each group name the groups.
  const labels = upper.fields.filter((cell) => STATEMENT.test(cell)).map((cell) => cell.split(/[:：]/)[0]);
  const states = labels.length > 0 && new Set(labels).size === labels.length;
  const isNote = states || upper.fields.some((cell) => cell.length > LONGEST_GROUP_NAME);
  const slack = namesFirstColumn(upper, lower) ? 1 : 0;
  const isAsWide = Math.abs(upper.fields.length - lower.fields.length) <= slack;
  return spread && !isLabel && !isNote && isAsWide && lacksNames(lower, upper);
}

/** One name for each column. A name over a group of columns is written once, so it is carried to the right. */
export function joinNames(lines: readonly Row[]): string[] {
  const width = Math.max(...lines.map((row) => row.fields.length));
  const parts = Array.from({ length: width }, (): string[] => []);
  lines.forEach((row, level) => {
    let group = '';
    parts.forEach((names, at) => {
      const own = row.fields[at]?.trim() ?? '';
      const hasMore = lines.slice(level + 1).some((lower) => isFilled(lower.fields[at]));
      const name = own || (hasMore ? group : '');
      group = hasMore ? name : '';
      if (name && name !== names.at(-1)) names.push(name);
    });
  });
  return parts.map((names) => names.join(' '));
}
