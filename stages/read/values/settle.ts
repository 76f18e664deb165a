import { StageError } from 'cairn-pipelines/stage';
import { excerpt } from '../wording.js';
import { formatLike, GIVEN_FORMAT } from './date-format.js';
import { TEXT, ZONED } from './declared.js';
import { numberType } from './numbers.js';
import { type Family, has, mergeValueStats, type Sighting, Trait, type ValueStats } from './reading.js';
import type { Candidate, ShortYears, Tally } from './tally.js';
import { timeType } from './times.js';

/** No unit, percent, and the currencies of those who never group thousands with a point. */
const POINT_UNITS = /^(|%|(US)?\$|£|USD|GBP)$/;

const HAS_THOUSANDTHS = /^DECIMAL\(\d+,(?![012]\))/;

/** One file's columns. Its delimiter, if it has one, says something of its numbers. */
export interface TalliedFile {
  readonly tallies: readonly Tally[];
  readonly delimiter?: string;
}

export interface SettledColumn {
  readonly name: string;
  readonly type: string;
  /** The type to parse the text as: a time with a zone is moved to UTC before it becomes a plain timestamp. */
  readonly parsedAs: string;
  /** No file has had a value in it. */
  readonly empty: boolean;
  readonly tallies: readonly Tally[];
  /** The reading for each file that has values, unless the column is text. */
  readonly chosen: ReadonlyMap<Tally, Candidate>;
  /** Every value is a number or a time, but no one type holds them all. */
  readonly unholdable: boolean;
  /** A value such as 19,582 or 01/02/2021 that was read in the likelier way, though nothing proves it. */
  readonly assumed?: Sighting;
  /** Its decimal commas are in a file where they are unusual, and that has no other sign of them. */
  readonly strayCommas?: boolean;
  /** The files in which it has two readings, and the first was taken for now. */
  readonly unsettled: ReadonlySet<Tally>;
  /** Some file allows only one reading or has another delimiter, so that an option for another file may not suit it. */
  readonly bound?: boolean;
}

/** How a file that is read by itself must read a column, as the other files have settled it. */
export interface Ruling {
  readonly type: string;
  /** That of the reading to take, where there are values and the type isn't text. */
  readonly convention?: string;
  /** Beside the other files, it has two readings. */
  readonly doubtful?: true;
  readonly bound?: true;
  /** As in a settled column: the reading is likely, but calls for a warning. */
  readonly assumed?: true;
  readonly strayCommas?: true;
}

export interface SettleOptions {
  /** Tallies with one key are one column. */
  keyOf?(tally: Tally): unknown;
  rulingOf?(tally: Tally): Ruling | undefined;
}

/**
 * Gives each column one type for all the files, by its name in any letter case. Two readings are an error only if
 * `complete`: more rows may yet settle them.
 */
