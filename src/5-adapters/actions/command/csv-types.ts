import { mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import type { Json, JsonObject } from '../../../1-base/digest.js';
import { isIntegerType, isNumericType } from '../../../2-engine/columns.js';
import { EngineError } from '../../../2-engine/duckdb/error.js';
import { writeFormat } from '../../../2-engine/duckdb/formats.js';
import { parquetScan, writeParquet } from '../../../2-engine/duckdb/parquet.js';
import { identifier, literal, pathLiteral } from '../../../2-engine/duckdb/quote.js';
import { explainMachineFault } from '../../../2-engine/machine-fault.js';
import type { Column, Sql } from '../../../2-engine/types.js';
import { type ExecuteContext, withInputs } from '../action-type.js';
import { readTable } from '../shared/run-kind.js';

// CSV has no types, but Cairn knows the columns that it gave the program. One that comes back under its name keeps its
// type, its spaces and its nulls, if all its values still fit. Any other column is left to `read`.

const WRITTEN = '"cairn:written"';
const NULL_SPELLINGS = ['NA', 'NULL', '\\N'];
const DIALECT = `header = false, delim = ',', quote = '"', escape = '"', comment = '', all_varchar = true,
  allow_quoted_nulls = false, strict_mode = true, hive_partitioning = false`;

interface Field {
  readonly name: string;
  /** Its text, as a column of the written table. */
  readonly cell: string;
}

/** Writes the table with the types that it inherits. Gives false where it inherits none, or isn't plain CSV. */
export async function readWithInputTypes(path: string, options: JsonObject, context: ExecuteContext): Promise<boolean> {
  const { format, types = {}, header = true, ...others } = options;
  if (format !== 'csv' || header !== true || Object.keys(others).length > 0) return false;
  const declared = Object.keys(Object(types)).map((name) => name.toLowerCase());

  return withInputs(context, async (sql) => {
    const given = await givenColumns(sql, context);
    const fields = await loadText(sql, path, given);
    const inherited = new Map<Field, string>();
    for (const field of fields.filter(({ name }) => !declared.includes(name.toLowerCase()))) {
      for (const column of given.filter(({ name }) => name === field.name)) {
        const value = inherited.get(field) ?? (await inheritedValue(sql, field, column));
        if (value !== undefined) inherited.set(field, value);
      }
    }
    if (inherited.size === 0) return false;

    const rest = fields.filter((field) => !inherited.has(field));
    const detected = rest.length + declared.length > 0 ? await readRest(sql, rest, types, context) : undefined;
    const columns = fields.map(
      (field) => `${inherited.get(field) ?? `detected.${identifier(field.name)}`} as ${identifier(field.name)}`,
    );
    const joined = detected === undefined ? '' : `positional join ${parquetScan(detected)} detected`;
    await writeParquet(sql, `select ${columns.join(', ')} from ${WRITTEN} ${joined}`, context.outputPath);
    return true;
  });
}

interface GivenColumn extends Column {
  /** A query for its values, as `v`. */
  readonly values: string;
}

async function givenColumns(sql: Sql, { inputs }: ExecuteContext): Promise<GivenColumn[]> {
  const given: GivenColumn[] = [];
  for (const { view } of Object.values(inputs).filter(({ isFile }) => !isFile)) {
    for (const column of await sql.describe(`select * from ${identifier(view)}`))
      given.push({ ...column, values: `select ${identifier(column.name)} as v from ${identifier(view)}` });
  }
  return given;
}

const hasRow = async (sql: Sql, query: string): Promise<boolean> => (await sql.rows(`${query} limit 1`)).length > 0;

/** Loads the file as text, and gives its fields. None where it isn't plain CSV with some name that was given. */
async function loadText(sql: Sql, path: string, given: readonly GivenColumn[]): Promise<Field[]> {
  const file = `read_csv(${pathLiteral(path)}, skip = 0, ${DIALECT})`;
  try {
    const [header = {}] = await sql.rows<Record<string, string | null>>(`select * from ${file} limit 1`);
    const fields = Object.entries(header).map(([column, name], index) => ({
      name: given.some((each) => each.name === name) ? `${name}` : name?.trim() || `column${index + 1}`,
      cell: `${WRITTEN}.${identifier(column)}`,
    }));
    const known = given.filter((column) => fields.some(({ name }) => name === column.name));
    if (known.length === 0 || new Set(fields.map(({ name }) => name.toLowerCase())).size < fields.length) return [];
    await sql.run(`create temp table ${WRITTEN} as select * from ${file} offset 1`);
    const [only] = fields.length === 1 ? known : [];
    // With one column an empty line is a null, but one at the end may just be the program's habit.
    if (only) {
      const isExtra = `(select count(v) = count(*) or count(*) = ${WRITTEN}.rowid from (${only.values}))`;
      await sql.run(
        `delete from ${WRITTEN} where rowid = (select max(rowid) from ${WRITTEN}) and ${fields[0]?.cell} is null and ${isExtra}`,
      );
    }
    return fields;
  } catch (error) {
    if (error instanceof EngineError && !explainMachineFault(error)) return [];
    throw error;
  }
}

/** An expression for the field in the given column's type. Undefined where that would change a value, or misjudge the field. */
async function inheritedValue(sql: Sql, { cell }: Field, { type, values }: GivenColumn): Promise<string | undefined> {
  const anyGiven = (condition: string): Promise<boolean> => hasRow(sql, `from (${values}) where ${condition}`);
  const hadNulls = await anyGiven('v is null');
  // Programs spell null in their own ways, and many quote it. Such a spelling is a value only if it went in as one.
  const nulls = ['null'];
  for (const spelling of ['', ...(hadNulls ? NULL_SPELLINGS : [])].map(literal))
    if (!(await anyGiven(`v::varchar = ${spelling}`))) nulls.push(spelling);
  // The engine makes a join of a long `in` list, which loses the order of the rows.
  const text = `if(list_contains([${nulls.join(', ')}], ${cell}), null, ${cell})`;
  const anyWritten = (condition: string): Promise<boolean> =>
    hasRow(sql, `select 1 from ${WRITTEN} where ${text} is not null and ${condition}`);
  if (type === 'VARCHAR') {
    // A program that has changed every value may well have parsed them.
    if (!(await anyWritten(`${cell} in (${values})`)) && (await anyWritten('true'))) return undefined;
    return text;
  }
  const value = `try_cast(${text} as ${type})`;
  const bare = (spelling: string): string => String.raw`regexp_replace(${spelling}, '\.0+$|(\.\d*[1-9])0+$', '\1')`;
  // pandas writes the integers of a column with nulls as 1.0.
  const mayGainZeros = type !== 'DOUBLE' && isNumericType(type) && (!isIntegerType(type) || hadNulls);
  const fits =
    type === 'DOUBLE'
      ? String.raw`${value} is not null and not regexp_matches(${cell}, '^-?(0\d|\d{16,}$)')`
      : mayGainZeros
        ? `${bare(`${value}::varchar`)} = ${bare(cell)}`
        : `${value}::varchar = ${type === 'BOOLEAN' ? `lower(${cell})` : cell}`;
  return (await anyWritten(`(${fits}) is not true`)) ? undefined : value;
}

/** Has `read` find the types of the other fields, and gives the Parquet file of them, row for row. */
async function readRest(sql: Sql, fields: readonly Field[], types: Json, context: ExecuteContext): Promise<string> {
  const folder = mkdtempSync(join(context.scratch, 'cairn-rest-'));
  const [path, outputPath] = [join(folder, 'output.csv'), join(folder, 'output.parquet')];
  // The row's number keeps a row of nulls from being passed over.
  const columns = [...fields.map(({ cell, name }) => `${cell} as ${identifier(name)}`), `rowid as "cairn:row"`];
  await writeFormat(sql, `select ${columns.join(', ')} from ${WRITTEN}`, path, 'csv', false);
  const options = {
    format: 'csv',
    delimiter: ',',
    quote: '"',
    escape: 'double',
    header: true,
    skip: 0,
    types,
  };
  await readTable([{ path, name: 'output.csv' }], options, { ...context, outputPath });
  return outputPath;
}
