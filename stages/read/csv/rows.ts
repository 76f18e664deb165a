import type { Job, Source } from '../plan.js';
import type { BadRow, Fault } from '../rejects.js';
import { TextWindow } from '../source/text-window.js';
import { count } from '../wording.js';
import { skipLines } from './head.js';
import type { Layout } from './layout.js';
import { type CsvRecord, isBlank, readRecord } from './records.js';
import { isEmpty, isFilled, repeats } from './table/cells.js';

/** The record at the window's place, or nothing if the window must grow first. */
export function peekRecord(window: TextWindow, layout: Layout): CsvRecord | undefined {
  if (window.at >= window.text.length) return undefined;
  const record = readRecord(window.text, window.at, layout.dialect, window.ended);
  if (record) window.checkLength(record.end - window.at);
  return record;
}

export function passRecord(window: TextWindow, record: CsvRecord): void {
  window.at = record.next;
  window.line += record.innerLines + 1;
}

export function badRow(window: TextWindow, record: CsvRecord, file: string, fault: Fault): BadRow {
  return { ...fault, file, line: window.line, text: window.text.slice(window.at, record.end) };
}

/** What is wrong with a record's bytes or quotes. */
export function textFault(window: TextWindow, record: CsvRecord): Fault | undefined {
  const damage = window.damaged ? window.damageIn(window.text.slice(window.at, record.end)) : undefined;
  if (damage || !record.problem) return damage;
  return { problem: record.problem };
}

export function hasWidth({ fields }: CsvRecord, { names, fewest, most }: Layout): boolean {
  const overflows = fields.length > names.length && fields.slice(names.length).some(isFilled);
  return fields.length >= fewest && fields.length <= most && !overflows;
}

/** Whether a record is a comment among the rows. One that could be a row is a row. */
function isCommentLine(record: CsvRecord, layout: Layout): boolean {
  const { fields, quoted, problem } = record;
  if (!layout.comments || !fields[0]?.startsWith('#') || quoted[0] === 0) return false;
  const alone = fields.length === 1 && layout.named > 1;
  return alone || (/^#[ #]/.test(fields[0]) && (problem !== undefined || !hasWidth(record, layout)));
}

/** As a printed report has it at the foot of each page. */
export const PAGE_NUMBER = String.raw`(?:[Pp]age|PAGE|Seite|P[aá]gina) \d+ ?(?:of|OF|von|sur|de|di|van|/) ?\d+`;
const PAGE_CELL = new RegExp(String.raw`^\s*${PAGE_NUMBER}\s*$`);

export const isPageNumber = (cell: string): boolean => PAGE_CELL.test(cell);

function isPageLine({ fields }: CsvRecord): boolean {
  const first = fields.findIndex(isFilled);
  return isPageNumber(fields[first] ?? '') && fields.findLastIndex(isFilled) === first;
}

/** Whether a record is no row if it has only spaces. In a column of text, spaces in quotes are a value. */
function mayBeBlank({ fields }: CsvRecord, { fewest, valueColumns }: Layout): boolean {
  if (fields.length < fewest) return true;
  return fields.length > 1 && !isFilled(fields[0]) && fields.every((cell, at) => cell === '' || valueColumns.has(at));
}

/** Why a record under the header is passed over, if it is. */
export function asideOf(
  record: CsvRecord,
  line: number,
  layout: Layout,
): 'blank' | 'comment' | 'page' | 'repeat' | 'subtotal' | undefined {
  if (isBlank(record) || (mayBeBlank(record, layout) && isEmpty({ ...record, line }))) return 'blank';
  if (isCommentLine(record, layout)) return 'comment';
  if (layout.pageNumbers && isPageLine(record)) return 'page';
  if (layout.topLines.some((top) => repeats(record.fields, top))) return 'repeat';
  return layout.subtotalLines?.has(line) ? 'subtotal' : undefined;
}

/** Gives `visit` each record that may be a row, from the start of a file to the line before `endLine`. */
export async function visitRows(
  source: Source,
  job: Job,
  layout: Layout,
  endLine: number,
  visit: (record: CsvRecord, window: TextWindow) => void,
): Promise<void> {
  await TextWindow.over(source, job, async (window) => {
    await skipLines(window, source, layout.linesAbove);
    while (window.line < endLine) {
      const record = peekRecord(window, layout);
      if (record) {
        const isRow = window.line > layout.linesAboveRows && !asideOf(record, window.line, layout);
        if (isRow) visit(record, window);
        passRecord(window, record);
      } else if (window.ended) {
        return;
      } else {
        await window.extend();
      }
    }
  });
}

/** What keeps a record from being a row of the table, whatever its values. */
export function rowFault(window: TextWindow, record: CsvRecord, layout: Layout): Fault | undefined {
  const { fields } = record;
  const { names, fewest } = layout;
  const fault = textFault(window, record);
  if (fault) return fault;
  if (!hasWidth(record, layout)) {
    const expected = fields.length < fewest ? fewest : names.length;
    const verb = expected === 1 ? 'is' : 'are';
    return { problem: `the row has ${count(fields.length, 'field')} where ${expected} ${verb} expected` };
  }
  return undefined;
}
