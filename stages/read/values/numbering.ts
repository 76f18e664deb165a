import { type Meaning, meaningOf } from './column-names.js';
import type { Sighting } from './reading.js';

const MOST_SPELLINGS = 1000;
const TWO_PARTS = /^(-?)\d+[.,](\d+)$/;
/** Without a telling name, 1.5 beside 1.50 is an amount: few counts get that far. */
const EARLY_TENS = /[.,][1-3]0$/;

type Ending = 'digit' | 'ten';

/** Watches a column of fractions for codes such as section 1.10, which as a number is section 1.1. */
export class Numbering {
  readonly spellings = new Map<string, Sighting>();
  /** The first value with each of the endings that matter. */
  readonly endings = new Map<Ending, Sighting>();
  /** Some values went by without being kept. */
  partial = false;
  /** Nothing says so far that these are amounts. */
  open: boolean;
  readonly meaning: Meaning | undefined;

  constructor(name: string) {
    this.meaning = meaningOf(name);
    this.open = this.meaning !== 'amount';
  }

  add(sighting: Sighting): void {
    const [, sign, fraction] = TWO_PARTS.exec(sighting.text) ?? [];
    if (fraction === undefined) return;
    // No count gives -1.5 or 1.05.
    if (this.meaning !== 'code' && (sign || /^0./.test(fraction))) this.open = false;
    if (this.spellings.size >= MOST_SPELLINGS) this.partial = true;
    else if (!this.spellings.has(sighting.text)) this.spellings.set(sighting.text, sighting);
    const ending = fraction.length === 1 ? 'digit' : this.isTen(fraction) ? 'ten' : undefined;
    if (ending && !this.endings.has(ending)) this.endings.set(ending, sighting);
  }

  /** What to put after a pattern of familiar numbers, so that it leaves out those that would be news here. */
  guard(mark: string): string {
    if (!this.open) return '';
    this.partial = true;
    const isCode = this.meaning === 'code';
    const news = isCode ? [] : [String.raw`0\d+`];
    if (!this.endings.has('digit')) news.push(String.raw`\d`);
    if (!this.endings.has('ten')) news.push(isCode ? String.raw`\d+0` : '10');
    return news.length === 0 ? '' : String.raw`(?<!\d[${mark}](?:${news.join('|')}))`;
  }

  private isTen(fraction: string): boolean {
    return this.meaning === 'code' ? fraction.endsWith('0') : fraction === '10';
  }
}

/** A value that is likely a code and loses its last zero as a number, given what each file showed of the column. */
export function mergedCode(files: readonly Numbering[]): Sighting | undefined {
  if (!files.every(({ open }) => open)) return undefined;
  const isCode = files[0]?.meaning === 'code';
  const seen = new Map(files.flatMap(({ spellings }) => [...spellings]));
  for (const [text, sighting] of seen) {
    if (!(isCode ? /[.,]\d+0$/ : EARLY_TENS).test(text)) continue;
    const followsNine = /[.,]10$/.test(text) && seen.has(`${text.slice(0, -2)}9`);
    if (followsNine || seen.has(text.slice(0, -1))) return sighting;
  }
  const [digit, ten] = (['digit', 'ten'] as const).map((ending) => files.find(({ endings }) => endings.has(ending)));
  return digit && (isCode || files.some(({ partial }) => partial)) ? ten?.endings.get('ten') : undefined;
}
