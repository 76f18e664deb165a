import { LineRuns } from '../automaton/line-runs.js';
import type { TextWindow } from '../source/text-window.js';
import type { Tally } from '../values/tally.js';
import { escapeRegExp } from '../wording.js';
import type { Layout } from './layout.js';
import { PAGE_NUMBER } from './rows.js';
import { isFilled } from './table/cells.js';

// Nearly every row of a big file is like those before it. One compiled pattern proves that at a small part of the
// cost of splitting the row and judging each value, which is then left for the few rows that show something new.

const COLUMNS_PER_PATTERN = 50;
/** A pattern's backtracking stack grows with a field's length, so very long rows are split by hand. */
const LONGEST_TEXT = 1 << 20;

const BLOCK_ROWS = 16;

/** The ways of writing a row that have been seen so far. */
export interface Habits {
  readonly lineEnds: Set<string>;
  readonly quotedColumns: Set<number>;
  readonly widths: Set<number>;
  padded: boolean;
}

export class FamiliarRows {
  private patterns: RegExp[] = [];
  /** Several rows at once, since each call of a pattern costs a good part of a row. */
  private block: RegExp | undefined;

  private readonly runs: LineRuns;

  /** `size` is about how many characters it will be asked to pass. */
  constructor(
    private readonly layout: Layout,
    size: number,
  ) {
    this.runs = new LineRuns(size);
  }

  /** Brings the patterns up to date with what the tallies and habits have seen. */
  learn(tallies: readonly Tally[], habits: Habits): void {
    const { dialect, topLines, subtotalLines } = this.layout;
    // Subtotals look like any row, and are known by their lines. The patterns know only plain rows.
    if (subtotalLines || dialect.escapedDelimiters || dialect.bordered || dialect.wrapper) return;
    // The patterns would take such a delimiter for a part of a value, where the splitter wouldn't.
    if (!/^[^\w.+:/#<>?\\ \n-]$/.test(dialect.delimiter) || habits.lineEnds.size === 0 || habits.widths.size === 0)
      return;
    const delimiter = escapeRegExp(dialect.delimiter);
    const fields = Array.from({ length: [...habits.widths].at(-1) ?? 0 }, (_, index) => {
      const field = this.fieldPattern(tallies[index], habits.quotedColumns.has(index), habits.padded);
      return index === 0 ? field : delimiter + field;
    });
    const blank = String.raw`[${delimiter}${dialect.quote} \t\xa0\x1a]*[\r\n]`;
    // Two cells, since the first is often empty.
    const starts = topLines.map((line) =>
      line
        .slice(0, isFilled(line[1]) ? 2 : 1)
        .map((cell) => escapeRegExp(cell).replace(/["']/g, '\\\\?$&{1,2}'))
        .join(String.raw`["' \t\xa0]*${delimiter}["' \t\xa0]*`),
    );
    const repeatedHeader =
      starts.length > 0 ? String.raw`|[\ufeff"' \t\xa0]*(?:${starts.join('|')})["' \t\xa0]*[${delimiter}\r\n]` : '';
    const comment = fields.length === 1 && this.layout.named > 1 ? '|#' : '';
    const page = this.layout.pageNumbers ? String.raw`|[${delimiter}"' \t\xa0]*${PAGE_NUMBER}` : '';
    const sources = [`(?!${blank}${repeatedHeader}${comment}${page})`];
    fields.forEach((field, index) => {
      // A pattern that isn't the last must stop at the end of a field.
      if (index > 0 && index % COLUMNS_PER_PATTERN === 0) sources.push(`${sources.pop()}(?=${delimiter})`, '');
      sources.push(sources.pop() + field);
    });
    const ends = [...habits.lineEnds].map((end) => (end === '\r' ? '\r(?!\n)' : end));
    sources.push(`${sources.pop()}(?:${ends.join('|')})`);
    this.patterns = sources.map((source) => new RegExp(source, 'y'));
    this.block = sources.length === 1 ? new RegExp(`(?:${sources[0]}){${BLOCK_ROWS}}`, 'y') : undefined;
    this.runs.use(sources.length > 1 || habits.lineEnds.has('\r') ? undefined : sources[0]);
  }

  /** Moves the window past the familiar rows at its place that end by `limit`, and gives their number. */
  pass(window: TextWindow, limit: number): number {
    return this.runs.pass(window, limit, () => this.passByPatterns(window, limit));
  }

  private passByPatterns(window: TextWindow, limit: number): number {
    const { patterns, block } = this;
    const { text } = window;
    if (patterns.length === 0 || window.damaged || text.length > LONGEST_TEXT) return 0;
    for (let rows = 0, start = window.at; ; rows++) {
      let at = start;
      for (const pattern of patterns) {
        pattern.lastIndex = at;
        if (!pattern.test(text) || pattern.lastIndex > limit) {
          window.at = start;
          window.line += rows;
          return rows;
        }
        at = pattern.lastIndex;
      }
      start = at;
      // Only after some rows, or a file whose rows are often new would try each of them many times.
      if (rows !== BLOCK_ROWS || !block) continue;
      for (block.lastIndex = start; block.test(text) && block.lastIndex <= limit; rows += BLOCK_ROWS)
        start = block.lastIndex;
    }
  }

  private fieldPattern(tally: Tally | undefined, quoted: boolean, padded: boolean): string {
    if (!tally) return '';
    const { delimiter, backslash, trim } = this.layout.dialect;
    const quote = escapeRegExp(this.layout.dialect.quote);
    const space = delimiter === '\t' ? String.raw`[ \xa0]` : String.raw`[ \t\xa0]`;
    const pad = padded && trim ? `${space}*` : '';
    if (tally.isText) {
      const inner = String.raw`[^${quote}\r\n${backslash ? '\\\\' : ''}]*`;
      const inQuotes = `${quote}${inner}${backslash ? '' : `(?:${quote}${quote}${inner})*`}${quote}${pad}`;
      const unpadded = pad || !trim ? '' : `(?<!${space})`;
      const bare = String.raw`(?!${space})[^${escapeRegExp(delimiter)}${quote}\r\n]*${unpadded}`;
      return `${pad}(?:${quoted ? `${inQuotes}|` : ''}${bare})`;
    }
    const value = tally.familiar() ?? '[]';
    // Out of quotes, a decimal comma would be a delimiter.
    const bare = value.includes(`[${delimiter}]`) ? '[]' : value;
    return `${pad}(?:(?:${bare}${quoted ? `|${quote}(?:${value})?${quote}` : ''})${pad})?`;
  }
}
