import { isFloatType } from '../columns.js';
import type { Column, Sql } from '../types.js';
import { writeParquet } from './parquet.js';
import { identifier, literal } from './quote.js';

export type FileFormat = 'csv' | 'tsv' | 'jsonl' | 'json' | 'parquet';

// A spreadsheet runs a cell that starts with one of these, also after spaces; an apostrophe makes it text.
const STARTS_FORMULA = '^(?:[\\t\\r]|\\s*[-+=@＝＋－＠])';
const ONLY_NUMBERS = '^[-+0-9.,:/() ]*$|^[-+][0-9]*\\.?[0-9]+[eE][-+]?[0-9]+$';

const STRING_OR_BARE_WORD = String.raw`("(?:[^"\\]|\\.)*")|(NaN|-?Infinity)`;

export function neutralise(text: string): string {
  return new RegExp(STARTS_FORMULA).test(text) && !new RegExp(ONLY_NUMBERS).test(text) ? `'${text}` : text;
}

/** A column as it goes in a CSV file. */
export function csvCell({ name, type }: Column, escapeFormulas: boolean): string {
  const column = identifier(name);
  if (!escapeFormulas || !/^(VARCHAR|JSON|BLOB|ENUM\(.*\)|UNION\(.*\))$/s.test(type)) return column;
  const text = `${column}::varchar`;
  const risky = `regexp_matches(${text}, ${literal(STARTS_FORMULA)}) and not regexp_matches(${text}, ${literal(ONLY_NUMBERS)})`;
  return `case when ${risky} then '''' || ${text} else ${text} end`;
}

/** JSON has no NaN or infinity, and the engine would write them bare. */
function jsonCell({ name, type }: Column): string {
  const column = identifier(name);
  if (!/\b(DOUBLE|FLOAT)\b/.test(type)) return column;
  if (!isFloatType(type)) {
    // Each string and each bare word gets a pair of marks. Those around a word become quotes, and the empty pairs go.
    const marked = `regexp_replace(to_json(${column})::varchar, ${literal(STRING_OR_BARE_WORD)}, ${literal('\\1\x01\\2\x01')}, 'g')`;
    return `replace(replace(${marked}, chr(1) || chr(1), ''), chr(1), '"')::json`;
  }
  return `case when isnan(${column}) then to_json('NaN') when isinf(${column}) then to_json(if(${column} > 0, 'Infinity', '-Infinity'))
    else ${column}::varchar::json end`;
}

/** Writes a query's result to a file of any format that Cairn exports. */
export async function writeFormat(
  sql: Sql,
  query: string,
  path: string,
  format: FileFormat,
  escapeFormulas: boolean,
): Promise<void> {
  if (format === 'parquet') {
    await writeParquet(sql, query, path);
    return;
  }
  const delimited = format === 'csv' || format === 'tsv';
  const cells = (await sql.describe(query)).map((column) => {
    const name = delimited && escapeFormulas ? neutralise(column.name) : column.name;
    return `${delimited ? csvCell(column, escapeFormulas) : jsonCell(column)} as ${identifier(name)}`;
  });
  const options = delimited
    ? `format csv, header, delimiter ${literal(format === 'tsv' ? '\t' : ',')}`
    : `format json, array ${format === 'json'}`;
  await sql.run(
    `copy (select ${cells.join(', ')} from (\n${query}\n)) to ${literal(path)} (${options}, use_tmp_file false)`,
  );
}