export function settle(
  files: readonly TalliedFile[],
  complete: boolean,
  { keyOf = (tally) => tally.name.toLowerCase(), rulingOf }: SettleOptions = {},
): SettledColumn[] {
  const byName = new Map<unknown, Tally[]>();
  const fileOf = new Map<Tally, TalliedFile>();
  for (const file of files) {
    for (const tally of file.tallies) {
      const key = keyOf(tally);
      if (!byName.get(key)?.push(tally)) byName.set(key, [tally]);
      fileOf.set(tally, file);
    }
  }
  const standing = new Map([...byName.values()].flatMap(commonFamily));
  const shown = new Map(files.map((file) => [file, conventionsOf(file.tallies, standing)]));
  const grouping = new Set(files.filter((file) => groupsIntegers(file.tallies, standing)));
  const byDelimiter = new Map<string | undefined, Set<string>>();
  for (const [{ delimiter }, conventions] of shown)
    byDelimiter.set(delimiter, new Set([...(byDelimiter.get(delimiter) ?? []), ...conventions]));

  return [...byName.values()].map((tallies) => {
    const ruling = tallies[0] && rulingOf?.(tallies[0]);
    if (tallies[0] && ruling) return ruled(tallies[0], ruling, complete);
    const chosen = new Map<Tally, Candidate>();
    const unsettled = new Set<Tally>();
    const shows = (trait: number): boolean =>
      tallies.some((tally) => standing.get(tally)?.every((one) => has(one, trait)));
    const [hasIntegers, hasHundreds] = [shows(Trait.Integer), shows(Trait.Hundreds)];
    const monthly = tallies.flatMap((tally) => standing.get(tally)?.filter(isMonthly) ?? []);
    const monthlyOrders = new Set(monthly.map(({ reading }) => reading.convention)).size;
    const bound = byDelimiter.size > 1 || tallies.some((tally) => standing.get(tally)?.length === 1);
    let assumed: Sighting | undefined;
    let strayCommas = false;
    const assume = (sighting: Sighting): void => {
      assumed ??= sighting;
    };
    for (const tally of tallies) {
      const [candidates, file] = [standing.get(tally), fileOf.get(tally)];
      if (!candidates || !file) continue;
      const here = shown.get(file) ?? new Set();
      const choice = choose(tally, candidates, {
        here,
        elsewhere: byDelimiter.get(file.delimiter) ?? here,
        delimiter: file.delimiter,
        complete,
        bound,
        suggestsThousands: hasIntegers || grouping.has(file),
        hasHundreds,
        monthlyOrders,
        assume,
        waver: () => unsettled.add(tally),
      });
      if (choice) chosen.set(tally, choice);
      if (choice?.reading.convention === ',' && has(choice, Trait.Fraction))
        strayCommas ||= (file.delimiter === ',' || here.has('.')) && !provesCommas(file.tallies, standing);
    }
    return { ...typed(tallies, chosen), assumed, strayCommas, unsettled, bound };
  });
}

export function byTally(columns: readonly SettledColumn[]): Map<Tally, SettledColumn> {
  return new Map(columns.flatMap((column) => column.tallies.map((tally) => [tally, column] as const)));
}

/** The type of one file's column under one reading. */
export function typeUnder(tally: Tally, candidate: Candidate): string {
  return typed([tally], new Map([[tally, candidate]])).type;
}

function ruled(tally: Tally, ruling: Ruling, complete: boolean): SettledColumn {
  const { type, convention, doubtful, assumed, strayCommas } = ruling;
  for (const first of doubtful && complete ? tally.candidates : []) {
    const rival = tally.candidates.find(({ reading }) => first.disputes.has(reading));
    const sighting = rival && first.disputes.get(rival.reading);
    if (sighting) throw twoReadings(tally.name, sighting, [first, rival], ruling.bound);
  }
  const choice = tally.hasValues
    ? tally.candidates.find(({ reading }) => reading.convention === convention)
    : undefined;
  const own = typed([tally], new Map(choice ? [[tally, choice]] : []));
  return {
    ...own,
    type,
    parsedAs: own.type === type ? own.parsedAs : type,
    chosen: new Map(choice ? [[tally, choice]] : []),
    unholdable: false,
    assumed: assumed && [choice, ...tally.candidates].flatMap((each) => [...(each?.disputes.values() ?? [])])[0],
    strayCommas,
  };
}

/** Each file's candidates in the one family that fits the column in every file. */
function commonFamily(tallies: readonly Tally[]): [Tally, Candidate[]][] {
  if (tallies.some((tally) => tally.isText)) return [];
  const filled = tallies.filter((tally) => tally.hasValues);
  for (const family of ['time', 'number', 'boolean'] satisfies Family[]) {
    const entries = filled.map((tally): [Tally, Candidate[]] => [
      tally,
      tally.candidates.filter(({ reading }) => reading.family === family),
    ]);
    const sure = entries.some(([, candidates]) => candidates.some((candidate) => has(candidate, Trait.Sure)));
    if (sure && entries.every(([, candidates]) => candidates.length > 0)) return entries;
  }
  return [];
}

