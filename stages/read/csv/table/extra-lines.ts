import {
  agreement,
  filled,
  hasValues,
  isFilled,
  isValue,
  type KindOf,
  type Profile,
  profilesOf,
  type Row,
  reach,
  repeats,
  shareOf,
  textOf,
  wordCount,
} from './cells.js';
import { columnsBelow, judgeHeader, labelsOf, MOST_EXTRA_LINES, mostExtraLines, recurs } from './header.js';
import { isName, isOnlyName } from './usual-names.js';

const MOST_DOUBTFUL = 19;
const FEWEST_STEPS = 5;
/** Marks and counts are evenly spaced by chance too often. */
const LEAST_WAVELENGTH = 100;

/** A line that may be one more of a header. */
interface Candidate {
  readonly row: Row;
  /** The header's lines so far, its first and its last. */
  readonly lines: readonly Row[];
  readonly first: Row;
  readonly above: Row;
  readonly below: readonly Row[];
  readonly columns: readonly Profile[];
  /** The place of the rows' labels, past any margin of empty columns. */
  readonly keyAt: number;
  /** It has names for columns that lack one of their own. */
  readonly fillsGaps: boolean;
}

/** Whether some column needs the other line to get a name of its own. */
export function lacksNames(row: Row, other: Row): boolean {
  const names = filled(row);
  return (
    new Set(names).size < names.length || other.fields.some((cell, at) => isFilled(cell) && !isFilled(row.fields[at]))
  );
}

/**
 * How many rows under a header's first hold more names, or units. `doubtful` counts the further rows of words above
 * values, which may as well be data.
 */
export function extraLines(first: Row, below: readonly Row[], kindOf: KindOf): { extra: number; doubtful: number } {
  let extra = 0;
  const underFirst = columnsBelow(first, below, kindOf);
  const most = areAlike(first, below) ? 0 : mostExtraLines(underFirst);
  while (extra < most && continues([first, ...below.slice(0, extra)], below.slice(extra), kindOf)) extra++;
  const columns = extra === 0 ? underFirst : columnsBelow(first, below.slice(extra), kindOf);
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
  if ([one, other].some(({ fields: [key = ''] }) => isName(key))) return false;
  const shared = one.fields.filter(
    (cell, at) => /\p{L}/u.test(cell) && cell === other.fields[at] && cell !== header.fields[at],
  );
  return (
    shared[0] === one.fields[0] ||
    (shared.length > 0 && filled(one).length === filled(other).length && shared.length * 4 > filled(one).length)
  );
}

/** Whether the first of the rows under some lines of a header is one more. */
function continues(lines: readonly Row[], [row, ...below]: readonly Row[], kindOf: KindOf): boolean {
  const [first, above] = [lines[0], lines.at(-1)];
  if (!first || !above || !row || below.length === 0 || row.problem) return false;
  if (row.fields.length > first.fields.length + 1 || repeats(row.fields, first.fields)) return false;
  const columns = columnsBelow(row, below, kindOf);
  const keyAt = Math.max(
    0,
    columns.findIndex(({ cells }, at) => cells.length > 0 || isFilled(first.fields[at])),
  );
  const fillsGaps = lacksNames(above, row) && row.fields.slice(1).some(isFilled);
  const candidate = { row, lines, first, above, below, columns, keyAt, fillsGaps };
  // A value with nothing under it is a setting.
  const overhangs =
    below.length > MOST_EXTRA_LINES && columns[0]?.kind && below.every(({ fields }) => fields.length < reach(row));
  const used = overhangs ? Math.max(...below.map(reach)) : Infinity;
  if (row.fields.slice(0, used).some((cell) => isValue(kindOf(cell))))
    return holdsYears(candidate, kindOf) || holdsSteps(candidate, kindOf);
  if (filled(row).length === 1 && reach(row) <= keyAt + 1 && namesLabels(row, above, below, kindOf)) return true;
  if (reach(row) === 1) return namesIndex(candidate, kindOf);
  const hasLink = row.fields.some((cell) => /^\S+(:\/\/|@\w+\.)/.test(cell));
  return !hasLink && (holdsAnswers(candidate) || describesColumns(candidate, kindOf));
}

/** Years, under the name of what was measured. */
function holdsYears({ row, lines, above, below, fillsGaps }: Candidate, kindOf: KindOf): boolean {
  if (!row.fields.every((cell) => !isValue(kindOf(cell)) || /^\s*(19|20)\d\d\b/.test(cell))) return false;
  const isLabelled = ({ fields }: Row): boolean => isFilled(fields[0]);
  // The names so far, and this line too, lack the label that every row has.
  const rows = below.slice(MOST_EXTRA_LINES);
  if (fillsGaps && ![...lines, row].some(isLabelled) && rows.length > 0 && rows.every(isLabelled)) return true;
  if (!fillsGaps && !(isLabelled(row) && row.fields[0] === above.fields[0])) return false;
  const { header, basis } = judgeHeader(row, below, kindOf);
  return header && basis !== 'doubtful';
}

