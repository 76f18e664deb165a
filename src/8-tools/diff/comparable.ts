import { isIntegerType, isNumericType, isTemporalType } from '../../2-engine/columns.js';
import { identifier } from '../../2-engine/duckdb/quote.js';
import { type TypeTree, typeTree } from '../../2-engine/duckdb/type-tree.js';
import type { Sql } from '../../2-engine/types.js';
import { scanTable } from '../../4-store/sql/scan.js';
import type { Table } from '../../4-store/table.js';

/** A table, and the type that a column has in it. */
type Side = readonly [table: Table, type: string];

/** A value in a type that the other side's has too. */
interface Aligned {
  readonly value: string;
  /** Conditions that find what `value` would change. */
  readonly losses: readonly string[];
  /** The same with nothing changed, and so with text for some numbers and times. */
  readonly exact: string;
}

const lossless = (value: string): Aligned => ({ value, losses: [], exact: value });
const isVariant = (tree: TypeTree): boolean => tree.kind === 'plain' && tree.type === 'VARIANT';

function commonType(a: string, b: string): string {
  if (isIntegerType(a) && isIntegerType(b)) return 'HUGEINT';
  if (isNumericType(a) && isNumericType(b)) return 'DOUBLE';
  return isTemporalType(a) && isTemporalType(b) ? 'TIMESTAMP' : 'VARCHAR';
}

function alignPlain(value: string, own: string, other: string): Aligned {
  // The engine takes a month for 30 days.
  if (own === other) return lossless(own === 'INTERVAL' ? `${value}::varchar` : value);
  const common = commonType(own, other);
  const cast = `${value}::${common}`;
  if (common === 'VARCHAR') return lossless(cast);
  const lossy = `try_cast(${cast} as ${own}) is distinct from ${value}`;
  // A value that the common type would change goes by its own text, less the zeros that end a fraction.
  const text = String.raw`regexp_replace(${value}::varchar, '\.0+\b|(\.\d*[1-9])0+\b', '\1', 'g')`;
  return {
    value: cast,
    losses: own === common ? [] : [lossy],
    exact: `case when ${lossy} then ${text} else ${cast}::varchar end`,
  };
}

function alignItems(list: string, own: TypeTree, other: TypeTree, depth: number): Aligned {
  const item = `"cairn:item${depth}"`;
  const { value, losses, exact } = align(item, own, other, depth + 1);
  const each = (expression: string): string => `list_transform(${list}, lambda ${item}: ${expression})`;
  return { value: each(value), losses: losses.map((loss) => `list_bool_or(${each(loss)})`), exact: each(exact) };
}

type Fields = Extract<TypeTree, { fields: unknown }>['fields'];

/** Fields are matched by name, and one that a side lacks is null there. */
function alignFields(struct: string, own: Fields, other: Fields, depth: number): Aligned {
  const find = (fields: Fields, name: string): number => fields.findIndex((each) => each.name?.toLowerCase() === name);
  const names = [...new Set([...own, ...other].map(({ name = '' }) => name.toLowerCase()))].sort();
  const fields = names.map((name) => {
    const [mine, theirs] = [own[find(own, name)], other[find(other, name)]];
    const value = mine ? `struct_extract_at(${struct}, ${find(own, name) + 1})` : 'null';
    const aligned = mine && theirs ? align(value, mine.type, theirs.type, depth) : lossless(`${value}::varchar`);
    return { ...aligned, name: identifier((mine ?? theirs)?.name ?? name) };
  });
  const packed = (form: 'value' | 'exact'): string =>
    `case when ${struct} is not null then struct_pack(${fields.map((field) => `${field.name} := ${field[form]}`).join(', ')}) end`;
  return { value: packed('value'), losses: fields.flatMap(({ losses }) => losses), exact: packed('exact') };
}

const entryOf = ({ key, value }: Extract<TypeTree, { kind: 'map' }>): TypeTree => ({
  kind: 'struct',
  fields: Object.entries({ key, value }).map(([name, type]) => ({ name, type })),
});

function align(value: string, own: TypeTree, other: TypeTree, depth = 0): Aligned {
  // The engine refuses to compare two variants that hold different types.
  if (isVariant(own) || isVariant(other))
    return lossless(`case when ${value} is not null then variant_normalize(${value}::variant)::json::varchar end`);
  if (own.kind === 'plain' && other.kind === 'plain') return alignPlain(value, own.type, other.type);
  if (own.kind === 'list' && other.kind === 'list') return alignItems(value, own.item, other.item, depth);
  if (own.kind === 'map' && other.kind === 'map')
    return alignItems(`map_entries(${value})`, entryOf(own), entryOf(other), depth);
  if (own.kind === 'struct' && other.kind === 'struct') return alignFields(value, own.fields, other.fields, depth);
  return lossless(`${value}::varchar`);
}

/** For each side, an expression by which a column's values can be compared: 1 and 1.0 are equal, and no digit is lost. */
export async function comparable(sql: Sql, name: string, [before, after]: readonly [Side, Side]): Promise<string[]> {
  const column = identifier(name);
  if (before[1] === after[1] && !/VARIANT|INTERVAL/.test(before[1])) return [column, column];
  const facing = ([table, own]: Side, [, other]: Side): Aligned & { table: Table } => ({
    table,
    ...align(column, typeTree(own), typeTree(other)),
  });
  const sides = [facing(before, after), facing(after, before)];
  for (const { table, losses } of sides.filter((side) => side.losses.length > 0)) {
    const found = await sql.rows(`select 1 from (${scanTable(table)}) where ${losses.join(' or ')} limit 1`);
    if (found.length > 0) return sides.map(({ exact }) => exact);
  }
  return sides.map(({ value }) => value);
}