/** The conventions that some column can only be read by. */
function conventionsOf(tallies: readonly Tally[], standing: ReadonlyMap<Tally, Candidate[]>): Set<string> {
  const settled = tallies.map((tally) => standing.get(tally) ?? []).filter((candidates) => candidates.length === 1);
  return new Set(settled.flat().map(({ reading }) => reading.convention));
}

function provesCommas(tallies: readonly Tally[], standing: ReadonlyMap<Tally, Candidate[]>): boolean {
  return tallies.some((tally) =>
    standing.get(tally)?.every((candidate) => candidate.reading.convention === ',' && has(candidate, Trait.NoList)),
  );
}

/** Whether some column has a number such as 6,718 beside one such as 776, or many of the first sort. */
function groupsIntegers(tallies: readonly Tally[], standing: ReadonlyMap<Tally, Candidate[]>): boolean {
  return tallies.some((tally) => {
    const candidates = standing.get(tally) ?? [];
    if (candidates.some((one) => has(one, Trait.ManyDisputes))) return true;
    return candidates.every((one) => has(one, Trait.Integer)) && candidates.some((one) => has(one, Trait.Grouped));
  });
}

const isMonthly = (candidate: Candidate): boolean =>
  has(candidate, Trait.ManyMonths) && !has(candidate, Trait.MidMonth);

interface Surroundings {
  readonly here: ReadonlySet<string>;
  /** What the files with its delimiter show. */
  readonly elsewhere: ReadonlySet<string>;
  readonly delimiter: string | undefined;
  readonly complete: boolean;
  readonly bound: boolean;
  /** The column has whole numbers with no mark in them, or some column of the file seems to group thousands. */
  readonly suggestsThousands: boolean;
  /** The column has a number such as 776. */
  readonly hasHundreds: boolean;
  /** In how many orders the column's files hold the first days of months. */
  readonly monthlyOrders: number;
  assume(sighting: Sighting): void;
  waver(): void;
}

function choose(tally: Tally, candidates: readonly Candidate[], around: Surroundings): Candidate | undefined {
  const [first] = candidates;
  if (!first) return undefined;
  const { convention, family } = first.reading;
  // Among commas and decimal points, "1,2" is a list.
  if (convention === ',' && around.delimiter === ',' && around.here.has('.') && !tally.declared) return undefined;
  const rival = candidates.find(({ reading }) => first.disputes.has(reading));
  const sighting = rival && first.disputes.get(rival.reading);
  if (!sighting || convention === GIVEN_FORMAT) return first;

  const among = (shown: ReadonlySet<string>): Candidate[] =>
    candidates.filter(({ reading }) => shown.has(reading.convention));
  const local = among(around.here);
  const backed = local.length > 0 ? local : among(around.elsewhere);
  const plainPoints = family === 'number' && !has(first, Trait.Grouped);
  if (plainPoints && around.delimiter === ',' && backed.some((candidate) => candidate === first)) return first;
  if (backed.length === 1 && !(plainPoints && around.delimiter === ',')) return backed[0];
  const likely = backed.length === 0 ? byHabit(tally, candidates, [first, rival], plainPoints, around) : undefined;
  if (likely?.assumed) around.assume(sighting);
  if (likely) return likely.candidate;
  if (around.complete) throw twoReadings(tally.name, sighting, [first, rival], around.bound);
  around.waver();
  return first;
}

