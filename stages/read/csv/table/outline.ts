import { commonest, filled, type Row, reach, shareOf } from './cells.js';
import { isRuler } from './header-lines.js';

const MOST_ROWS = 1000;

export const isComment = (row: Row): boolean => /^\s*(#|\/\/|%[% ]|!\s|\/\*)/.test(row.fields[0] ?? '');

/** The form of the rows that make up most of a file. */
export class Outline {
  readonly width: number;
  /** The most cells that such a row fills, and the last that any does. */
  private readonly span: number;
  private readonly reach: number;
  private readonly padded: boolean;

  constructor(rows: readonly Row[]) {
    const sound = rows.slice(0, MOST_ROWS).filter((row) => !row.problem && !isRuler(row));
    // Wide rows count for more, or a long list of settings would outweigh a short table.
    const repeated = sound.filter((row, at) => !row.padded || row.fields.length === sound[at + 1]?.fields.length);
    const widths = (repeated.length > 0 ? repeated : sound).map((row) => row.fields.length).reverse();
    this.width = commonest(widths, (width) => (width === 1 ? 0.2 : Math.min(width, 12) - 1)) ?? 1;
    const usual = sound.filter((row) => row.fields.length === this.width);
    this.span = Math.max(1, ...usual.map((row) => filled(row).length));
    this.reach = Math.max(1, ...usual.map(reach));
    this.padded = shareOf(usual, (row) => row.padded === true) > 0.5;
  }

  /** Trailing delimiters apart, it has the usual number of cells. */
  fits(row: Row): boolean {
    return !row.problem && row.fields.length >= this.reach && reach(row) <= this.width;
  }

  isProse(row: Row): boolean {
    return row.padded === true && !this.padded;
  }

  /** It could only be a title, a comment or a setting. */
  isTitle(row: Row): boolean {
    if (row.problem) return isComment(row);
    const cells = filled(row);
    if (isComment(row) || isRuler(row) || (cells.length <= 1 && this.span > 1)) return true;
    const isSetting = /[:=]\s*$/.test(cells[0] ?? '') && !/:\s*$/.test(cells[1] ?? '');
    return isSetting || (this.isProse(row) && !this.fits(row));
  }

  /** It is a poor header for such rows. */
  isAside(row: Row): boolean {
    return this.isTitle(row) || this.isProse(row) || !this.fits(row) || filled(row).length <= this.span / 2;
  }
}
