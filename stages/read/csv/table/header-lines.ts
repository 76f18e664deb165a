import {
  agreement,
  filled,
  hasValues,
  isFilled,
  isValue,
  type KindOf,
  profilesOf,
  type Row,
  reach,
  repeats,
} from './cells.js';
import { columnsBelow, judgeHeader, labelsOf, MOST_EXTRA_LINES, recurs } from './header.js';
import { isName } from './usual-names.js';

const MOST_DOUBTFUL = 19;
const LONGEST_GROUP_NAME = 300;
/** A label with its value, which says something of the whole file: a link, a price, or when it was made. */
const STATEMENT = /[:：]\s*(?:https?:|\p{Sc}\d|\d{1,4}[-/.]\d\d?[-/.]\d{1,4}[ T]\d\d?:\d\d)/u;

/** A line of dashes, as programs print under a header, or the fence of a Markdown block. */
export const isRuler = (row: Row): boolean =>
  row.fields.every((cell) => /^[-=_`+:| ]*$/.test(cell)) && row.fields.some((cell) => /[-=_`]{3}/.test(cell));

/** Whether some column needs the other line to get a name of its own. */
function lacksNames(row: Row, other: Row): boolean {
  const names = filled(row);
  return (
    new Set(names).size < names.length || other.fields.some((cell, at) => isFilled(cell) && !isFilled(row.fields[at]))
  );
}

/** Whether `upper` groups the names in `lower`, or holds some of them. A title has its text in the first cell only. */
export function groupsNames(upper: Row, lower: Row): boolean {
  const spread = upper.fields.slice(1).some(isFilled);
  const isLabel = /[:=]\s*$/.test(filled(upper)[0] ?? '');
  // Those that say the same of each group name the groups.
  const labels = upper.fields.filter((cell) => STATEMENT.test(cell)).map((cell) => cell.split(/[:：]/)[0]);
  const states = labels.length > 0 && new Set(labels).size === labels.length;
  const isNote = states || upper.fields.some((cell) => cell.length > LONGEST_GROUP_NAME);
  return spread && !isLabel && !isNote && upper.fields.length === lower.fields.length && lacksNames(lower, upper);
}

/**
 * How many rows under a header's first hold more names, or units. `doubtful` counts the further rows of words above
 * values, which may as well be data.
 */
export function extraLines(first: Row, below: readonly Row[], kindOf: KindOf): { extra: number; doubtful: number } {
  let extra = 0;
  while (extra < MOST_EXTRA_LINES && continues([first, ...below.slice(0, extra)], below.slice(extra), kindOf)) extra++;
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

/** Whether the first of the rows `below` some lines of a header is one more. */
function continues(lines: readonly Row[], [row, ...rest]: readonly Row[], kindOf: KindOf): boolean {
  const [first, above] = [lines[0], lines.at(-1)];
  if (!first || !above || !row || rest.length === 0 || row.problem) return false;
  if (row.fields.length > first.fields.length + 1 || repeats(row.fields, first.fields)) return false;
  const fillsGaps = lacksNames(above, row) && row.fields.slice(1).some(isFilled);
  if (hasValues(row, kindOf)) {
    // Years, under the name of what was measured.
    const years = row.fields.every((cell) => !isValue(kindOf(cell)) || /^(19|20)\d\d\b/.test(cell));
    const verdict = fillsGaps && years ? judgeHeader(row, rest, kindOf) : undefined;
    return verdict?.header === true && verdict.basis !== 'doubtful';
  }
  const columns = columnsBelow(row, rest, kindOf);
  const labels = labelsOf(row, columns, kindOf);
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
  if (labels.length === 0 || hasLink || recurs(row, columns, kindOf)) return false;
  const isUnit = (cell: string): boolean => /^[([].*[)\]]$|^[\p{Sc}%°]/u.test(cell.trim());
  const [key = ''] = row.fields;
  if (isFilled(key) && !columns[0]?.kind && !isUnit(key) && !isName(key)) {
    // It starts as a row does, and may be one with remarks for values, unless the line above only names groups.
    const groups = lacksNames({ ...above, fields: above.fields.slice(1) }, { ...row, fields: row.fields.slice(1) });
    return groups && (!isFilled(above.fields[0]) || above.fields[0] === key);
  }
  const unlabelled = !isFilled(key) && columns[0]?.full === true;
  const several = labels.length > 1 && (unlabelled || (isFilled(key) && new Set(labels).size > 1));
  return fillsGaps || labels.every(isUnit) || several;
}

/** A row with no label and one word, which is written once for several columns of numbers. */
function isSharedUnit(row: Row, below: readonly Row[], kindOf: KindOf): boolean {
  if (filled(row).length !== 1 || reach(row) !== 2 || kindOf(row.fields[1] ?? '') !== 'word') return false;
  const labelled = below.slice(0, 2).every(({ fields }) => isFilled(fields[0]));
  const [, ...columns] = profilesOf(below.slice(0, 2), kindOf);
  return labelled && columns.length > 1 && columns.every(({ kind }) => kind === 'number');
}

/**
 * The lines of text right under a header that can't be rows: they have one field, where the rows start with a value, or
 * just a unit.
 */
export function captionsUnder(header: Row, below: readonly Row[], kindOf: KindOf): Row[] {
  const [unit, ...rows] = below;
  const named = header.fields.slice(1).every(isFilled) && !header.fields.some((cell) => /^\d+\.\d+$/.test(cell));
  if (unit && named && isSharedUnit(unit, rows, kindOf)) return [unit];
  const isText = ({ fields: [text = '', other], problem }: Row): boolean =>
    other === undefined && !problem && kindOf(text) === 'word' && /\p{L} \p{L}/u.test(text);
  const end = below.findIndex((row) => !isText(row));
  const next = below[end];
  const startsRows = next && next.fields.length === header.fields.length && isValue(kindOf(next.fields[0] ?? ''));
  return startsRows && end <= MOST_EXTRA_LINES && reach(header) > 2 && !hasValues(header, kindOf)
    ? below.slice(0, end)
    : [];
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
