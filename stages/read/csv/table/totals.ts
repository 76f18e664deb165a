import { agreement, gapsIn, isFilled, type KindOf, type Profile, type Row } from './cells.js';
import { type Comparison, Sums } from './sums.js';

/** A last row is first compared with this many above it. */
const NEIGHBOURS = 20;
const MOST_FIGURES = 5;

const TOTAL_WORDS =
  'total[est]?|totaal|totali|totaux|subtota{1,2}l[es]?|sum|(?:zwischen)?summe|summa|suma|somme|soma|gesamt(?:summe|betrag|ergebnis)?|' +
  'insgesamt|i alt|yhteensä|razem|ogółem|celkem|spolu|összesen|toplam|jumlah|итого|всего|σύνολο';
const TOTAL = new RegExp(`(?:^|[^\\p{L}])(?:${TOTAL_WORDS})(?:$|[^\\p{L}])|[合総总總小][計计]|합계|총계`, 'iu');
const BARE_TOTAL = new RegExp(`^(?:${TOTAL_WORDS}|all|overall|[合総总總小][計计]|합계|총계)[\\s.:*]*$`, 'iu');
const ALL = /^(?:all|overall|both sexes)(?: [\p{L} ]+)?$/iu;
const SUMMARY =
  /^(?:all|overall|aggregated|(?:overall |group |class )?(?:average|avg|mean|median)|min|max|minimum|maximum|count|std?\.? ?dev\w*)[\s.:]*$/i;
/** No firm is called that. */
const PLAINLY_TOTAL = /grand total|sub-?total|^totals$|^total ?:|^total (?:for|of|all)\b/i;

const isLabel = (pattern: RegExp) => (cell: string) => cell.length <= 40 && pattern.test(cell.trim());

/** Whether one of a row's few words says that it sums up the others. */
export function hasSummaryLabel(row: Row, kindOf: KindOf): boolean {
  const words = row.fields.filter((cell) => kindOf(cell) === 'word' && /\p{L}/u.test(cell));
  const [first = ''] = words;
  return isLabel(SUMMARY)(first) || words.slice(0, 3).some(isLabel(TOTAL));
}

const TOTAL_ANYWHERE = new RegExp(`${TOTAL_WORDS}|\\ball\\b|overall|both sexes|[計计계]`, 'i');

/** A quick test of a text that hasn't been split into cells. */
export const mayHaveTotalLabel = (text: string): boolean => TOTAL_ANYWHERE.test(text);

/** The cell that calls a row a total, or all of something. */
export const totalLabel = ({ fields }: Row): string | undefined =>
  fields.find((cell) => cell.length <= 60 && (TOTAL.test(cell) || ALL.test(cell)));

export const isBareTotal = ({ fields }: Pick<Row, 'fields'>): boolean => fields.some(isLabel(BARE_TOTAL));

/** `Total` or the like by itself. `All` and `Overall` may be values of their column. */
export const isTotalWord = (cell: string): boolean => isBareTotal({ fields: [cell] }) && !/all$/i.test(cell);

/** Whether a row is too much like the sums for chance, though nothing labels it. */
export function addsUpClearly(compared: readonly Comparison[]): boolean {
  const equal = compared.filter((column) => column.equal);
  return (
    equal.length > compared.length / 2 &&
    equal.some(({ terms }) => terms > 2) &&
    equal.some(({ digits, terms }) => digits >= 3 && terms > 1) &&
    (equal.length > 1 || equal.some(({ digits, exact }) => digits > 3 && exact))
  );
}

export const isMean = ({ fields }: Row): boolean => fields.some(isLabel(/^(?:overall |class )?(?:average|mean)$/i));

export const isPlainlyTotal = ({ fields }: Row): boolean => fields.some(isLabel(PLAINLY_TOTAL));

/** Whether a row is out of place among those that `columns` describe: it has a gap or a word where they never do. */
export function isOutOfPlace(row: Row, columns: readonly Profile[], kindOf: KindOf): boolean {
  const isDashed = ({ cells }: Profile, at: number): boolean =>
    cells.length > 0 && kindOf(row.fields[at] ?? '') === 'missing';
  return (
    gapsIn(row, columns).length > 0 ||
    columns.filter(isDashed).length > Math.max(1, columns.length * 0.4) ||
    agreement(row, columns, kindOf).clash > 0
  );
}

/**
 * A `total` is labelled and adds up; an `unlabelled` one only adds up, and has nothing but its amounts. A `doubtful`
 * row has some of the signs.
 */
type Summing = 'total' | 'unlabelled' | 'doubtful' | 'data';

interface Total<R> {
  readonly row: R;
  readonly summing: Summing;
  /** It is labelled, and all its amounts are sums, if only of one row. */
  readonly addsUp?: boolean;
}

const towers = (row: Row, compared: readonly Comparison[]): boolean =>
  isBareTotal(row) && compared.length > 0 && compared.every(({ towering }) => towering);

