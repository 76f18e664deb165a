import { count } from '../../wording.js';
import {
  agreement,
  filled,
  hasValues,
  isFilled,
  isValue,
  type KindOf,
  PROFILE_ROWS,
  type Profile,
  profilesOf,
  quoteRow,
  type Row,
  reach,
  shareOf,
} from './cells.js';
import { MOST_EXTRA_LINES } from './header.js';
import { amountsOf, Sums } from './sums.js';
import { totalLabel } from './totals.js';

// Some lines between a header and its rows are neither names nor data.

const MOST_SETTINGS = 20;
const FEWEST_KEYED_ROWS = 5;
const NO_ROWS = /\bno (?:data|rows|records|results|transactions)\b/i;
const TYPE_NAME =
  /^(?:str(?:ing)?|text|(?:var)?char(?:acter)?|(?:big|small|u)?int(?:eger)?|long|float|double|real|decimal|numeric|number|bool(?:ean)?|date(?:time)?|timestamp)(?:\d\d|\([\d,]+\))?(?:\[\])?$/i;

export interface Captions {
  readonly lines: number;
  readonly description: string;
  /** They hold values, and so may be rows after all. */
  readonly doubtful?: boolean;
  /** Lines further down that give the unit of the next rows. */
  readonly later?: readonly Row[];
}

/** The lines right under a header of one line that can't be rows, or, with `mayDoubt`, are unlikely to be. */
export function captionsUnder(
  header: Row,
  below: readonly Row[],
  kindOf: KindOf,
  mayDoubt: boolean,
): Captions | undefined {
  const [first] = below;
  if (!first) return undefined;
  const said = (lines: number, what: string): Captions => ({
    lines,
    description: `${count(lines, 'line')} of ${what} under the header, from ${quoteRow(first)}`,
  });
  if (isSharedUnit(header, below, kindOf)) {
    const isUnit = (row: Row): boolean =>
      reach(row) === reach(first) && filled(row).length === 1 && !hasValues(row, kindOf);
    return { ...said(1, 'text'), later: below.slice(1).filter(isUnit) };
  }
  if (mayDoubt && givesTypes(below, kindOf)) return said(1, 'types');
  const text = textLines(header, below, kindOf);
  if (text > 0) return said(text, 'text');
  const settings = mayDoubt ? settingLines(header, below, kindOf) : 0;
  return settings > 0 ? { ...said(settings, 'settings'), doubtful: true } : undefined;
}

/** A report over time may open with its totals. Among dates, that can be no firm or place of such a name. */
export function openingTotal([row, ...rest]: readonly Row[], kindOf: KindOf): Captions | undefined {
  const isDated = ({ fields }: Row): boolean => kindOf(fields[0] ?? '') === 'date';
  if (!row || rest.length === 0 || !totalLabel({ ...row, fields: row.fields.slice(0, 1) }) || !rest.every(isDated))
    return undefined;
  const sums = new Sums([row]);
  for (const { fields } of rest) sums.add(fields);
  const addsUp = filled(row).slice(1).every(amountsOf) && sums.compare(row).every(({ equal }) => equal);
  return addsUp && hasValues(row, kindOf)
    ? { lines: 1, description: `a row of totals at ${quoteRow(row)}` }
    : undefined;
}

/** A row that has only names of types, which suit the columns below it. */
function givesTypes([row, ...rest]: readonly Row[], kindOf: KindOf): boolean {
  const isType = (cell: string): boolean => TYPE_NAME.test(cell.trim());
  if (!row || filled(row).length < 3 || !filled(row).every(isType)) return false;
  const columns = profilesOf(rest.slice(0, PROFILE_ROWS), kindOf);
  const suits = ({ kind, cells }: Profile, at: number): boolean =>
    !cells.some(isType) && (kind !== undefined || cells.length === 0 || /str|text|char/i.test(row.fields[at] ?? ''));
  return columns.some(({ kind }) => kind) && columns.every(suits);
}

/** A row with no label and one word, which is written once for several columns of numbers. */
function isSharedUnit(header: Row, [row, ...rest]: readonly Row[], kindOf: KindOf): boolean {
  const named = header.fields.slice(1).every(isFilled) && !header.fields.some((cell) => /^\d+\.\d+$/.test(cell));
  const at = row ? reach(row) - 1 : 0;
  if (!named || !row || at < 1 || filled(row).length !== 1 || kindOf(row.fields[at] ?? '') !== 'word') return false;
  // Further right, only periods for names show that the columns have one unit.
  if (at > 1 && !header.fields.slice(at).every((cell) => /\d{4}/.test(cell))) return false;
  const below = rest.filter((other) => filled(other).length > 1);
  const [labels, next] = [below.slice(0, at > 1 ? 1 : 2), below.slice(0, 2)];
  const columns = profilesOf(next, kindOf);
  return (
    labels.every(({ fields }) => fields.slice(0, at).every(isFilled)) &&
    columns.length > at + 1 &&
    columns.every(({ kind }, place) => place === 0 || (kind === 'number') === place >= at)
  );
}

