import type { ReadOptions } from '../options.js';
import { excerpt, someOf } from '../wording.js';
import { meaningOf } from './column-names.js';
import { formatLike } from './date-format.js';
import { mergedCode } from './numbering.js';
import { has, type Sighting, Trait } from './reading.js';
import type { SettledColumn } from './settle.js';
import { ENOUGH_DATES, type ShortYears } from './tally.js';

/** Due dates and plans reach this many years ahead without raising doubt of their century. */
const YEARS_AHEAD = 10;

const SETTLED_BY = { decimal: Trait.Fraction | Trait.Grouped, date_format: Trait.DateOnly | Trait.Local | Trait.Zoned };

type Tallied = Pick<SettledColumn, 'tallies'>;
type Doubt = (column: SettledColumn, options: ReadOptions) => string | undefined;

/** A warning for each column whose values may well mean something else than they were read as. */
export function valueDoubts(columns: readonly SettledColumn[], options: ReadOptions): string[] {
  const doubts: Doubt[] = [
    mixedUnits,
    assumedMonths,
    assumedThousands,
    lists,
    spacedCodes,
    numberedCodes,
    codesAsDates,
    numbersAsDates,
    century,
  ];
  return columns.flatMap((column) => {
    if (column.chosen.size === 0) return [];
    const doubt = doubts.map((find) => find(column, options)).find((found) => found !== undefined);
    if (doubt === undefined) return [];
    const others = doubt.includes('`decimal') ? columns.filter((other) => other !== column && hasTwoMarks(other)) : [];
    const caveat = others.length > 0 ? `. \`decimal\` also holds for ${someOf(others.map(({ name }) => name))}` : '';
    return [`column "${excerpt(column.name)}" ${doubt}${caveat}`];
  });
}

const quoted = ({ text, file, line }: Sighting): string => `"${excerpt(text)}" (${excerpt(file)}, line ${line})`;
const shows = ({ chosen }: SettledColumn, traits: number): boolean =>
  [...chosen.values()].some((candidate) => has(candidate, traits));
const holdsTimes = ({ type }: SettledColumn): boolean => /^(DATE|TIME)/.test(type);
/** Its values would change under the other decimal mark, and it has no warning that says so. */
const hasTwoMarks = (column: SettledColumn): boolean =>
  !column.assumed &&
  !holdsTimes(column) &&
  [...column.chosen.keys()].some(({ candidates: [first] }) => first?.disputes.size);
const isDeclared = ({ tallies }: SettledColumn): boolean => tallies[0]?.declared !== undefined;

/** `types` can't name a place inside a JSON value, so this names the whole column. */
function declaring({ tallies }: Tallied, type: string): string {
  const name = tallies[0]?.column ?? '';
  return `\`types: { ${/^[a-z_]\w*$/i.test(name) ? name : excerpt(JSON.stringify(name))}: ${type} }\``;
}

const asText = (column: Tallied): string => declaring(column, 'text');

function readAs({ chosen }: SettledColumn, { text }: Sighting): string | undefined {
  return [...chosen.values()].map(({ reading }) => reading.read(text)?.text).find((read) => read !== undefined);
}

/** A warning on a column of text that `decimal` or `date_format` reads in some of its files. */
export function partlyFitting(columns: readonly SettledColumn[], options: ReadOptions): string | undefined {
  for (const column of columns.filter((each) => !isDeclared(each) && each.tallies.some(({ isText }) => isText))) {
    const fitting = column.tallies.flatMap(({ candidates }) => candidates);
    const option = (['decimal', 'date_format'] as const).find(
      (name) => options[name] && fitting.some((candidate) => has(candidate, SETTLED_BY[name])),
    );
    if (!option) continue;
    const remedy = `give files that are written in another way a stage of their own, list a word for "missing" under \`nulls\`, or set ${asText(column)}`;
    return `column "${excerpt(column.name)}" is read as text, since it fits \`${option}\` in only some files: ${remedy}`;
  }
  return undefined;
}

export function mixedUnits(column: Tallied): string | undefined {
  const units = new Map(column.tallies.flatMap((tally) => [...tally.units]));
  // A ledger may give its currency on the first line only, but 0.05 beside 5% is on another scale.
  if (!units.has('%')) units.delete('');
  if (units.size < 2) return undefined;
  return `mixes units, which its numbers don't keep: ${[...units.values()].slice(0, 2).map(quoted).join(' and ')}. Set ${asText(column)} to keep them`;
}

function assumedMonths(column: SettledColumn): string | undefined {
  const { assumed } = column;
  if (!assumed) return undefined;
  const taken = [...column.chosen.values()].find((one) => has(one, Trait.ManyMonths))?.reading;
  const dates = column.tallies.flatMap((tally) => tally.candidates).filter(({ reading }) => reading.family === 'time');
  const other = dates.find(({ reading }) => reading.read(assumed.text)?.text !== taken?.read(assumed.text)?.text);
  if (!taken || !other) return undefined;
  const [months, rest] = [taken, other.reading].map(
    ({ convention, read }) =>
      `\`date_format: "${formatLike(assumed.text, convention)}"\` for ${read(assumed.text)?.text}`,
  );
  return `is taken to hold the first days of months, but ${quoted(assumed)} has two readings. Set ${months}, or ${rest}`;
}

