import type { Diagnostic, Location } from '../errors.js';
import { displayPath } from '../paths.js';
import { printable, printableLines } from './printable.js';

const WIDEST_LINE = 140;

/** A diagnostic as plain text: the message, the user's own line underlined, and the hint. */
export function formatDiagnostic({ message, at, detail, hint }: Diagnostic): string {
  const indent = (text: string): string => printableLines(text).replace(/^/gm, '  ');
  return [printableLines(message), at && excerpt(at), detail && indent(detail), hint && indent(hint)]
    .filter(Boolean)
    .join('\n');
}

function excerpt({ file, line, column, length, text }: Location): string {
  const start = text.length > WIDEST_LINE ? Math.max(0, column - 1 - WIDEST_LINE / 2) : 0;
  const visible = (from: number, to: number): string => printable(text.slice(from, to).replaceAll('\t', ' '));
  const end = start + WIDEST_LINE;
  const lead = start > 0 ? '…' : '';
  const before = lead + visible(start, column - 1);
  const underline = '^'.repeat(Math.max(1, visible(column - 1, Math.min(end, column - 1 + length)).length));
  const gutter = ' '.repeat(String(line).length);
  return [
    `  ${printable(displayPath(file))}:${line}:${column}`,
    `  ${line} | ${lead}${visible(start, end)}${text.length > end ? '…' : ''}`,
    `  ${gutter} | ${' '.repeat(before.length)}${underline}`,
  ].join('\n');
}

/** The location of `length` characters at `offset` in a file's text. */
export function locationIn(file: string, source: string, offset: number, length: number): Location {
  const lineStart = offset === 0 ? 0 : source.lastIndexOf('\n', offset - 1) + 1;
  const lineEnd = source.indexOf('\n', offset);
  let line = 1;
  for (let at = source.indexOf('\n'); at !== -1 && at < lineStart; at = source.indexOf('\n', at + 1)) line++;
  const text = source.slice(lineStart, lineEnd === -1 ? undefined : lineEnd);
  return { file, line, column: offset - lineStart + 1, length, text };
}
