import { countLineEnds } from '../source/text-window.js';

export interface Dialect {
  readonly delimiter: string;
  /** The delimiter is spaces, and any longer run of spaces and tabs is one too. */
  readonly runs: boolean;
  /** Empty where quotes are ordinary text. */
  readonly quote: string;
  readonly backslash: boolean;
  /** Out of quotes, a delimiter after a backslash is text. */
  readonly escapedDelimiters: boolean;
  /** Pairs of quotes inside a quoted field are text, though they aren't escaped. */
  readonly lenient: boolean;
  readonly trim: boolean;
  /** A delimiter that starts a line is the table's border, as in Markdown. */
  readonly bordered: boolean;
  /** Each row was saved as one cell of a table with this other delimiter. */
  readonly wrapper?: string;
}

export interface CsvRecord {
  readonly fields: string[];
  /** The positions of the fields that were in quotes. */
  readonly quoted: number[];
  /** Where its text ends, and where the next record starts. Its line end lies between. */
  end: number;
  next: number;
  /** The line ends inside quoted fields. */
  innerLines: number;
  /** Some field had spaces around it. */
  padded: boolean;
  /** Some had spaces before it. */
  indented?: boolean;
  /** Some field had quotes in it that weren't escaped. */
  loose?: boolean;
  /** The whole of it was in quotes. */
  wrapped?: boolean;
  /** Its quotes are wrong. It then ends with its first line, so that reading can go on with the next. */
  problem?: string;
}

export const spreadsheetDialect = (delimiter: string): Dialect => ({
  delimiter,
  runs: false,
  quote: '"',
  backslash: false,
  escapedDelimiters: false,
  lenient: false,
  trim: false,
  bordered: false,
});

const TAB = 9;
const LF = 10;
const CR = 13;
const BACKSLASH = 92;

/** Splits the record that starts at `start`. Gives nothing if it may go on past the end of `text`. */
export function readRecord(text: string, start: number, dialect: Dialect, ended: boolean): CsvRecord | undefined {
  const { wrapper } = dialect;
  if (wrapper === undefined || (wrapper === '\n' && text[start] !== '"'))
    return splitFields(text, start, dialect, ended);
  const cells = splitFields(text, start, spreadsheetDialect(wrapper), ended);
  if (!cells) return undefined;
  const line = cells.fields.slice(0, cells.fields.findLastIndex((cell) => cell !== '') + 1).join(wrapper);
  const row = cells.problem ? undefined : splitFields(line, 0, dialect, true);
  // A line that the spreadsheet left alone may start with a quoted field, or go on in the next.
  if (!row || row.problem || row.end < line.length) return splitFields(text, start, dialect, ended);
  const { end, next, innerLines, quoted } = cells;
  return Object.assign(row, { end, next, innerLines, wrapped: quoted[0] === 0 });
}

function splitFields(text: string, start: number, dialect: Dialect, ended: boolean): CsvRecord | undefined {
  const { delimiter, runs, quote, escapedDelimiters } = dialect;
  const trim = dialect.trim || runs;
  const delimiterCode = runs ? -1 : delimiter.charCodeAt(0);
  const quoteCode = quote === '' ? -1 : quote.charCodeAt(0);
  const record: CsvRecord = { fields: [], quoted: [], end: start, next: start, innerLines: 0, padded: false };
  let at = dialect.bordered && text.charCodeAt(start) === delimiterCode ? start + 1 : start;
  for (;;) {
    const fieldStart = at;
    while (isPadding(text.charCodeAt(at), delimiterCode)) at++;
    if (at > fieldStart) record.indented = true;
    if (text.charCodeAt(at) === quoteCode) {
      let close = closingQuote(text, at + 1, dialect);
      if (close < 0) return ended ? misquoted(text, start, record, 'a quote is never closed', ended) : undefined;
      if (dialect.lenient && !runs && !endsField(text, close + 1, delimiter)) {
        const later = looseClosingQuote(text, at + 1, dialect);
        record.loose ||= later > close;
        close = Math.max(close, later);
      }
      const content = text.slice(at + 1, close);
      record.quoted.push(record.fields.length);
      record.fields.push(unescaped(content, dialect));
      record.innerLines += countLineEnds(content);
      if (at > fieldStart) record.padded = true;
      for (at = close + 1; isPadding(text.charCodeAt(at), delimiterCode); at++) record.padded = true;
    } else {
      const valueStart = trim ? at : fieldStart;
      for (; at < text.length; at++) {
        const code = text.charCodeAt(at);
        if (code === LF || code === CR) break;
        if (escapedDelimiters && code === BACKSLASH && (text[at + 1] === delimiter || text[at + 1] === '\\')) {
          at++;
          continue;
        }
        if (runs && (code === TAB || text.startsWith(delimiter, at))) break;
        if (code === delimiterCode && (delimiter.length === 1 || text.startsWith(delimiter, at))) break;
      }
      let valueEnd = at;
      while (trim && valueEnd > valueStart && isPadding(text.charCodeAt(valueEnd - 1), delimiterCode)) valueEnd--;
      if (valueStart > fieldStart || valueEnd < at) record.padded = true;
      const value = text.slice(valueStart, valueEnd);
      record.fields.push(escapedDelimiters ? withoutBackslashes(value, delimiter) : value);
    }
    if (runs) {
      while (isPadding(text.charCodeAt(at), delimiterCode)) at++;
      record.padded = false;
    }
    const code = text.charCodeAt(at);
    if (code === LF || code === CR || at >= text.length) return finished(text, at, record, ended);
    if (runs && isPadding(text.charCodeAt(at - 1), delimiterCode)) continue;
    if (!text.startsWith(delimiter, at)) return misquoted(text, start, record, 'text follows a closing quote', ended);
    at += delimiter.length;
  }
}