function assumedThousands(column: SettledColumn): string | undefined {
  const { assumed } = column;
  if (!assumed || holdsTimes(column)) return undefined;
  const [point, comma] = ['.', ','].map((mark) => {
    const candidates = column.tallies.flatMap((tally) => tally.candidates);
    return candidates.find(({ reading }) => reading.convention === mark)?.reading.read(assumed.text)?.text;
  });
  const [taken, other] = readAs(column, assumed) === point ? [point, comma] : [comma, point];
  return (
    `has ${quoted(assumed)}, which was read as ${taken} but can be ${other}. Set \`decimal: "."\` for ${point}, ` +
    (assumed.text.includes(',')
      ? `\`decimal: ","\` for ${comma}, or ${asText(column)} if it is a list`
      : `or \`decimal: ","\` for ${comma}`)
  );
}

function lists(column: SettledColumn, options: ReadOptions): string | undefined {
  const sighting = column.tallies.find((tally) => tally.withComma)?.withComma;
  if (!sighting || options.decimal || isDeclared(column) || shows(column, Trait.NoList)) return undefined;
  const meaning = meaningOf(column.name);
  if (meaning === 'amount') return undefined;
  const mark = [...column.chosen].find(([tally]) => tally.withComma)?.[1].reading.convention;
  // Amounts seldom all start with a full group of three digits, or all have their groups in rising order.
  const allRise = shows(column, Trait.Rising) && !shows(column, Trait.Unsorted);
  const oddGroups = !shows(column, Trait.ShortLead) || shows(column, Trait.ListLike) || allRise;
  const likely = mark === ',' ? column.strayCommas : oddGroups && !shows(column, Trait.Fraction);
  if (!likely && meaning !== 'code') return undefined;
  return (
    `may hold lists: ${quoted(sighting)} was read as ${readAs(column, sighting)}. ` +
    `Set ${asText(column)} for lists, or \`decimal: "${mark}"\` for numbers`
  );
}

/** Amounts seldom all start with a full group of three digits. */
function spacedCodes(column: SettledColumn): string | undefined {
  const sighting = column.tallies.find((tally) => tally.withSpace)?.withSpace;
  const isAmount = meaningOf(column.name) === 'amount' || shows(column, Trait.ShortLead | Trait.Fraction);
  if (!sighting || isAmount || isDeclared(column)) return undefined;
  return (
    `may hold codes or lists: ${quoted(sighting)} was read as ${readAs(column, sighting)}. ` +
    `Set ${asText(column)} for those, or ${declaring(column, 'bigint')} for numbers`
  );
}

export function numberedCodes(column: Tallied): string | undefined {
  const sighting = mergedCode(column.tallies.map(({ numbering }) => numbering));
  if (!sighting) return undefined;
  return (
    `may hold codes: as a number, ${quoted(sighting)} is the same as "${sighting.text.slice(0, -1)}". ` +
    `Set ${asText(column)} for codes, or ${declaring(column, 'double')} for numbers`
  );
}

function codesAsDates(column: SettledColumn, options: ReadOptions): string | undefined {
  const triples = new Map(column.tallies.flatMap((tally) => [...tally.triples]));
  const [sighting] = triples.values();
  if (!sighting || options.date_format || isDeclared(column) || column.type !== 'DATE') return undefined;
  const meaning = meaningOf(column.name);
  if (meaning === 'date' || (triples.size >= ENOUGH_DATES && meaning !== 'code')) return undefined;
  const order = [...column.chosen].find(([tally]) => tally.triples.size > 0)?.[1].reading.convention ?? '';
  return (
    `may hold codes: ${quoted(sighting)} was read as the date ${readAs(column, sighting)}. ` +
    `Set ${asText(column)} for codes, or \`date_format: "${formatLike(sighting.text, order)}"\` for dates`
  );
}

/** A `date_format` of digits alone, such as %Y%m, may fit a column that it wasn't meant for. */
function numbersAsDates(column: SettledColumn): string | undefined {
  const fitsNumbers = column.tallies.some(({ candidates }) =>
    candidates.some(({ reading }) => reading.family === 'number'),
  );
  if (
    !holdsTimes(column) ||
    isDeclared(column) ||
    !fitsNumbers ||
    meaningOf(column.name) === 'date' ||
    !shows(column, Trait.Distant)
  )
    return undefined;
  return `fits \`date_format\`, but with unlikely years. Set ${declaring(column, 'bigint')} for numbers, or ${declaring(column, 'date')} for dates`;
}

function century(column: SettledColumn, options: ReadOptions): string | undefined {
  const seen = [...column.chosen.values()].flatMap(({ shortYears, reading: { convention } }) =>
    shortYears ? [{ ...shortYears, convention }] : [],
  );
  return doubtfulCentury(column, seen, options);
}

/** `seen` has each file's two-digit years, and the order in which its dates were read. */
export function doubtfulCentury(
  column: Tallied,
  seen: readonly (ShortYears & { readonly convention: string })[],
  options: ReadOptions,
): string | undefined {
  if (options.date_format?.includes('%y')) return undefined;
  const [last] = seen.toSorted((a, b) => b.latestYear - a.latestYear);
  const thisYear = new Date().getUTCFullYear();
  const leeway = seen.some(({ earliestYear }) => earliestYear < 2000) ? 0 : YEARS_AHEAD;
  if (!last || last.latestYear <= thisYear + leeway) return undefined;
  const format = formatLike(last.latest.text, last.convention);
  return (
    `has two-digit years: ${quoted(last.latest)} was read as in ${last.latestYear}. ` +
    `Set \`date_format: "${format.replace('%y', `%y[${thisYear - 99}]`)}"\` for ${last.latestYear - 100}, ` +
    `\`date_format: "${format}"\` for ${last.latestYear}, or ${asText(column)} for codes`
  );
}