function judgeTotal(row: Row, sums: Sums, outOfPlace: boolean, isOnly: boolean, kindOf: KindOf): Summing {
  const compared = sums.compare(row);
  const equal = compared.filter((column) => column.equal);
  const terms = Math.max(0, ...equal.map((column) => column.terms));
  const most = equal.length > compared.length / 2;
  const precise = equal.some((column) => column.digits >= 3 && column.terms > 1);
  if (hasSummaryLabel(row, kindOf)) {
    const isOnlyMean = isOnly && isMean(row);
    if (isOnlyMean && compared.length > 1 && compared.every(({ mean }) => mean)) return 'total';
    if (isOnlyMean && compared.some(({ mean, terms }) => mean && terms > MOST_FIGURES)) return 'doubtful';
    const plain = outOfPlace || isPlainlyTotal(row);
    const half = equal.length >= compared.length / 2 && equal.some(({ digits }) => digits > 1);
    const suffices = (most || half) && terms > 1 && isBareTotal(row);
    if (equal.length > 0 && (plain || precise || suffices)) return 'total';
    // Amounts of zero are not compared, and leaving them out changes no sum.
    const isZero = compared.length === 0 && row.fields.some((cell) => /^0([.,]0+)?$/.test(cell));
    if (isZero && row.fields.some(isLabel(/^total ?:|grand total|sub-?total/i))) return 'total';
    // A firm of that name may leave a gap too.
    const isFirm =
      !isPlainlyTotal(row) &&
      isLabel(TOTAL)(row.fields[0]?.split(' ')[0] ?? '') &&
      compared.length > 0 &&
      compared.every(({ ordinary }) => ordinary);
    return (plain && !isFirm) || (isOnly && towers(row, compared)) || compared.some((column) => column.near)
      ? 'doubtful'
      : 'data';
  }
  const bare = outOfPlace && row.fields.every((cell) => kindOf(cell) !== 'word' && kindOf(cell) !== 'date');
  if (bare && most && terms > 1) return terms > 2 && precise ? 'unlabelled' : 'doubtful';
  const isSum =
    outOfPlace && equal.length > 1 && equal.some(({ digits, exact, terms }) => digits >= 3 && exact && terms > 1);
  return isSum || addsUpClearly(compared) ? 'doubtful' : 'data';
}

/** Finds the first of the `summaries`, or else the last row, that sums up those above it or may do so. */
export async function findTotal<R extends Row>(
  rows: readonly R[],
  summaries: readonly R[],
  isOdd: (row: Row) => boolean,
  visitEarlier: (visit: (fields: readonly string[]) => void) => Promise<void>,
  kindOf: KindOf,
): Promise<Total<R> | undefined> {
  const candidates = summaries.length > 0 ? summaries : rows.slice(-1);
  const start = candidates[0] ? rows.indexOf(candidates[0]) : 0;
  const isOnly = (row: R): boolean =>
    [isMean, isBareTotal].some((isCalled) => isCalled(row) && rows.filter(isCalled).length === 1);
  const sums = new Sums(candidates);
  const near = Math.max(0, start - NEIGHBOURS);
  for (const row of rows.slice(near, start)) sums.add(row.fields);
  // Adding up a whole file is slow, so it is done only for a row that is out of place or outweighs its neighbours.
  const maySum = (row: R): boolean => {
    const compared = sums.compare(row);
    const possible = compared.some((column) => column.possible);
    if (summaries.length > 0)
      return possible || (isOnly(row) && (isMean(row) || towers(row, compared))) || isOdd(row) || isPlainlyTotal(row);
    const bare = !isFilled(row.fields[0]) && isOdd(row);
    return (
      (bare && possible) || compared.filter(({ beyond, terms }) => beyond && terms > 2).length > compared.length / 2
    );
  };
  const otherwise = meanAtEnd(rows);
  if (start === 0 || !candidates.some(maySum)) return otherwise;
  for (const row of rows.slice(0, near)) sums.add(row.fields);
  await visitEarlier((fields) => sums.add(fields));
  for (const row of rows.slice(start)) {
    const summing = candidates.includes(row) ? judgeTotal(row, sums, isOdd(row), isOnly(row), kindOf) : 'data';
    if (summing !== 'data') {
      const compared = sums.compare(row);
      return { row, summing, addsUp: isBareTotal(row) && compared.length > 0 && compared.every(({ equal }) => equal) };
    }
    sums.add(row.fields);
  }
  return otherwise;
}

/** A mean with its spread, among the last rows and nowhere above them. */
function meanAtEnd<R extends Row>(rows: readonly R[]): Total<R> | undefined {
  const at = rows.findIndex(isMean);
  const [row, ...rest] = at < 0 ? [] : rows.slice(at);
  const hasSpread = rest.some(({ fields }) => fields.some(isLabel(/^(?:sd|sem|std?\.? ?dev\w*)$/i)));
  return row && hasSpread && rest.length < Math.min(at, MOST_FIGURES) ? { row, summing: 'doubtful' } : undefined;
}