/** Lines of one field, where the rows start with a value, or a line that says that there are no rows. */
function textLines(header: Row, below: readonly Row[], kindOf: KindOf): number {
  if (reach(header) <= 2 || hasValues(header, kindOf)) return 0;
  if (below.length === 1 && below.every((row) => reach(row) === 1 && NO_ROWS.test(row.fields[0] ?? ''))) return 1;
  const isText = ({ fields: [text = '', other], problem }: Row): boolean =>
    other === undefined && !problem && kindOf(text) === 'word' && /\p{L} \p{L}/u.test(text);
  const end = below.findIndex((row) => !isText(row));
  const next = below[end];
  const startsRows = next && next.fields.length === header.fields.length && isValue(kindOf(next.fields[0] ?? ''));
  return startsRows && end <= MOST_EXTRA_LINES ? end : 0;
}

/**
 * Labelled facts about each column, such as its code and when it was updated, above rows that all start with a date or a
 * number. Unlike the lines of a header, some hold values.
 */
function settingLines(header: Row, below: readonly Row[], kindOf: KindOf): number {
  const isKeyed = ({ fields }: Row): boolean => isValue(kindOf(fields[0] ?? ''));
  const end = below.findIndex(isKeyed);
  if (end < 2 || end > MOST_SETTINGS || isKeyed(header)) return 0;
  const [settings, rows] = [below.slice(0, end), below.slice(end, end + PROFILE_ROWS)];
  if (rows.length < Math.max(FEWEST_KEYED_ROWS, end) || shareOf(rows, isKeyed) < 0.9) return 0;
  const columns = profilesOf(rows, kindOf);
  const isForeign = ({ fields }: Row): boolean =>
    fields.some((cell, at) => at > 0 && columns[at]?.kind === 'number' && ['word', 'date'].includes(kindOf(cell)));
  const last = settings.at(-1);
  return last &&
    agreement(last, columns, kindOf).agree === 0 &&
    settings.every(({ fields }) => /^\D+$/.test(fields[0] ?? '')) &&
    new Set(settings.map(({ fields }) => fields[0])).size === end &&
    settings.some(isForeign) &&
    settings.some((row) => hasValues(row, kindOf))
    ? end
    : 0;
}

/** Whether a row only numbers the columns, as printed tables do under their names: `1,2,3` or `(1),(2),(3)`. */
export function numbersColumns([row, ...below]: readonly Row[], kindOf: KindOf): 'sure' | 'likely' | undefined {
  const cells = row ? filled(row) : [];
  const form = [(at: number) => `${at}`, (at: number) => `(${at})`].findIndex((spell) =>
    cells.every((cell, at) => cell.trim() === spell(at + 1)),
  );
  if (!row || form < 0 || cells.length < 3 || below.length < 2) return undefined;
  const rows = below.slice(0, PROFILE_ROWS);
  // In accounts, `(1)` is below zero.
  if (form > 0)
    return rows.some(({ fields }) => fields.some((cell) => /^\s*\([\d.,]+\)/.test(cell))) ? undefined : 'sure';
  if (cells.length === 3 || (rows[0] && filled(rows[0])[0]?.trim() === '2')) return undefined;
  // Bare ones may as well be values, unless one stands above no numbers, or most stand above much greater ones.
  const numbered = profilesOf(rows, kindOf).filter(({ cells }, at) => isFilled(row.fields[at]) && cells.length > 0);
  const isWords = ({ cells, full }: Profile): boolean =>
    full && cells.every((cell) => !['number', 'boolean'].includes(kindOf(cell)));
  const isGreater = ({ cells }: Profile): boolean => cells.every((cell) => /^-?\d[\d,]{2}/.test(cell.trim()));
  const isYears = ({ cells }: Profile): boolean => cells.every((cell) => /^(19|20)\d\d$/.test(cell));
  if (numbered.some(isWords)) return 'sure';
  if (rows.length <= 4 || shareOf(numbered, isGreater) <= 0.7) return undefined;
  return numbered.some(isYears) ? 'sure' : 'likely';
}
