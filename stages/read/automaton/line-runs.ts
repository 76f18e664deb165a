import type { TextWindow } from '../source/text-window.js';
import { LineMatcher } from './line-matcher.js';

/** With fewer characters, a matcher takes longer to make than it saves. */
const FEWEST_CHARACTERS = 48_000_000;
/** A line that doesn't match spoils its whole block, so a matcher waits until this many characters in a row have. */
const SHORTEST_RUN = 1 << 18;

/** Has a `LineMatcher` take over from a pattern where a large file has long runs of lines that match. */
export class LineRuns {
  private source: string | undefined;
  private matcher: { readonly made: LineMatcher | undefined } | undefined;
  private run = { start: 0, end: 0 };

  constructor(private readonly size: number) {}

  /** Takes the pattern of a line, which must suit a `LineMatcher`. */
  use(source: string | undefined): void {
    if (source !== this.source) [this.source, this.matcher] = [source, undefined];
  }

  /** Moves the window past lines that match and end by `limit`, and gives their number. `byPattern` does the same. */
  pass(window: TextWindow, limit: number, byPattern: () => number): number {
    const { source, size } = this;
    const start = window.position === this.run.end ? this.run.start : window.position;
    if (source !== undefined && size - start >= FEWEST_CHARACTERS && window.position - start >= SHORTEST_RUN)
      this.matcher ??= { made: LineMatcher.of(source) };
    const isSteady = window.position - start >= SHORTEST_RUN && !window.damaged;
    const { end = window.at, lines = 0 } = (isSteady && this.matcher?.made?.pass(window.text, window.at, limit)) || {};
    window.at = end;
    window.line += lines;
    const rest = byPattern();
    this.run = { start, end: window.position };
    return lines + rest;
  }
}
