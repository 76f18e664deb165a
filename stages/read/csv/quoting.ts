import type { ReadOptions } from '../options.js';
import { isRareQuote, NO_DELIMITER, type Quoting, USUAL_DELIMITERS } from './dialects.js';
import type { Layout } from './layout.js';
import { type CsvRecord, readRecord } from './records.js';
import { hasWidth } from './rows.js';

/** A row showed that the file's quotes work in another way than was thought. */
export class OtherQuoting extends Error {
  constructor(readonly quoting: Quoting) {
    super();
  }
}

/** Starts the file again if a row that doesn't fit does so once a backslash escapes a delimiter, as MySQL writes it. */
export function checkEscapes(row: string, layout: Layout, options: ReadOptions): void {
  const { dialect } = layout;
  if (dialect.escapedDelimiters || options.escape === 'double' || !USUAL_DELIMITERS.includes(dialect.delimiter)) return;
  const record = readRecord(row, 0, { ...dialect, escapedDelimiters: true }, true);
  if (record && !record.problem && hasWidth(record, layout)) throw new OtherQuoting({ escapedDelimiters: true });
}

/** Starts the file again if a row is one field that holds a whole row, with the quotes that made a spreadsheet wrap it. */
export function checkWrapping(row: string, layout: Layout, options: ReadOptions): void {
  if (options.unwrap === false || layout.named < 3) return;
  if (unwrappedRow(row, layout)?.quoted.length) throw new OtherQuoting({ unwrap: true });
}

/** The row that a line of one quoted field holds, if it fits the table and is no sentence. */
export function unwrappedRow(line: string, layout: Layout): CsvRecord | undefined {
  if (layout.dialect.wrapper !== undefined) return undefined;
  const record = readRecord(line, 0, { ...layout.dialect, wrapper: NO_DELIMITER }, true);
  return record?.wrapped && !record.padded && hasWidth(record, layout) ? record : undefined;
}

/** Starts the file again if a row with a misplaced quote shows another habit. `anyQuoted`: earlier rows had sound quotes. */
export function checkQuoting(row: string, layout: Layout, options: ReadOptions, anyQuoted: boolean): void {
  const { backslash, quote, delimiter } = layout.dialect;
  // Spark and MySQL write a quote inside quotes as \".
  if (!backslash && options.escape === undefined && row.includes(`\\${quote}`))
    throw new OtherQuoting({ backslash: true });
  if (options.quote !== undefined) return;
  if (isRareQuote(layout.dialect)) throw new OtherQuoting({ quote: '"' });
  // Most writers of tabs and pipes quote nothing.
  const unquoted = (delimiter === '\t' || delimiter === '|') && !anyQuoted;
  if (unquoted && row.split(delimiter).length === layout.most) throw new OtherQuoting({ quote: '' });
}
