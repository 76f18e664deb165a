import {
  type Column,
  identifier,
  isFloatType,
  isNumericType,
  isTemporalType,
  literal,
  type Sql,
  StageError,
} from 'cairn-pipelines/stage';
import { TEXT, ZONED } from './values/declared.js';
import { excerpt } from './wording.js';

export interface StoredColumn extends Column {
  /** Its name in the file. */
  readonly stored: string;
  /** It has times in Spark's and Impala's 12-byte form. */
  readonly int96: boolean;
  /** Those of Parquet at any depth, where the file has times or geometries. */
  readonly logicalTypes: readonly string[];
}

const HINTS = {
  misfit: 'Declare another type for the column under `types`.',
  bytes: 'Take the column out of `types` to keep its bytes.',
  int96:
    'Mend or drop such rows where the file is written, or save it with 64-bit times (in Spark, set spark.sql.parquet.outputTimestampType to TIMESTAMP_MICROS).',
} as const;

/** SQL that fails with the given message, itself SQL. */
export const complaint = (message: string, hint: keyof typeof HINTS): string =>
  `error(${message} || ${literal(` ${HINTS[hint]}`)})`;

/** Makes the user's error of a cast's complaint, which comes back through the engine. */
export function explainCastError(error: unknown): never {
  const message = error instanceof Error ? error.message : '';
  const hint = Object.values(HINTS).find((text) => message.endsWith(text));
  if (!hint) throw error;
  throw new StageError(excerpt(message.slice(0, -hint.length - 1)), {
    option: hint === HINTS.int96 ? 'path' : 'types',
    hint,
  });
}

export const isNested = (type: string): boolean => /^(STRUCT|MAP)\(|\]$/.test(type);

/** What files of one schema hold in a column. */
export interface Holding {
  readonly type: string;
  /** It has a value. */
  readonly filled: boolean;
  /** It has bytes that aren't UTF-8 text. */
  readonly binary: boolean;
}

/** The types that a column's one type must hold: just that one, unless the engine is to find it. An empty column has no say. */
export function typesToHold(holdings: readonly Holding[]): string[] {
  const types = [...new Set(holdings.filter(({ filled }) => filled).map(({ type }) => type))];
  if (types.length <= 1) return [types[0] ?? holdings[0]?.type ?? TEXT];
  if (holdings.some(({ binary }) => binary)) return ['BLOB'];
  return [isNumericType, isTemporalType, isNested].some((isKin) => types.every(isKin)) ? types : [TEXT];
}

/** A warning on a column whose `types` in different files are times with a zone and without. */
export function mixedZones(name: string, types: readonly string[]): string[] {
  const zoned = types.filter((type) => type === ZONED);
  if (zoned.length === 0 || zoned.length === types.length || !types.every(isTemporalType)) return [];
  const remedy = 'declare it under `types` if that is right, or give files with local times a stage of their own';
  return [`column "${excerpt(name)}" has a time zone in only some files, and is taken as UTC in the others: ${remedy}`];
}

export async function typeHolding(types: readonly string[], sql: Sql): Promise<string> {
  if (types.length <= 1) return types[0] ?? TEXT;
  if (types.every(isNumericType) && types.some(isFloatType)) return 'DOUBLE';
  const [union] = await sql.describe(types.map((type) => `select null::${type} as value`).join(' union all '));
  return union?.type ?? TEXT;
}

/** A stored column as the type `to`, in SQL that fails rather than change a value. */
export async function converted(own: StoredColumn, to: string, sql: Sql): Promise<string> {
  const { name, type: from } = own;
  const column = identifier(own.stored);
  if (from === to || !`${from}${to}`.includes('BLOB')) return exactCast(column, name, from, to);

  // The engine's own casts between bytes and text go through escapes such as \xC3.
  const leaf: Leaf = (value, type, target) => {
    if (type === 'BLOB' && target === TEXT) return decoded(value, name);
    return type !== 'BLOB' && target === 'BLOB' ? `encode(${value}::varchar)` : value;
  };
  const value = await mapLeaves(column, from, to, leaf, sql);
  const [mapped] = await sql.describe(`select ${value} from (select null::${from} as ${column})`);
  return exactCast(`(${value})`, name, mapped?.type ?? from, to);
}

