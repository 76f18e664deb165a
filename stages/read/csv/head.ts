import { StageError } from 'cairn-pipelines/stage';
import type { Source } from '../plan.js';
import { countLineEnds, LONGEST_ROW, type TextWindow } from '../source/text-window.js';
import { count } from '../wording.js';
import { type CsvRecord, type Dialect, isBlank, readRecord } from './records.js';
import { isComment } from './table/cells.js';

// The layout is judged from the same part of a file however much of it is read, so it never depends on the sample.
const HEAD_CHARACTERS = 60_000;
const HEAD_RECORDS = 200;
const FEWEST_HEAD_LINES = 4;

/** A file's first lines. */
export interface Head {
  readonly text: string;
  readonly line: number;
  readonly ended: boolean;
}

/** A record with its place in a text. */
export interface PlacedRecord extends CsvRecord {
  readonly start: number;
  readonly line: number;
}

/** Moves past as many of these lines as the window has whole, and gives their number. */
export function passLines(window: TextWindow, lines: number): number {
  const line = /[^\r\n]*(?:\r\n?|\n)/y;
  let passed = 0;
  for (line.lastIndex = window.at; passed < lines && line.test(window.text); passed++) window.at = line.lastIndex;
  window.line += passed;
  return passed;
}

export async function skipLines(window: TextWindow, source: Source, lines: number): Promise<void> {
  for (let left = lines - passLines(window, lines); left > 0; left -= passLines(window, left)) {
    if (window.ended) {
      throw new StageError(`${source.name} has nothing left after skipping ${count(lines, 'line')}`, {
        option: 'skip',
      });
    }
    await window.extend();
  }
}

export async function skipBlankLines(window: TextWindow): Promise<void> {
  for (;;) {
    const [blank = ''] = /^[\r\n]*/.exec(window.text.slice(window.at)) ?? [];
    window.at += blank.length;
    window.line += countLineEnds(blank);
    if (window.ended || window.at < window.text.length) return;
    await window.extend();
  }
}

/** Takes whole lines from the window's place on, enough of them to reach past any comments and empty rows. */
export async function readHead(window: TextWindow): Promise<Head> {
  const { line } = window;
  for (let size = HEAD_CHARACTERS; ; size = Math.min(size * 4, LONGEST_ROW)) {
    while (!window.ended && window.text.length - window.at <= size) await window.extend();
    const text = window.text.slice(window.at, window.at + size);
    if (window.text.length - window.at <= size) return { text, line, ended: true };
    const whole = text.slice(0, Math.max(text.lastIndexOf('\n'), text.lastIndexOf('\r')) + 1);
    if (whole === '') window.checkLength(size + 1);
    const rows = whole.match(/^(?!#)[,;\t| ]*[^,;\t| \r\n]/gm)?.length ?? 0;
    const enough = rows >= FEWEST_HEAD_LINES || (size > 1e6 && countLineEnds(whole) > HEAD_RECORDS);
    if (enough || size === LONGEST_ROW) return { text: whole, line, ended: false };
  }
}

/** Splits a text into records, until `most` of them are neither blank nor comments at its start. */
export function splitRecords({ text, line, ended }: Head, dialect: Dialect, most = HEAD_RECORDS): PlacedRecord[] {
  const records: PlacedRecord[] = [];
  let rows = 0;
  for (let start = 0, next = line; start < text.length && rows < most; ) {
    // A quote that is opened early and stays open is that row's fault, not a field that the head cuts short.
    const record = readRecord(text, start, dialect, ended || start < text.length / 4);
    if (!record) break;
    const placed = Object.assign(record, { start, line: next });
    records.push(placed);
    if (!isBlank(record) && (rows > 0 || !isComment(placed))) rows++;
    start = record.next;
    next += record.innerLines + 1;
  }
  return records;
}
