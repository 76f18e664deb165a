import { excerpt } from '../wording.js';
import { mixedUnits, numberedCodes } from './doubts.js';
import type { Sighting } from './reading.js';
import type { ValueRules } from './rules.js';
import { Tally } from './tally.js';

type Seen = readonly [text: string, line: number];

/** What a file showed of a column of numbers that may raise doubt beside another file: `$` beside `€`, 1.10 beside 1.1. */
export interface Signs {
  readonly name: string;
  readonly units?: readonly (readonly [unit: string, ...Seen])[];
  /** Left out once the values look like amounts. */
  readonly spellings?: readonly Seen[];
  readonly partial?: true;
}

const MOST_SPELLINGS = 24;

export function signsOf(tallies: readonly Tally[]): Signs[] {
  return tallies.flatMap(({ name, units, numbering, candidates, hasValues }): Signs[] => {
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

/** The doubts on columns of `numbers` that no file raises by itself. */
export function doubtsAcross(
  files: readonly { readonly name: string; readonly signs: readonly Signs[] }[],
  numbers: ReadonlySet<string>,
  rules: ValueRules,
): string[] {
  const byName = new Map<string, [string, Signs][]>();
  for (const { name: file, signs } of files) {
    for (const each of signs) {
      const key = each.name.toLowerCase();
      if (numbers.has(key) && !byName.get(key)?.push([file, each])) byName.set(key, [[file, each]]);
    }
  }
  const doubtOf = (tallies: readonly Tally[]): string | undefined =>
    mixedUnits({ tallies }) ?? numberedCodes({ tallies });
  return [...byName.values()].flatMap((column) => {
    if (!column.some(([, { units, spellings }]) => spellings || units?.some(([unit]) => unit !== ''))) return [];
    const tallies = column.map(([file, signs]) => revived(file, signs, rules));
    const doubt = doubtOf(tallies);
    if (doubt === undefined || tallies.some((tally) => doubtOf([tally]))) return [];
    return [`column "${excerpt(tallies[0]?.name ?? '')}" ${doubt}`];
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
