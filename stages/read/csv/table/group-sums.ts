import type { Row } from './cells.js';
import { amountsOf } from './sums.js';
import { totalLabel } from './totals.js';

// A region's row above its towns, or under them, sums them up though no word says so. Only the amounts tell.

const MOST_COLUMNS = 16;
const MOST_PARTS = 12;
/** Amounts are added as whole numbers of this part of one, so that their sums are exact. */
const SCALE = 1e4;
/** So many digits don't agree by chance, among the runs of a few hundred rows. */
const TELLING_DIGITS = 8;
/** An instrument's readings are multiples of one step, so that their later digits prove nothing. */
const MOST_DIGITS = 3;

/** A row, and the run next to it that it equals. Together they reach from `start` to before `end`. */
interface Group {
  readonly at: number;
  readonly start: number;
  readonly end: number;
  /** Its amounts that are such sums, by their columns. */
  readonly amounts: Map<number, Amount>;
}

interface Amount {
  /** How many of its column's steps it has, such as cents, or hours at one rate. */
  readonly steps: number;
  /** The part of it that its first term makes. */
  readonly share: number;
}

/** The first row that is the sum of a run of its neighbours, beyond chance. */
export function findGroupSum<R extends Row>(rows: readonly R[]): R | undefined {
  // Labelled totals are weighed over the whole file, against the chance that a firm has that name.
  const isUnlabelled = ({ at }: Group): boolean => totalLabel(rows[at] as Row) === undefined;
  const groups = groupsIn(rows)
    .filter(isUnlabelled)
    .sort((a, b) => a.start - b.start);
  const reached = new Map<number, { first: Group; digits: number }>();
  for (const group of groups) {
    // Groups that follow one another with no gap add to each other's weight.
    const before = reached.get(group.start);
    const chain = { first: before?.first ?? group, digits: (before?.digits ?? 0) + digitsOf(group) };
    if (chain.digits >= TELLING_DIGITS) return isRecurrence(groups, rows) ? undefined : rows[chain.first.at];
    if (chain.digits > (reached.get(group.end)?.digits ?? 0)) reached.set(group.end, chain);
  }
  return undefined;
}

/** In a sequence such as Fibonacci's, every row is a sum of those before it. */
const isRecurrence = (groups: readonly Group[], rows: readonly Row[]): boolean =>
  new Set(groups.map(({ at }) => at)).size > rows.length / 2;

/** Some run has an amount's first digit. Columns in proportion, such as hours, pay and tax, count as the coarsest of them. */
function digitsOf({ amounts }: Group): number {
  const all = [...amounts.values()].sort((a, b) => a.steps - b.steps);
  const isDerived = ({ share }: Amount, at: number): boolean =>
    all.slice(0, at).some((other) => Math.abs(other.share - share) <= 1 / other.steps);
  return all
    .filter((amount, at) => !isDerived(amount, at))
    .reduce((sum, { steps }) => sum + Math.min(MOST_DIGITS, String(steps).length - 1), 0);
}

const greatestDivisor = (one: number, other: number): number =>
  other === 0 ? one : greatestDivisor(other, one % other);

/** One, one and two of a thing add up in every column of their prices. */
const isSimpleShare = (share: number): boolean =>
  Array.from({ length: MOST_PARTS }, (_, at) => at + 1).some(
    (parts) => Math.abs(share - Math.round(share * parts) / parts) < 0.001,
  );

function groupsIn(rows: readonly Row[]): Group[] {
  const groups = new Map<string, Group>();
  for (const { column, values } of amountColumns(rows)) {
    const step = values.reduce(greatestDivisor);
    const sums = [0];
    for (const value of values) sums.push((sums.at(-1) ?? 0) + value);
    const places = new Map<number, number[]>();
    for (const [place, sum] of sums.entries()) if (!places.get(sum)?.push(place)) places.set(sum, [place]);
    const add = (at: number, start: number, end: number): void => {
      const total = values[at] ?? 1;
      const terms = values.slice(start, end).filter((value, place) => value > 0 && start + place !== at);
      if (terms.length < 2 || terms.every((term) => isSimpleShare(term / total))) return;
      const key = `${at} ${start} ${end}`;
      const group = groups.get(key) ?? { at, start, end, amounts: new Map() };
      group.amounts.set(column, { steps: total / step, share: (terms[0] ?? 0) / total });
      groups.set(key, group);
    };
    for (const [at, value] of values.entries()) {
      // An amount of one digit proves nothing.
      if (value < step * 10) continue;
      for (const start of places.get((sums[at] ?? 0) - value) ?? []) add(at, start, at + 1);
      for (const end of places.get((sums[at + 1] ?? 0) + value) ?? []) add(at, at, end);
    }
  }
  // Codes, years and rates don't add up.
  const used = (at: number): number =>
    rows[at]?.fields.slice(0, MOST_COLUMNS).filter((cell) => amountsOf(cell)?.[0]).length ?? 0;
  return [...groups.values()].filter((group) => digitsOf(group) > 1 && group.amounts.size * 2 >= used(group.at) - 1);
}

/** The first columns that hold amounts, once for each decimal mark that they may have. Those of a ledger cancel out. */
function amountColumns(rows: readonly Row[]): { column: number; values: number[] }[] {
  const width = Math.min(rows[0]?.fields.length ?? 0, MOST_COLUMNS);
  return Array.from({ length: width }, (_, column) => {
    const cells = rows.map(({ fields }) => fields[column] ?? '');
    return readingsOf(cells).map((amounts) => ({
      column,
      values: amounts.map((amount) => Math.round(amount * SCALE)),
    }));
  })
    .flat()
    .filter(
      ({ values }) =>
        values.some(Boolean) && values.every((value) => value >= 0 && Number.isSafeInteger(value * values.length)),
    );
}

function readingsOf(cells: readonly string[]): number[][] {
  // Every file is searched, and most columns hold plain numbers or none.
  if (!cells.some((cell) => /\d/.test(cell))) return [];
  const plain = cells.map(Number);
  const mayGroup =
    cells.every((cell) => !cell.includes('.') || /\.\d{3}$/.test(cell)) && !plain.every(Number.isInteger);
  if (!mayGroup && !plain.some(Number.isNaN)) return [plain];
  const amounts = cells.map(amountsOf);
  const ways = cells.some((cell) => /[.,]/.test(cell)) ? [0, 1] : [0];
  return ways.map((way) => amounts.map((amount) => amount?.[way] || 0));
}
