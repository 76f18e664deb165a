import { excerpt } from '../wording.js';
import { doubtfulCentury, mixedUnits, numberedCodes } from './doubts.js';
import type { Sighting } from './reading.js';
import type { ValueRules } from './rules.js';
import { Tally } from './tally.js';

type Seen = readonly [text: string, line: number];

/** What a file showed of a column that may raise doubt beside another file: `$` beside `€`, 1.10 beside 1.1, the year 30 beside 99. */
export interface Signs {
  readonly name: string;
  readonly units?: readonly (readonly [unit: string, ...Seen])[];
  /** Left out once the values look like amounts. */
  readonly spellings?: readonly Seen[];
  readonly partial?: true;
  /** Its two-digit years under each order that fits, with the date that gave the latest. */
  readonly years?: readonly (readonly [convention: string, earliest: number, latest: number, ...Seen])[];
}

const MOST_SPELLINGS = 24;

export function signsOf(tallies: readonly Tally[]): Signs[] {
  return tallies.flatMap(({ name, units, numbering, candidates, hasValues }): Signs[] => {
    const years = candidates.flatMap(({ reading, shortYears: seen }) =>
      seen
        ? [[reading.convention, seen.earliestYear, seen.latestYear, seen.latest.text, seen.latest.line] as const]
        : [],
    );
    if (years.length > 0) return [{ name, years }];
    if (!hasValues || !candidates.some(({ reading }) => reading.family === 'number')) return [];
    if (units.size > 0) return [{ name, units: [...units].map(([unit, { text, line }]) => [unit, text, line]) }];
    if (!numbering.open) return [{ name }];
    const telling = [...numbering.spellings.values()].filter(({ text }) => /[.,](\d|\d+0)$/.test(text));
    const kept = new Set([...numbering.endings.values(), ...telling.slice(0, MOST_SPELLINGS)]);
    if (kept.size === 0) return [];
    const partial = numbering.partial || telling.length > MOST_SPELLINGS;
    return [{ name, spellings: [...kept].map(({ text, line }) => [text, line]), ...(partial && { partial }) }];
  });
}

/** The doubts on the `typed` columns that no file raises by itself. */
export function doubtsAcross(
  files: readonly { readonly name: string; readonly signs: readonly Signs[] }[],
  typed: ReadonlySet<string>,
  rules: ValueRules,
): string[] {
  const byName = new Map<string, [string, Signs][]>();
  for (const { name: file, signs } of files) {
    for (const each of signs) {
      const key = each.name.toLowerCase();
      if (typed.has(key) && !byName.get(key)?.push([file, each])) byName.set(key, [[file, each]]);
    }
  }
  return [...byName.values()].flatMap((column) => {
    const isTelling = ({ units, spellings, years }: Signs): unknown =>
      spellings || years || units?.some(([unit]) => unit !== '');
    if (!column.some(([, signs]) => isTelling(signs))) return [];
    const files = column.map(([file, signs]) => ({
      file,
      years: signs.years ?? [],
      tally: revived(file, signs, rules),
    }));
    const fitsAll = (order: string): boolean =>
      files.every(({ years }) => years.length === 0 || years.some(([own]) => own === order));
    const doubtOf = (some: typeof files): string | undefined => {
      const tallies = some.map(({ tally }) => tally);
      const seen = some.flatMap(({ file, years }) => {
        const found = years.find(([order]) => fitsAll(order)) ?? years[0];
        if (!found) return [];
        const [convention, earliestYear, latestYear, text, line] = found;
        return [{ convention, earliestYear, latestYear, latest: { text, file, line } }];
      });
      return mixedUnits({ tallies }) ?? numberedCodes({ tallies }) ?? doubtfulCentury({ tallies }, seen, rules.options);
    };
    const doubt = doubtOf(files);
    if (doubt === undefined || files.some((file) => doubtOf([file]))) return [];
    return [`column "${excerpt(files[0]?.tally.name ?? '')}" ${doubt}`];
  });
}

function revived(file: string, { name, units = [], spellings, partial }: Signs, rules: ValueRules): Tally {
  const tally = new Tally(name, rules, undefined, []);
  const sighting = (text: string, line: number): Sighting => ({ text, file, line });
  for (const [unit, text, line] of units) tally.units.set(unit, sighting(text, line));
  for (const [text, line] of spellings ?? []) tally.numbering.add(sighting(text, line));
  tally.numbering.open &&= spellings !== undefined;
  tally.numbering.partial = partial ?? false;
  return tally;
}
