import { widerType } from 'cairn-pipelines/stage';
import { TEXT } from './declared.js';
import { has, mergeValueStats, type Sighting, Trait } from './reading.js';
import { type Ruling, type SettledColumn, typeUnder } from './settle.js';
import type { Candidate, Tally } from './tally.js';

type CandidateSummary = readonly [convention: string, traits: number, whole: number, scale: number, rivals: string[]];

/** All of a tally that `settle` goes by. */
export interface TallySummary {
  readonly declared?: string;
  /** Set where there were values. */
  readonly candidates?: readonly CandidateSummary[];
  /** Something is null in a typed column that would be kept in one of text. */
  readonly marked?: true;
}

/** Fewer digits than this never decide a type. Leaving them out makes more files' summaries alike. */
const TELLING_DIGITS = 15;
/** A refusal is worded by the file's own reading, which has the true place. */
const SOMEWHERE: Sighting = { text: '', file: '', line: 0 };

export function summarizeTally(tally: Tally, marked: boolean): TallySummary {
  const { declared } = tally;
  if (!tally.hasValues) return marked ? { declared, marked } : { declared };
  return {
    declared,
    candidates: tally.candidates.map(({ reading, traits, whole, scale, disputes }) => [
      reading.convention,
      // That says only how a file is best read.
      traits & ~Trait.Reworked,
      whole > TELLING_DIGITS ? whole : 0,
      scale,
      [...disputes.keys()].map(({ convention }) => convention),
    ]),
  };
}

/** Leaves a tally as if it had also seen the summarized values. */
export function absorb(tally: Tally, { declared, candidates }: TallySummary): Tally {
  // Under `columns`, a file by itself may have taken the column for one of another type.
  if (!candidates || declared !== tally.declared) return tally;
  const byConvention = new Map(candidates.map((each) => [each[0], each]));
  tally.hasValues = true;
  tally.candidates = tally.candidates.filter(({ reading }) => byConvention.has(reading.convention));
  for (const candidate of tally.candidates) {
    const [, traits = 0, whole = 0, scale = 0, rivals = []] = byConvention.get(candidate.reading.convention) ?? [];
    mergeValueStats(candidate, { traits, whole, scale });
    for (const { reading } of tally.candidates)
      if (rivals.includes(reading.convention)) candidate.disputes.set(reading, SOMEWHERE);
  }
  return tally;
}

/** A file's column as it is settled by itself, or with the other files, where `tally` stands for it. */
export interface Settling {
  readonly tally: Tally;
  readonly column: SettledColumn;
}

/**
 * What a file must be told of a column that has values, if by itself it would read them otherwise. It keeps a
 * narrower type that reading the partitions as one will widen, which for numbers isn't done inside `nested` values.
 */
export function rulingFor(alone: Settling, together: Settling, nested = false): Ruling | undefined {
  const { tally, column } = alone;
  const whole = together.column.type;
  const wavers = column.unsettled.has(tally);
  if (whole === TEXT) return column.type === TEXT && !wavers ? undefined : { type: TEXT };
  const convention = together.column.chosen.get(together.tally)?.reading.convention;
  const right = tally.candidates.find(({ reading }) => reading.convention === convention);
  if (!right) return undefined;
  const hasRival = tally.candidates.some((other) => differ(right, other));
  if (together.column.unsettled.has(together.tally) && hasRival) {
    if (together.column.bound) return { type: whole, doubtful: true, bound: true };
    return wavers ? undefined : { type: whole, doubtful: true };
  }

  // As a whole number, -0 would lose its sign.
  const isExact = !whole.startsWith('DECIMAL') && !has(right, Trait.NegativeZero);
  const widens = (type: string): boolean => type === whole || (isExact && widerType(type, whole, nested) === whole);
  const taken = column.chosen.get(tally);
  const agrees = taken?.reading.family === right.reading.family && !wavers && !differ(taken, right);
  const { assumed, strayCommas } = together.column;
  const isAssumed = assumed !== undefined && hasRival;
  const warnsAlike = isAssumed === (column.assumed !== undefined);
  if (agrees && widens(column.type) && warnsAlike) return undefined;
  const own = typeUnder(tally, right);
  return {
    type: widens(own) ? own : whole,
    convention,
    ...(isAssumed && { assumed: true }),
    ...(strayCommas && { strayCommas }),
  };
}

const differ = (a: Candidate, b: Candidate): boolean => a.disputes.has(b.reading) || b.disputes.has(a.reading);
