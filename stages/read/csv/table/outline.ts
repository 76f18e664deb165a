import { commonest, filled, isComment, type Row, reach, shareOf, textOf, wordCount } from './cells.js';
import { isRuler } from './header-lines.js';

const MOST_ROWS = 1000;
/** What Excel writes above the header of a pivot table. */
const PIVOT_COLUMNS =
  /^(?:Column Labels|Spaltenbeschriftungen|Étiquettes de colonnes|Etiquetas de columna|Rótulos de Coluna)$/;

/** The form of the rows that make up most of a file. */
export class Outline {
  readonly width: number;
  /** The most cells that such a row fills, and the last that any does. */
  private readonly span: number;
  private readonly reach: number;
  private readonly padded: boolean;
  /** A first line that reads as a sentence, above a line of one cell. */
  private readonly heading: Row | undefined;

  constructor(rows: readonly Row[]) {
    const [first, second] = rows;
    const isSentence = first?.padded && wordCount(textOf(first)) >= first.fields.length * 2;
    this.heading = isSentence && second && filled(second).length === 1 && rows.length > 3 ? first : undefined;
    const whole = rows.slice(0, MOST_ROWS).filter((row) => !row.problem && !isRuler(row) && row !== this.heading);
    // A title or a note says nothing of the table's form, though it was filled up with empty cells.
    const several = whole.filter((row) => row.fields.length === 1 || filled(row).length > 1);
    const sound = several.some((row) => row.fields.length > 1) ? several : whole;
    // Wide rows count for more, or a long list of settings would outweigh a short table.
    const isAlone = (row: Row, at: number): boolean =>
      [sound[at - 1], sound[at + 1]].every((other) => other?.fields.length !== row.fields.length);
    const repeated = sound.filter((row, at) => !(row.padded && isAlone(row, at)));
    const voters = repeated.length > 0 ? repeated : sound;
    // Settings may be filled up with more empty cells than the rows under them have.
    const last = voters.at(-1)?.fields.length ?? 1;
    const isLastWidth = voters.length > 2 && voters.slice(-3).every((row) => reach(row) === last);
    const widthOf = (row: Row): number =>
      isLastWidth && last > 1 && reach(row) === last && row.fields.length > last + 1 ? last : row.fields.length;
    this.width =
      commonest(voters.map(widthOf).reverse(), (width) => (width === 1 ? 0.2 : Math.min(width, 12) - 1)) ?? 1;
    const usual = sound.filter((row) => row.fields.length === this.width);
    this.span = Math.max(1, ...usual.map((row) => filled(row).length));
    this.reach = Math.max(1, ...usual.map(reach));
    this.padded =
      shareOf(usual, (row) => row.padded === true) > 0.5 ||
      (usual.at(-1)?.padded === true && usual.at(-2)?.padded === true);
  }

  /** Trailing delimiters apart, it has the usual number of cells. */
  fits(row: Row): boolean {
    return !row.problem && row.fields.length >= this.reach && reach(row) <= this.width;
  }

  isProse(row: Row): boolean {
    return row.padded === true && !this.padded && (row.indented === true || !this.fits(row));
  }

  /** It could only be a title, a comment or a setting. */
  isTitle(row: Row): boolean {
    if (row.problem) return isComment(row);
    const cells = filled(row);
    const isTag = /^#\w/.test(row.fields[0] ?? '') && this.fits(row);
    if (row === this.heading || (isComment(row) && !isTag) || isRuler(row) || (cells.length <= 1 && this.span > 1))
      return true;
    const isSetting = /[:=]\s*$/.test(cells[0] ?? '') && !/:\s*$/.test(cells[1] ?? '');
    const isList = /^\w+[:=] ?\[[^\]]*$/.test(cells[0] ?? '') && cells.at(-1)?.endsWith(']') === true;
    const isPivot = cells.length === 2 && PIVOT_COLUMNS.test(cells[1] ?? '');
    return isSetting || isList || isPivot || (this.isProse(row) && !this.fits(row));
  }

  /** It is a poor header for such rows. */
  isAside(row: Row): boolean {
    return this.isTitle(row) || this.isProse(row) || !this.fits(row) || filled(row).length <= this.span / 2;
  }
}