export const isNotText = (bytes: string): string => `${bytes} is not null and try(decode(${bytes})) is null`;

function decoded(value: string, name: string): string {
  const message = literal(`column "${name}" has bytes that aren't UTF-8 text`);
  return `case when ${isNotText(value)} then ${complaint(message, 'bytes')} else decode(${value}) end`;
}

type Leaf = (value: string, type: string, target: string) => string;

/** Rebuilds a value with `leaf` applied to each plain value in it, given the type that `to` has in that place. */
export async function mapLeaves(
  value: string,
  from: string,
  to: string,
  leaf: Leaf,
  sql: Sql,
  depth = 0,
): Promise<string> {
  if (!isNested(from)) return leaf(value, from, to);
  const targets = isNested(to) ? await childrenOf(to, sql) : [];
  const children = await childrenOf(from, sql);
  const inner = (item: string, { name, type }: Column): Promise<string> => {
    const target = targets.find((other) => other.name.toLowerCase() === name.toLowerCase())?.type;
    return mapLeaves(item, type, target ?? (to === TEXT ? TEXT : type), leaf, sql, depth + 1);
  };
  const isList = from.endsWith(']');
  if (isList || from.startsWith('MAP')) {
    const item = `item${depth}`;
    const body = children[0] ? await inner(item, children[0]) : item;
    const list = `list_transform(${isList ? value : `map_entries(${value})`}, lambda ${item}: ${body})`;
    return isList ? list : `map_from_entries(${list})`;
  }
  const fields: string[] = [];
  for (const child of children) {
    const field = await inner(`struct_extract(${value}, ${literal(child.name)})`, child);
    fields.push(`${identifier(child.name)} := ${field}`);
  }
  return `case when ${value} is not null then struct_pack(${fields.join(', ')}) end`;
}

/** A struct's fields, or the one type of a list's items or a map's entries. */
function childrenOf(type: string, sql: Sql): Promise<Column[]> {
  if (type.endsWith(']')) return sql.describe(`select unnest(null::${type}) as item`);
  if (type.startsWith('MAP')) return sql.describe(`select unnest(map_entries(null::${type})) as item`);
  return sql.describe(`select unnest(null::${type})`);
}

function exactCast(column: string, name: string, from: string, to: string): string {
  if (from === to || to === TEXT) return column;
  // A time with an offset is moved to UTC, as in a text file.
  const cast = `try_cast(${from === TEXT && to === 'TIMESTAMP' ? `try_cast(${column} as timestamptz)` : column} as ${to})`;
  const same =
    from === TEXT
      ? `${cast} is not null and ${keepsText(column, cast, to)}`
      : `try_cast(${cast} as ${from}) is not distinct from ${column}`;
  const message = `'"' || left(${column}::varchar, 60) || ${literal(`" in column "${name}" doesn't fit ${to}`)}`;
  return `case when ${column} is null then null when ${same} then ${cast} else ${complaint(message, 'misfit')} end`;
}

/** Text need not come back in the same spelling, but it must not lose digits or a time of day. */
function keepsText(column: string, cast: string, to: string): string {
  const sameAs = (exact: string): string =>
    `try_cast(${cast} as ${exact}) is not distinct from try_cast(${column} as ${exact})`;
  if (/INT|DECIMAL/.test(to)) return sameAs('DECIMAL(38,18)');
  // The engine would take 13/01/21 for a day of the year 13, and pass over a PM.
  const isIso = String.raw`not regexp_matches(${column}, '^\s*\d\d?[-/ ]|\d\s*[AaPp]\.?[Mm]\.?\s*$')`;
  if (to === 'DATE') return `${isIso} and ${sameAs('TIMESTAMP')}`;
  if (to === 'DOUBLE') return String.raw`(not regexp_full_match(${column}, '\s*[-+]?\d+\s*') or ${sameAs('HUGEINT')})`;
  return to.startsWith('TIME') ? String.raw`${isIso} and not regexp_matches(${column}, '\.\d{6}0*[1-9]')` : 'true';
}
