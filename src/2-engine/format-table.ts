import { printable } from '../1-base/text/printable.js';
import { plural } from '../1-base/text/units.js';
import { isNumericType } from './columns.js';
import type { Column, Value } from './types.js';

/** The first rows of a table as text, with null kept apart. It is JSON, so it can be stored. */
export interface Preview {
  readonly columns: readonly Column[];
  readonly rows: readonly (readonly (string | null)[])[];
  /** How many rows the whole table has. */
  readonly total: number;
}

const GAP = '  ';
const NARROWEST_TEXT = 16;
const WIDEST_TEXT = 80;
/** Where no width is set, a longer cell is cut all the same: every other row would be padded to its length. */
const LONGEST_CELL = 1000;

export function cellText(value: Value | undefined): string | null {
  if (value === null || value === undefined) return null;
  return typeof value === 'object' ? toJson(value) : String(value);
}

/** JSON in which what a double can't hold becomes a string: big integers, NaN and the infinities. */
export function toJson(value: unknown, indent?: number): string {
  const exact = (_key: string, item: unknown): unknown =>
    typeof item === 'bigint' || (typeof item === 'number' && !Number.isFinite(item)) ? String(item) : item;
  return JSON.stringify(value, exact, indent);
}

type Measure = (text: string) => number;

interface LaidColumn {
  readonly name: string;
  readonly numeric: boolean;
  readonly cells: readonly string[];
  width: number;
}

/** A table for the terminal. Text is cut and columns are left out to fit `width`; numbers are never cut. */
export async function formatTable({ columns, rows, total }: Preview, width = Infinity): Promise<string> {
  const texts = columns.map((column, index) => {
    const cells = rows.map((row) => printable(shortened(row[index] ?? 'null')));
    return { name: printable(shortened(column.name)), numeric: isNumericType(column.type), cells };
  });
  const plain = texts.every(({ name, cells }) => [name, ...cells].every((text) => /^[ -~]*$/.test(text)));
  const measure: Measure = plain ? (text) => text.length : (await import('string-width')).default;
  const laid = texts.map((column): LaidColumn => {
    const cells = column.numeric ? alignPoints(column.cells) : column.cells;
    const widest = cells.reduce((most, cell) => Math.max(most, measure(cell)), Math.max(1, measure(column.name)));
    return { ...column, cells, width: column.numeric || width === Infinity ? widest : Math.min(widest, WIDEST_TEXT) };
  });
  const shown = fitColumns(laid, width);
  const line = (cell: (column: LaidColumn) => string): string =>
    shown
      .map((column) => pad(cell(column), column, measure))
      .join(GAP)
      .trimEnd();
  const lines = [line((column) => column.name), line((column) => '─'.repeat(column.width))];
  for (let row = 0; row < rows.length; row++) lines.push(line((column) => column.cells[row] ?? ''));
  const omitted = [
    ...(total > rows.length ? [plural(total - rows.length, 'more row')] : []),
    ...(laid.length > shown.length ? [plural(laid.length - shown.length, 'more column')] : []),
  ];
  if (omitted.length > 0) lines.push(`… ${omitted.join(' and ')}`);
  else if (total === 0) lines.push('no rows');
  return lines.join('\n');
}

function shortened(text: string): string {
  return text.length > LONGEST_CELL ? `${text.slice(0, LONGEST_CELL - 1).replace(/[\ud800-\udbff]$/, '')}…` : text;
}

function alignPoints(cells: readonly string[]): string[] {
  const decimals = (cell: string): number => /\.\d+$/.exec(cell)?.[0].length ?? 0;
  const most = cells.reduce((widest, cell) => Math.max(widest, decimals(cell)), 0);
  return cells.map((cell) => cell + ' '.repeat(most - decimals(cell)));
}

/** Keeps the columns that fit at their narrowest, then shares out the room that is left. */
function fitColumns(columns: readonly LaidColumn[], width: number): LaidColumn[] {
  const narrowest = (column: LaidColumn): number =>
    column.numeric
      ? column.width
      : Math.min(column.width, Math.max(NARROWEST_TEXT, column.width <= 26 ? column.width : 0));
  let room = width + GAP.length;
  const shown: LaidColumn[] = [];
  for (const column of columns) {
    if (shown.length > 0 && narrowest(column) + GAP.length > room) break;
    room -= narrowest(column) + GAP.length;
    shown.push(column);
  }
  const squeezed = shown.filter((column) => column.width > narrowest(column)).sort((a, b) => a.width - b.width);
  squeezed.forEach((column, index) => {
    const extra = Math.min(column.width - narrowest(column), Math.floor(Math.max(0, room) / (squeezed.length - index)));
    column.width = narrowest(column) + extra;
    room -= extra;
  });
  return shown;
}

function pad(text: string, column: LaidColumn, measure: Measure): string {
  let fitted = text;
  if (measure(text) > column.width) {
    const characters = [...text.slice(0, column.width * 4)];
    while (measure(characters.join('')) >= column.width) characters.pop();
    fitted = `${characters.join('')}…`;
  }
  const padding = ' '.repeat(Math.max(0, column.width - measure(fitted)));
  return column.numeric ? padding + fitted : fitted + padding;
}
