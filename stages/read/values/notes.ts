import { excerpt, someOf } from '../wording.js';
import { TEXT } from './declared.js';
import { has, Trait } from './reading.js';
import type { ValueRules } from './rules.js';
import { ORDER_NAMES, type SettledColumn } from './settle.js';
import type { Candidate } from './tally.js';

const MOST_SPOILERS = 3;
const THOUSANDS = 'thousands separators';
const AS_DATES = 'dates that could be numbers';

/** What was guessed about the values, each guess with the columns that it was made for. */
export function valueNotes(columns: readonly SettledColumn[], rules: ValueRules): string[] {
  const guesses = new Map<string, Set<string>>();
  const spoilers: string[] = [];
  for (const { name, type, tallies, chosen, unholdable } of columns) {
    const said = [...chosen].flatMap(([tally, candidate]) => guessesOf(candidate, tally.candidates, rules));
    const markers = [...new Set(tallies.flatMap((tally) => [...tally.markers]))].sort();
    if (type !== TEXT && markers.length > 0 && !rules.options.nulls) said.push(`${markers.join(' and ')} as null`);
    const units = new Set(tallies.flatMap((tally) => [...tally.units.keys()]));
    if (units.delete('%')) said.push('percentages, with 5% as 5,');
    units.delete('');
    if (units.size > 0) said.push(`amounts with ${someOf([...units])}`);
    if (unholdable) said.push('text, since no one type holds every value exactly,');
    if (type.startsWith('DECIMAL') && !tallies[0]?.declared) said.push('exact decimals, too long for a double,');
    for (const guess of said) guesses.set(guess, (guesses.get(guess) ?? new Set<string>()).add(name));

    const hasTypedFile = tallies.some(({ hasValues, isText }) => hasValues && !isText);
    const spoiler = tallies.map((tally) => (hasTypedFile ? tally.firstText : tally.spoiler)).find(Boolean);
    if (spoiler) {
      const { text, file, line } = spoiler;
      const where = tallies.length > 1 ? `${file}, line ${line}` : `line ${line}`;
      spoilers.push(`${excerpt(name)} as text because of "${excerpt(text.slice(0, 40))}" (${where})`);
    }
  }
  // An option is no news in the one column that it was set for.
  for (const guess of [AS_DATES, ...(rules.options.decimal ? [THOUSANDS] : [])])
    if (guesses.get(guess)?.size === 1) guesses.delete(guess);
  const notes = [...guesses].map(([guess, names]) => `${guess} in ${someOf([...names])}`);
  return [...notes, ...spoilers.slice(0, MOST_SPOILERS)];
}

function guessesOf(candidate: Candidate, standing: readonly Candidate[], { options }: ValueRules): string[] {
  const { family, convention } = candidate.reading;
  const guesses: string[] = [];
  if (family === 'time' && options.date_format && standing.some(({ reading }) => reading.family === 'number'))
    guesses.push(AS_DATES);
  if (family === 'number') {
    if (convention === ',' && !options.decimal && has(candidate, Trait.Fraction)) guesses.push('decimal commas');
    if (has(candidate, Trait.Grouped)) guesses.push(THOUSANDS);
  }
  if (family === 'time' && !options.date_format) {
    const orderMatters = standing.length < 3 || candidate.disputes.size > 0 || convention !== 'dmy';
    const order = ORDER_NAMES[convention];
    if (order && orderMatters) guesses.push(`dates with the ${order}`);
    if (has(candidate, Trait.ShortYear)) guesses.push('two-digit years as 1969 to 2068');
  }
  return guesses;
}
