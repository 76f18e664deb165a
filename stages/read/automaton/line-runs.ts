import type { TextWindow } from '../source/text-window.js';
import { LineMatcher } from './line-matcher.js';

/** The time to make a matcher grows with its pattern. It takes this many characters for each of those to save it. */
const CHARACTERS_TO_PAY = 50_000;
/** On average. A matcher is slow at the ends of its lanes, and a pattern is quick at long texts. */
const LONGEST_LINE = 600;
/** A line that doesn't match spoils its whole block, so a matcher waits until this many characters in a row have. */
const SHORTEST_RUN = 1 << 18;

/** Has a `LineMatcher` take over from a pattern where a large file has long runs of lines that match. */
export class LineRuns {
  private source: string | undefined;
  private matcher: { readonly made: LineMatcher | undefined } | undefined;
  /** Of the lines that have matched without a break. */
  private start = { position: 0, line: 0 };
  private end = 0;

  constructor(private readonly size: number) {}

  /** Takes the pattern of a line, which must suit a `LineMatcher`. */
  use(source: string | undefined): void {
    if (source !== this.source) [this.source, this.matcher] = [source, undefined];
  }

  /** Moves the window past lines that match and end by `limit`, and gives their number. `byPattern` does the same. */
  pass(window: TextWindow, limit: number, byPattern: () => number): number {
    if (window.position !== this.end) this.start = { position: window.position, line: window.line };
    const { end = window.at, lines = 0 } = this.matcherFor(window)?.pass(window.text, window.at, limit) ?? {};
    window.at = end;
    window.line += lines;
    const rest = byPattern();
    this.end = window.position;
    return lines + rest;
  }

  private matcherFor({ position, line, damaged }: TextWindow): LineMatcher | undefined {
    const { source, size, start } = this;
    const run = position - start.position;
    if (source === undefined || damaged || run < SHORTEST_RUN || run > LONGEST_LINE * (line - start.line))
      return undefined;
    if (size - position >= CHARACTERS_TO_PAY * source.length) this.matcher ??= { made: LineMatcher.of(source) };
    return this.matcher?.made;
  }
}
