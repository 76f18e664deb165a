import type { ReadOptions } from '../options.js';
import { NO_DELIMITER } from './dialects.js';
import { type Head, type PlacedRecord, splitRecords } from './head.js';
import type { Dialect } from './records.js';
import { isComment, isEmpty, isFilled, type KindOf, reach, shareOf } from './table/cells.js';
import { findTop, type Top } from './table/top.js';

// Each dialect is tried with the titles and header that it leads to, and scored by the table that is left: how many
// of its rows have one width, and how much its cells look like whole values. The idea is CleverCSV's.

export const SCORED_ROWS = 20;

/** One way to read a file's first lines. */
export interface Trial {
  readonly dialect: Dialect;
  readonly records: readonly PlacedRecord[];
  readonly top: Top<PlacedRecord>;
  readonly width: number;
  /** The share of the rows that have that width. */
  readonly regular: number;
  readonly score: number;
}

/** It has several fields, and not for the commas of a sentence. */
export const isCut = (row: PlacedRecord): boolean => row.fields.length > 1 && !row.padded;

/** A setting such as `sizes=[1,2]`. Like a comment, it says nothing against the table below. */
const isAssignment = ({ fields }: PlacedRecord): boolean => fields.length === 1 && /^\w+ ?=/.test(fields[0] ?? '');

/** Gives nothing for a blank file, or for a `rare` delimiter that most lines lack. */
export function tryDialect(
  head: Head,
  dialect: Dialect,
  kindOf: KindOf,
  options: ReadOptions,
  rare: boolean,
): Trial | undefined {
  const records = splitRecords(head, dialect);
  const split = shareOf(
    records.filter((row) => !isEmpty(row) && !isComment(row)),
    (row) => row.fields.length > 1,
  );
  if (rare && dialect.delimiter !== NO_DELIMITER && split < 0.5) return undefined;
  const top = findTop(records, kindOf, options);
  const first = top?.headerRows[0] ?? top?.body[0];
  if (!top || !first) return undefined;
  const width = first.problem ? 1 : (top.names ?? first.fields).length;
  const named = (top.names ?? first.fields).findLastIndex(isFilled) + 1;
  const fits = (row: PlacedRecord): boolean => !row.problem && row.fields.length >= named && reach(row) <= width;
  // Notes under the table, and comments in it, say nothing against a dialect.
  const end =
    head.ended && !(rare && top.body.length < SCORED_ROWS)
      ? top.body.findLastIndex((row) => fits(row) || isCut(row)) + 1
      : top.body.length;
  const body = top.body.slice(0, end || top.body.length).filter((row) => fits(row) || !isComment(row));
  const rowNames = body.length > 0 && body.every((row) => row.fields.length === width + 1 && width > 1);
  const regular = body.length === 0 || rowNames ? 1 : shareOf(body, fits);
  const ragged = shareOf(body, (row) => !rowNames && !fits(row) && !row.problem && row.fields.length > 1);
  const rows = [...top.headerRows.slice(0, 1), ...body];
  const aside =
    top.titles.filter((row) => !isComment(row) && !isAssignment(row)).length + top.body.length - body.length;
  const explained = rows.length / (rows.length + Math.min(aside, rows.length * 2) * 0.3);
  const score = (regular + ragged * 0.7) * explained * neatness(rows.slice(0, SCORED_ROWS), kindOf) * (1 - 0.1 / width);
  return { dialect, records, top, width, regular, score };
}

/** From 0 to 1: how much the cells look like whole values, with no other dialect's marks left in them. */
function neatness(rows: readonly PlacedRecord[], kindOf: KindOf): number {
  const scores = rows.map(({ fields, quoted, problem, loose, padded }) => {
    if (problem) return 0;
    const inQuotes = new Set(quoted);
    const total = fields.reduce(
      (sum, cell, at) => sum + (inQuotes.has(at) ? (loose ? 0.3 : 1) : cellScore(cell, kindOf)),
      0,
    );
    return (total / fields.length) * (padded ? 0.97 : 1);
  });
  return scores.reduce((sum, score) => sum + score, 0) / scores.length;
}

function cellScore(cell: string, kindOf: KindOf): number {
  const kind = kindOf(cell);
  if (cell.includes('\t')) return 0.1;
  if (kind !== 'word' && kind !== 'figure') return kind === 'empty' ? 0.95 : 1;
  const text = cell.slice(0, 200);
  const unbalanced = /[([{]/.test(text) !== /[)\]}]/.test(text);
  if (/^["']|"$|[\w"'] ?[#^~¦] ?["']|["'] ?[#^~¦] ?\w/.test(text) || unbalanced) return 0.4;
  if (/[;|](?! )|[^\P{Control}\0]|::|\d,\p{L}|\p{L},\d/u.test(text)) return 0.3;
  if (/,(?! )|[;|]|\w[#^~¦]\w| {2}/.test(text)) return 0.5;
  return text.includes(',') || (kind === 'figure' && text.includes(' ')) ? 0.8 : 0.95;
}
