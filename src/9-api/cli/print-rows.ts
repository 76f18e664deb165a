import { printableLines } from '../../1-base/text/printable.js';
import { csvCell, neutralise } from '../../2-engine/duckdb/formats.js';
import { formatTable, toJson } from '../../2-engine/format-table.js';
import { previewOf } from '../../2-engine/preview.js';
import type { Sql } from '../../2-engine/types.js';
import type { CommonFlags, FormatFlags } from './flags.js';
import { print, printChunk, tableWidth } from './output.js';

const TABLE_ROWS = 20;

/** Prints a query's result on stdout. CSV and JSON are streamed, and stop when the reader does. */
export async function printRows(
  sql: Sql,
  query: string,
  flags: FormatFlags & Pick<CommonFlags, 'json'>,
  total?: number,
): Promise<void> {
  const format = flags.format ?? (flags.json ? 'json' : 'table');
  if (format === 'table')
    return print(await formatTable(await previewOf(sql, query, flags.limit ?? TABLE_ROWS, total), tableWidth()));
  const limited = `select * from (\n${query}\n)${flags.limit === undefined ? '' : ` limit ${flags.limit}`}`;
  for await (const chunk of format === 'csv'
    ? csvChunks(sql, limited, flags.escapeFormulas)
    : jsonChunks(sql, limited)) {
    // A file or a pipe gets the data exactly; a terminal must not be steered by it.
    if (!(await printChunk(format === 'json' || process.stdout.isTTY ? printableLines(chunk) : chunk))) return;
  }
}

async function* jsonChunks(sql: Sql, query: string): AsyncIterable<string> {
  let opening = '[\n';
  for await (const rows of sql.batches(query)) {
    yield opening + rows.map((row) => `  ${toJson(row)}`).join(',\n');
    opening = ',\n';
  }
  yield opening === '[\n' ? '[]\n' : '\n]\n';
}

/** An empty string is quoted, to tell it from null. */
const quoted = (text: string): string => (/^$|[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text);

async function* csvChunks(sql: Sql, query: string, escapeFormulas: boolean): AsyncIterable<string> {
  const columns = await sql.describe(query);
  yield `${columns.map(({ name }) => quoted(escapeFormulas ? neutralise(name) : name)).join(',')}\n`;
  const cells = columns.map((column, index) => `(${csvCell(column, escapeFormulas)})::varchar as c${index}`);
  for await (const rows of sql.batches<Record<string, string | null>>(`select ${cells.join(', ')} from (${query})`)) {
    yield rows
      .map(
        (row) =>
          `${Object.values(row)
            .map((cell) => (cell === null ? '' : quoted(cell)))
            .join(',')}\n`,
      )
      .join('');
  }
}
