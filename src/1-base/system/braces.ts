import { Refusal } from '../errors.js';

/** One of the patterns that a pattern with braces stands for. */
export interface Expansion {
  readonly pattern: string;
  /** What the user expects to find. Other spellings of one thing, as in `*.{csv,tsv}`, share it. */
  readonly member: string;
}

const MOST_EXPANSIONS = 100_000;
const RANGE = /^(?:(-?\d+)\.\.(-?\d+)|([a-z])\.\.([a-z])|([A-Z])\.\.([A-Z]))(?:\.\.-?(\d+))?$/;

/** Expands `{a,b}`, `{1..12}`, `{01..12}`, `{0..20..5}` and `{a..f}` as a shell does. Other braces are plain characters. */
export function expandBraces(pattern: string): Expansion[] {
  for (const { start, end, parts } of bracePairs(pattern)) {
    const choices = parts.length > 1 ? parts : rangeOf(parts[0] ?? '');
    if (!choices) continue;
    const before = pattern.slice(0, start);
    const spellings = parts.length > 1 && (/[.*]$/.test(before) || parts.some((part) => /^$|^\.\w|^\*/.test(part)));
    const [heads, tails] = [choices.flatMap(expandBraces), expandBraces(pattern.slice(end))];
    requireFew(heads.length * tails.length, pattern);
    return heads.flatMap((head) =>
      tails.map((tail) => ({
        pattern: before + head.pattern + tail.pattern,
        member: before + (spellings ? pattern.slice(start, end) : head.member) + tail.member,
      })),
    );
  }
  return [{ pattern, member: pattern }];
}

/** Each pair of braces from left to right, with what its own commas divide it into. */
function bracePairs(pattern: string): { start: number; end: number; parts: string[] }[] {
  const pairs: ReturnType<typeof bracePairs> = [];
  const open: number[][] = [];
  for (const { 0: mark, index } of pattern.matchAll(/\\[{},]|\[[{},]\]|[{},]/g)) {
    if (mark === '{') open.push([index]);
    if (mark === ',') open.at(-1)?.push(index);
    const cuts = mark === '}' ? open.pop() : undefined;
    if (!cuts) continue;
    const parts = cuts.map((cut, at) => pattern.slice(cut + 1, cuts[at + 1] ?? index));
    pairs.push({ start: cuts[0] ?? 0, end: index + 1, parts });
  }
  return pairs.sort((a, b) => a.start - b.start);
}

function rangeOf(text: string): string[] | undefined {
  const [, from, to = '', stride] = RANGE.exec(text)?.filter((group) => group !== undefined) ?? [];
  if (from === undefined) return undefined;
  const letters = !/\d/.test(from);
  const position = (end: string): bigint => BigInt(letters ? end.charCodeAt(0) : end);
  const step = (BigInt(stride ?? 1) || 1n) * (position(to) < position(from) ? -1n : 1n);
  const length = Number((position(to) - position(from)) / step) + 1;
  requireFew(length, `{${text}}`);
  const width = [from, to].some((end) => /^-?0\d/.test(end)) ? Math.max(from.length, to.length) : 0;
  return Array.from({ length }, (_, index) => {
    const value = position(from) + BigInt(index) * step;
    if (letters) return String.fromCharCode(Number(value));
    return value < 0 ? `-${String(-value).padStart(width - 1, '0')}` : String(value).padStart(width, '0');
  });
}

function requireFew(count: number, pattern: string): void {
  if (count > MOST_EXPANSIONS)
    throw new Refusal({ message: `${pattern} stands for too many names`, hint: 'Use * for a part of it.' });
}