/** Whether a record has nothing but delimiters. A lone `""` is how a one-column table writes a missing value. */
export function isBlank({ fields, quoted, problem }: CsvRecord): boolean {
  if (problem) return false;
  // Some old programs end a file with Ctrl-Z.
  if (fields.length === 1) return quoted.length === 0 && (fields[0] === '' || fields[0] === '\x1a');
  return fields.every((field) => field === '');
}

function isPadding(code: number, delimiterCode: number): boolean {
  return (code === 32 || code === 9 || code === 160) && code !== delimiterCode;
}

function closingQuote(text: string, from: number, { quote, backslash }: Dialect): number {
  if (backslash) {
    for (let at = from; at < text.length; at++) {
      if (text.charCodeAt(at) === BACKSLASH) at++;
      else if (text[at] === quote) return at;
    }
    return -1;
  }
  let at = text.indexOf(quote, from);
  while (at >= 0 && text[at + 1] === quote) at = text.indexOf(quote, at + 2);
  return at;
}

function endsField(text: string, from: number, delimiter: string): boolean {
  let at = from;
  while (isPadding(text.charCodeAt(at), delimiter.charCodeAt(0))) at++;
  return at >= text.length || text[at] === '\n' || text[at] === '\r' || text.startsWith(delimiter, at);
}

/** The end of a field such as `"the "Rex" cinema"`: the first quote on its line that ends a field, past pairs of others. */
function looseClosingQuote(text: string, from: number, { quote, delimiter }: Dialect): number {
  let inner = 0;
  for (let at = from; at < text.length && text[at] !== '\n' && text[at] !== '\r'; at++) {
    if (text[at] !== quote) continue;
    if (text.charCodeAt(at - 1) === BACKSLASH) break;
    // An apostrophe in a word has no partner.
    if (endsField(text, at + 1, delimiter)) return inner % 2 === 0 || quote === "'" ? at : -1;
    if (/^[,;\t| ]["']$/.test(text.slice(at + 1, at + 3)) || text.startsWith(delimiter, at - delimiter.length)) break;
    inner++;
  }
  return -1;
}

function unescaped(content: string, { quote, backslash }: Dialect): string {
  if (backslash) return withoutBackslashes(content, quote);
  return content.includes(quote) ? content.replaceAll(quote + quote, quote) : content;
}

function withoutBackslashes(text: string, escaped: string): string {
  return text.replace(/\\(.)/g, (pair, mark: string) => (mark === escaped || mark === '\\' ? mark : pair));
}

function finished(text: string, end: number, record: CsvRecord, ended: boolean): CsvRecord | undefined {
  if (end >= text.length && !ended) return undefined;
  record.end = end;
  record.next = Math.min(text.length, end + (text.startsWith('\r\n', end) ? 2 : 1));
  return record;
}

function misquoted(
  text: string,
  start: number,
  record: CsvRecord,
  problem: string,
  ended: boolean,
): CsvRecord | undefined {
  record.problem = problem;
  record.innerLines = 0;
  const lineEnd = /[\r\n]/g;
  lineEnd.lastIndex = start;
  return finished(text, lineEnd.exec(text)?.index ?? text.length, record, ended);
}