/** The reading that people's habits favour where no file shows one. An `assumed` one calls for a warning. */
function byHabit(
  tally: Tally,
  candidates: readonly Candidate[],
  [first, rival]: readonly [Candidate, Candidate],
  plainPoints: boolean,
  { delimiter, hasHundreds, monthlyOrders, suggestsThousands }: Surroundings,
): { candidate: Candidate; assumed?: boolean } | undefined {
  const { convention, family } = first.reading;
  const units = [...tally.units.keys()];
  const allPointUnits = units.every((unit) => POINT_UNITS.test(unit));
  if (plainPoints && delimiter !== ';') {
    // Money seldom has three decimals, nor does a measure have either three or none: 1.200 € and 1.470 beside 776.
    const mayBeCounts = hasHundreds && !units.some(Boolean) && !HAS_THOUSANDTHS.test(tally.declared ?? '');
    return { candidate: first, assumed: !allPointUnits || mayBeCounts };
  }
  const hasCurrency = units.some((unit) => unit !== '' && unit !== '%');
  if (hasCurrency && allPointUnits && delimiter === ',') return { candidate: first };
  if (convention === 'dmy' && has(first, Trait.Dotted)) return { candidate: first };
  if (candidates.length === 2 && endsInYear(first, rival)) return { candidate: first };
  const monthly = candidates.find(isMonthly);
  if (monthly && monthlyOrders === 1) return { candidate: monthly, assumed: true };
  // 19,582 beside 776: those who write decimal commas seldom put commas between fields.
  if (family === 'number' && delimiter === ',' && suggestsThousands) return { candidate: first, assumed: true };
  // So it is beside any delimiter, but that between semicolons it is the point that groups.
  const grouped = candidates.find((candidate) => has(candidate, Trait.Grouped));
  return hasHundreds && grouped && (delimiter === ';') === plainPoints
    ? { candidate: grouped, assumed: true }
    : undefined;
}

/** `13/08/24` to `28/08/24` are days of one year, and not one day of many years, unless it starts or ends a month. */
function endsInYear({ reading, shortYears: years }: Candidate, rival: Candidate): boolean {
  if (reading.convention !== 'dmy' || rival.reading.convention !== 'ymd' || !years || !rival.shortYears) return false;
  const span = ({ latestYear, earliestYear }: ShortYears): number => latestYear - earliestYear;
  return years.earliestYear > 2001 && years.latestYear < 2030 && span(rival.shortYears) >= 10 + 3 * span(years);
}

function typed(tallies: readonly Tally[], chosen: ReadonlyMap<Tally, Candidate>): SettledColumn {
  const { name = '', declared } = tallies[0] ?? {};
  const filled = tallies.filter((tally) => tally.hasValues);
  const seen = [...chosen.values()].reduce<ValueStats>(mergeValueStats, { traits: 0, whole: 0, scale: 0 });
  const family = chosen.size === filled.length ? [...chosen.values()][0]?.reading.family : undefined;
  const found = family && { number: numberType, time: timeType, boolean: () => 'BOOLEAN' }[family](seen);
  const type = declared ?? found ?? TEXT;
  return {
    name,
    type,
    parsedAs: type === 'TIMESTAMP' && has(seen, Trait.Zoned) ? ZONED : type,
    empty: declared === undefined && filled.length === 0,
    tallies,
    chosen: type === TEXT ? new Map() : chosen,
    unholdable: family !== undefined && type === TEXT,
    unsettled: new Set(),
  };
}

function twoReadings(
  column: string,
  { text, file, line }: Sighting,
  both: readonly Candidate[],
  bound = false,
): StageError {
  const isNumber = both[0]?.reading.family === 'number';
  const option = isNumber ? 'decimal' : 'date_format';
  const ways = both.map(({ reading: { convention, read } }) => ({
    value: `${read(text)?.text}${isNumber ? '' : ` (${ORDER_NAMES[convention]})`}`,
    setting: isNumber ? convention : formatLike(text, convention),
  }));
  const values = ways.map(({ value }) => value).join(' or ');
  const settings = ways.map(({ value, setting }) => `\`${option}: "${setting}"\` for ${value}`).join(' or ');
  const caveat = bound
    ? ' The option holds for every file, so give one that is written in another way a stage of its own.'
    : '';
  return new StageError(
    `column "${excerpt(column)}" has two readings: "${excerpt(text)}" (${file}, line ${line}) can be ${values}`,
    { option, hint: `Set ${settings}, or declare the column as text under \`types\`.${caveat}` },
  );
}

export const ORDER_NAMES: Readonly<Record<string, string>> = {
  dmy: 'day first',
  mdy: 'month first',
  ymd: 'year first',
};