/** Evenly spaced places, such as wavelengths, under one name for all, beside the names of the other columns. */
function holdsSteps({ row, above, below: [next] }: Candidate, kindOf: KindOf): boolean {
  const from = row.fields.findIndex((cell) => kindOf(cell) === 'number');
  const isEven = ({ fields }: Row): boolean => {
    const places = fields.slice(from).filter(isFilled).map(Number);
    const steps = new Set(places.slice(1).map((place, at) => (place - (places[at] ?? 0)).toPrecision(3)));
    return places.length >= FEWEST_STEPS && steps.size === 1 && Number([...steps][0]) > 0;
  };
  return (
    from > 1 &&
    Number(row.fields[from]) >= LEAST_WAVELENGTH &&
    row.fields.slice(0, from).every((cell, at) => kindOf(cell) === 'word' && !isFilled(above.fields[at])) &&
    new Set(filled(above)).size === 1 &&
    isEven(row) &&
    next !== undefined &&
    !isEven(next)
  );
}

/** pandas gives the name of its index a line of its own. A section's heading isn't the only one. */
function namesIndex({ row, lines, first, below, columns }: Candidate, kindOf: KindOf): boolean {
  const unnamed = lines.every(({ fields }) => !isFilled(fields[0]));
  const signs = [unnamed, labelsOf(row, columns, kindOf).length > 0, lines.length > 1].filter(Boolean).length;
  // It ends in a delimiter as the header does, but is too short for a row.
  const stub = row.fields.length === 2 && reach(first) > 2 && reach(first) < first.fields.length;
  const isHeading = (other: Row): boolean => reach(other) === 1 && (!stub || other.fields.length > 1);
  return (signs > 1 || stub) && row.fields.length > 1 && !below.some(isHeading);
}

/** A survey's answers under their question, and nothing where each row has its number and its time. */
function holdsAnswers({ row, above, columns }: Candidate): boolean {
  const unfilled = columns.filter(({ kind, full }, at) => kind && full && !isFilled(row.fields[at]));
  const namesGaps = row.fields.some((cell, at) => isFilled(cell) && !isFilled(above.fields[at]));
  return namesGaps && unfilled.length > 2 && !row.fields.slice(0, 2).some(isFilled) && filled(row).length > 2;
}

/** Names or units above columns of values. */
function describesColumns({ row, lines, first, above, columns, keyAt, fillsGaps }: Candidate, kindOf: KindOf): boolean {
  const labels = labelsOf(row, columns, kindOf);
  if (labels.length === 0 || recurs(row, columns, kindOf)) return false;
  const isUnit = (cell: string): boolean => /^[([].*[)\]]$|^[\p{Sc}%°]/u.test(cell.trim());
  const [key = '', keys] = [row.fields[keyAt], columns[keyAt]];
  // The width and type of each field, as in `15s` and `20d`.
  const isFormat = row.fields.every((cell) => /^\d+[sdn]$/.test(cell));
  const readsAsNames = labels.length > 3 || isFormat || key.endsWith(':') || row.fields.some(isName);
  const isDescription = labels.length > 1 && readsAsNames && isStranger(key, keys);
  if (isFilled(key) && !keys?.kind && !isDescription && !isUnit(key) && !isName(key)) {
    // A survey has each question under its code.
    const questions = new Set(labels.filter((cell) => wordCount(cell) > 3));
    if (questions.size > 2 && shareOf(first.fields, (cell) => /\d/.test(cell)) > 0.5) return true;
    // It starts as a row does, and may be one with remarks for values, unless the line above only names groups.
    const groups = lacksNames({ ...above, fields: above.fields.slice(1) }, { ...row, fields: row.fields.slice(1) });
    return groups && (!isFilled(above.fields[0]) || above.fields[0] === key);
  }
  const isOverValues =
    new Set(labels).size === 1 &&
    columns[keyAt + 1]?.kind === undefined &&
    row.fields.every((cell, at) => isFilled(cell) === (columns[at]?.kind !== undefined));
  const unlabelled = !isFilled(key) && (keys?.full === true || (isOverValues && !isFilled(first.fields[keyAt])));
  const several =
    labels.length > 1 && (unlabelled || hasValues(row, kindOf) || (isFilled(key) && new Set(labels).size > 1));
  // A further line of a tall header may have a word for just one column.
  const isMore = lines.length > MOST_EXTRA_LINES && unlabelled;
  return isMore || isFormat || fillsGaps || labels.every(isUnit) || several;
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
  return isAlone && (/ \((?:Labels|Codes)\)$/.test(label) || (isFree && isOnlyName(label, rows)));
}
