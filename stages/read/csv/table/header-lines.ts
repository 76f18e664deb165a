import {
  agreement,
  filled,
  hasValues,
  isComment,
  isFilled,
  isValue,
  type KindOf,
  type Profile,
  profilesOf,
  quoteRow,
  type Row,
  reach,
  repeats,
  shareOf,
  textOf,
  wordCount,
} from './cells.js';
import {
  columnsBelow,
  judgeHeader,
  labelsOf,
  MOST_EXTRA_LINES,
  mostExtraLines,
  recurs,
  type Verdict,
} from './header.js';
import { isName } from './usual-names.js';

const MOST_DOUBTFUL = 19;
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

/** Whether some column needs the other line to get a name of its own. */
function lacksNames(row: Row, other: Row): boolean {
  const names = filled(row);
  return (
    new Set(names).size < names.length || other.fields.some((cell, at) => isFilled(cell) && !isFilled(row.fields[at]))
  );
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

/**
 * How many rows under a header's first hold more names, or units. `doubtful` counts the further rows of words above
 * values, which may as well be data.
 */
function extraLines(first: Row, below: readonly Row[], kindOf: KindOf): { extra: number; doubtful: number } {
  let extra = 0;
  const most = areAlike(first, below) ? 0 : mostExtraLines(columnsBelow(first, below, kindOf));
  while (extra < most && continues([first, ...below.slice(0, extra)], below.slice(extra), kindOf)) extra++;
  const columns = columnsBelow(first, below.slice(extra), kindOf);
  const isWordy = (row: Row): boolean => {
    const { agree, clash } = agreement(row, columns, kindOf);
    const lacksDate = columns[0]?.kind === 'date' && kindOf(row.fields[0] ?? '') === 'word' && extra > 0;
    return clash > 0 && (agree === 0 || lacksDate) && !repeats(row.fields, first.fields);
  };
  const rest = below.slice(extra, extra + MOST_DOUBTFUL);
  const wordy = rest.slice(
    0,
    Math.max(
      0,
      rest.findIndex((row) => !isWordy(row)),
    ),
  );
  const [next, ...after] = rest;
  // Above columns of words, only the gaps tell.
  const fillsGap = next?.fields.some((cell, at) => isFilled(cell) && !isFilled(first.fields[at]));
  const split =
    extra === 0 &&
    fillsGap &&
    next &&
    !isFilled(next.fields[0]) &&
    isFilled(first.fields[0]) &&
    !hasValues(next, kindOf);
  if (split && profilesOf(after, kindOf)[0]?.full) return { extra, doubtful: 1 };
  // A logger's header of several lines may end in the numbers of its channels, which have no time.
  if (extra > 0 && next && !isFilled(next.fields[0]) && wordy.length === 0 && after.length > 1) {
    const [times] = profilesOf(after, kindOf);
    if (times?.full && times.kind === 'date') return { extra, doubtful: 1 };
  }
  // One word in the first column heads a section.
  const telling = wordy.some((row) => row.fields.slice(1).some(isFilled)) && rest.length > wordy.length + 1;
  return { extra, doubtful: telling ? wordy.length : 0 };
}

/** Two labelled lines with one word in the same place, such as `TBA` for a date, are rows. Those of a header differ. */
function areAlike(header: Row, [one, other]: readonly Row[]): boolean {
  if (!one || !other || !isFilled(one.fields[0]) || !isFilled(other.fields[0])) return false;
  const shared = one.fields.filter(
    (cell, at) => /\p{L}/u.test(cell) && cell === other.fields[at] && cell !== header.fields[at],
  );
  return (
    shared[0] === one.fields[0] ||
    (shared.length > 0 && filled(one).length === filled(other).length && shared.length * 4 > filled(one).length)
  );
}

/** Whether the first of the rows `below` some lines of a header is one more. */
function continues(lines: readonly Row[], [row, ...rest]: readonly Row[], kindOf: KindOf): boolean {
  const [first, above] = [lines[0], lines.at(-1)];
  if (!first || !above || !row || rest.length === 0 || row.problem) return false;
  if (row.fields.length > first.fields.length + 1 || repeats(row.fields, first.fields)) return false;
  const fillsGaps = lacksNames(above, row) && row.fields.slice(1).some(isFilled);
  const columns = columnsBelow(row, rest, kindOf);
  // A value with nothing under it is a setting.
  const isOverhang =
    rest.length > MOST_EXTRA_LINES && columns[0]?.kind && rest.every(({ fields }) => fields.length < reach(row));
  const used = isOverhang ? Math.max(...rest.map(reach)) : Infinity;
  if (row.fields.slice(0, used).some((cell) => isValue(kindOf(cell)))) {
    // Years, under the name of what was measured.
    const years = row.fields.every((cell) => !isValue(kindOf(cell)) || /^\s*(19|20)\d\d\b/.test(cell));
    // Names so far, and this line too, lack the label that every row has.
    const isUnlabelled = [...lines, row].every(({ fields }) => !isFilled(fields[0]));
    if (
      years &&
      fillsGaps &&
      isUnlabelled &&
      rest.slice(MOST_EXTRA_LINES).every(({ fields }) => isFilled(fields[0])) &&
      rest.length > MOST_EXTRA_LINES
    )
      return true;
    const isStubRepeated = isFilled(row.fields[0]) && row.fields[0] === above.fields[0];
    const verdict = (fillsGaps || isStubRepeated) && years ? judgeHeader(row, rest, kindOf) : undefined;
    return verdict?.header === true && verdict.basis !== 'doubtful';
  }
  const labels = labelsOf(row, columns, kindOf);
  const keyAt = Math.max(
    0,
    columns.findIndex(({ cells }, at) => cells.length > 0 || isFilled(first.fields[at])),
  );
  if (filled(row).length === 1 && reach(row) <= keyAt + 1 && namesLabels(row, above, rest, kindOf)) return true;
  if (reach(row) === 1) {
    // pandas gives the name of its index a line of its own. A section's heading isn't the only one.
    const unnamed = lines.every(({ fields }) => !isFilled(fields[0]));
    const signs = [unnamed, labels.length > 0, lines.length > 1].filter(Boolean).length;
    // It ends in a delimiter as the header does, but is too short for a row.
    const stub = row.fields.length === 2 && reach(first) > 2 && reach(first) < first.fields.length;
    const isHeading = (other: Row): boolean => reach(other) === 1 && (!stub || other.fields.length > 1);
    return (signs > 1 || stub) && row.fields.length > 1 && !rest.some(isHeading);
  }
  const hasLink = row.fields.some((cell) => /^\S+(:\/\/|@\w+\.)/.test(cell));
  // Answers under their question, and nothing where each row has its number and its time.
  const unfilled = columns.filter(({ kind, full }, at) => kind && full && !isFilled(row.fields[at]));
  const namesGaps = row.fields.some((cell, at) => isFilled(cell) && !isFilled(above.fields[at]));
  if (namesGaps && unfilled.length > 2 && !row.fields.slice(0, 2).some(isFilled) && filled(row).length > 2 && !hasLink)
    return true;
  if (labels.length === 0 || hasLink || recurs(row, columns, kindOf)) return false;
  const isUnit = (cell: string): boolean => /^[([].*[)\]]$|^[\p{Sc}%°]/u.test(cell.trim());
  const key = row.fields[keyAt] ?? '';
  // The width and type of each field, as in `15s` and `20d`.
  const isFormat = row.fields.every((cell) => /^\d+[sdn]$/.test(cell));
  const readsAsNames = labels.length > 3 || isFormat || key.endsWith(':') || row.fields.some(isName);
  const isDescription = labels.length > 1 && readsAsNames && isStranger(key, columns[keyAt]);
  if (isFilled(key) && !columns[keyAt]?.kind && !isDescription && !isUnit(key) && !isName(key)) {
    // A survey has each question under its code.
    const isSentence = (cell: string): boolean => wordCount(cell) > 3;
    if (new Set(labels.filter(isSentence)).size > 2 && shareOf(first.fields, (cell) => /\d/.test(cell)) > 0.5)
      return true;
    // It starts as a row does, and may be one with remarks for values, unless the line above only names groups.
    const groups = lacksNames({ ...above, fields: above.fields.slice(1) }, { ...row, fields: row.fields.slice(1) });
    return groups && (!isFilled(above.fields[0]) || above.fields[0] === key);
  }
  const unlabelled = !isFilled(key) && columns[keyAt]?.full === true;
  const several = labels.length > 1 && (unlabelled || (isFilled(key) && new Set(labels).size > 1));
  // A further line of a tall header may have a word for just one column.
  const isMore = lines.length > MOST_EXTRA_LINES && unlabelled;
  return (
    isMore || isFormat || fillsGaps || labels.every(isUnit) || several || (labels.length > 1 && hasValues(row, kindOf))
  );
}

/** Whether every row starts with a code that has digits, or with one and the same word, and `key` is none of that. */
function isStranger(key: string, column: Profile | undefined): boolean {
  const { cells = [] } = column ?? {};
  const hasDigits = (cell: string): boolean => /\d\d/.test(cell);
  return (
    cells.length > MOST_EXTRA_LINES + 1 && (new Set(cells).size === 1 || (cells.every(hasDigits) && !hasDigits(key)))
  );
}

/** Whether a row's only cell names the labels under it, such as `Country`, and heads no section among others. */
function namesLabels(row: Row, above: Row, below: readonly Row[], kindOf: KindOf): boolean {
  const label = textOf(row).trim();
  const rows = below.slice(0, below.findLastIndex((other) => filled(other).length > 2) + 1);
  const isAlone = rows.length > 1 && rows.every((other) => filled(other).length > 1);
  // Under a name of its own, a word such as `English` is more likely a row that has no values.
  const isFree = row.fields.length === 1 || !isFilled(above.fields[reach(row) - 1]) || hasValues(above, kindOf);
  const isOnlyName = isName(label) && !rows.some((other) => isName(filled(other)[0] ?? ''));
  return isAlone && (/ \((?:Labels|Codes)\)$/.test(label) || (isFree && isOnlyName));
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
