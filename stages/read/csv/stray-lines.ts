import { countLineEnds, type TextWindow } from '../source/text-window.js';
import type { Tally } from '../values/tally.js';
import { excerpt } from '../wording.js';
import { splitRecords } from './head.js';
import type { Layout } from './layout.js';
import { asideOf, isPageNumber } from './rows.js';
import {
  filled,
  hasValues,
  isComment,
  isEmpty,
  isFilled,
  type KindOf,
  quoteRow,
  type Row,
  repeats,
} from './table/cells.js';
import { isTotalWord } from './table/totals.js';

/** A title is looked for this far above each of the first repeats of a header. */
const TITLE_CHARACTERS = 2000;
const MOST_REPEATS = 20;

const untimed = (cells: readonly string[]): string[] =>
  cells.map((cell) => (/\d:\d\d/.test(cell) ? cell.replace(/\d+/g, '') : cell));

/** A column of values that a row has just made text of. */
export interface Spoilt {
  readonly tally: Tally;
  readonly hadFractions: boolean;
}

/** Watches for lines that fit the table but may be no rows of it: another header, a remark, the footer of a page. */
export class StrayLines {
  /** The line after the last empty row. */
  lineAfterBlank = -Infinity;
  private header: Row | undefined;
  private title: Row | undefined;
  private repeats = 0;
  private spoiltByRemark: Tally | undefined;

  constructor(private readonly layout: Layout) {}

  take(row: Row, spoilt: readonly Spoilt[], kindOf: KindOf): void {
    if (this.header || hasValues(row, kindOf)) return;
    const cells = filled(row);
    const isMarked = spoilt.length > 1 || row.line <= this.lineAfterBlank + 2;
    // As pandas writes one table under another, with no name above the labels.
    const { header: [corner] = ['name'], named } = this.layout;
    const isCornered = row.line === this.lineAfterBlank && !isFilled(corner) && !isFilled(row.fields[0]);
    if (isCornered && cells.length === named - 1) this.header = row;
    else if (spoilt.length === 0) return;
    else if (isMarked && cells.length > 1 && new Set(cells).size > Math.max(1, cells.length / 2)) this.header = row;
    else if (cells.length > 1 && cells.length <= this.layout.named / 2)
      this.spoiltByRemark ??= spoilt.find(({ hadFractions }) => hadFractions)?.tally;
    else if (cells.length === 1 && this.layout.named > 2) this.spoiltByRemark ??= spoilt[0]?.tally;
  }

  /** A header that comes again at the window's place starts another table if it has a title of its own. */
  takeRepeat({ text, at, line }: TextWindow, kindOf: KindOf): void {
    const { layout } = this;
    if (this.title || layout.linesAbove === 0 || this.repeats++ > MOST_REPEATS) return;
    const passed = text.slice(Math.max(0, at - TITLE_CHARACTERS), at);
    const above = splitRecords(
      { text: passed, line: line - countLineEnds(passed), ended: true },
      layout.dialect,
      Infinity,
    );
    const title = above.slice(1).findLast((row) => !isEmpty(row));
    // With a quote in it, it may be the end of a long value. Titles that differ only in when they were written are the same.
    if (!title || title.fields.some((cell) => cell.includes('"'))) return;
    if (layout.topLines.some((top) => repeats(untimed(title.fields), untimed(top)))) return;
    const isTitle = filled(title).length === 1 && !hasValues(title, kindOf);
    const aside = asideOf(title, title.line, layout);
    if (aside === 'comment' || (!aside && layout.named > 2 && isTitle)) this.title = title;
  }

  /** A row that is called a total, in a column of numbers or dates. */
  totalWarning(tallies: readonly Tally[]): string | undefined {
    const { name, spoiler } = tallies.find(({ spoiler }) => spoiler && isTotalWord(spoiler.text)) ?? {};
    if (!name || !spoiler) return undefined;
    return `line ${spoiler.line} is read as data, but may be a row of totals, and "${excerpt(spoiler.text)}" makes text of "${excerpt(name)}": set \`footer\` to end the table above it, or \`subtotals: keep\` if it is data`;
  }

  /** `lastLine` is the file's last that isn't empty. */
  headerWarning(lastLine: number): string | undefined {
    const { header, title } = this;
    if (!header && title) {
      const remedy = `set \`footer: ${lastLine - title.line + 1}\` to read only the first, or \`header: ${this.layout.headerLines}\` to join them${isComment(title) ? '' : ', with such titles as rows'}`;
      return `the header comes again under ${quoteRow(title)}, so several tables are read as one: ${remedy}`;
    }
    if (!header) return undefined;
    const remedy = `set \`footer: ${lastLine - header.line + 1}\` to read only the rows above it, or \`skip: ${header.line - 1}\` for those below`;
    return `${quoteRow(header)} is read as data, but looks like the header of another table: ${remedy}`;
  }

  /** With more in it than its number, a page's footer can't be told from a row. `toldLine` has a warning already. */
  remarkWarning(tallies: readonly Tally[], toldLine: number | undefined): string | undefined {
    const page = tallies.find((tally) => isPageNumber(tally.spoiler?.text ?? ''));
    const { name, spoiler } = page ?? (this.header ? undefined : this.spoiltByRemark) ?? {};
    if (!name || !spoiler || spoiler.line === toldLine) return undefined;
    const sign = page
      ? `"${spoiler.text}" looks like a page's footer`
      : `it has only words, such as "${excerpt(spoiler.text.slice(0, 60))}"`;
    return `line ${spoiler.line} is read as data, but ${sign}, and makes text of "${excerpt(name)}": remove such lines, or declare the column as text under \`types\``;
  }
}
