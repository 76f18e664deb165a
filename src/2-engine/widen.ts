import { decimalDigits, isFloatType, isIntegerType } from './columns.js';
import { identifier, literal } from './duckdb/quote.js';
import { type TypeTree, typeTree } from './duckdb/type-tree.js';

const INTEGER_DIGITS: Readonly<Record<string, number>> = {
  TINYINT: 3,
  UTINYINT: 3,
  SMALLINT: 5,
  USMALLINT: 5,
  INTEGER: 10,
  UINTEGER: 10,
  BIGINT: 19,
  UBIGINT: 20,
};
const SIGNED = ['TINYINT', 'SMALLINT', 'INTEGER', 'BIGINT', 'DECIMAL(20,0)'];
const TIMES = ['DATE', 'TIMESTAMP', 'TIMESTAMP_NS'];
const DOUBLE_DIGITS = 15;

/**
 * The type that holds every value of both, if there is one. Struct fields are matched by name. `wide` says that a
 * column of integers has one past 2^53; inside a list or struct, any 64-bit integer may be.
 */
export function widerType(a: string, b: string, wide = false): string | undefined {
  if (a === b) return a;
  const [left, right] = [typeTree(a), typeTree(b)];
  if (left.kind === 'plain' && right.kind === 'plain') return widerPlain(a, b, wide);
  const tree = widerTree(left, right);
  return tree && spell(tree);
}

type Field = Extract<TypeTree, { fields: unknown }>['fields'][number];

const fieldNamed = (fields: readonly Field[], name = ''): Field | undefined =>
  fields.find((field) => field.name?.toLowerCase() === name.toLowerCase());

function widerTree(a: TypeTree, b: TypeTree): TypeTree | undefined {
  if (spell(a) === spell(b)) return a;
  if (a.kind === 'plain' && b.kind === 'plain') {
    const type = widerPlain(a.type, b.type, /BIGINT/.test(a.type + b.type));
    return type === undefined ? undefined : { kind: 'plain', type };
  }
  if (a.kind === 'list' && b.kind === 'list') {
    const item = widerTree(a.item, b.item);
    return item && { kind: 'list', item };
  }
  if (a.kind !== 'struct' || b.kind !== 'struct') return undefined;
  const fields: Field[] = [];
  for (const { name, type: own } of a.fields) {
    const type = widerTree(own, fieldNamed(b.fields, name)?.type ?? own);
    if (!type || name === undefined) return undefined;
    fields.push({ name, type });
  }
  return { kind: 'struct', fields: [...fields, ...b.fields.filter(({ name }) => !fieldNamed(a.fields, name))] };
}

function widerPlain(a: string, b: string, wide: boolean): string | undefined {
  if (TIMES.includes(a) && TIMES.includes(b)) return TIMES[Math.max(TIMES.indexOf(a), TIMES.indexOf(b))];
  if (isIntegerType(a) && isIntegerType(b)) {
    const rank = (type: string): number => SIGNED.indexOf(type.replace(/^U/, '')) + (type.startsWith('U') ? 1 : 0);
    return SIGNED[Math.max(rank(a), rank(b))];
  }
  const [left, right] = [digitsOf(a), digitsOf(b)];
  if (left && right) {
    const scale = Math.max(left.scale, right.scale);
    const width = Math.max(left.whole, right.whole) + scale;
    return width <= 38 ? `DECIMAL(${width},${scale})` : undefined;
  }
  const fitsDouble = (type: string): boolean => {
    const digits = decimalDigits(type);
    return digits ? digits.whole + digits.scale <= DOUBLE_DIGITS : isFloatType(type) || (isIntegerType(type) && !wide);
  };
  return fitsDouble(a) && fitsDouble(b) ? 'DOUBLE' : undefined;
}

function digitsOf(type: string): { whole: number; scale: number } | undefined {
  const whole = INTEGER_DIGITS[type];
  return whole === undefined ? decimalDigits(type) : { whole, scale: 0 };
}

function spell(tree: TypeTree): string {
  if (tree.kind === 'plain') return tree.type;
  if (tree.kind === 'list') return `${spell(tree.item)}[]`;
  if (tree.kind === 'map') return `MAP(${spell(tree.key)}, ${spell(tree.value)})`;
  const fields = tree.fields.map(
    ({ name, type }) => `${name === undefined ? '' : `${identifier(name)} `}${spell(type)}`,
  );
  return `${tree.kind.toUpperCase()}(${fields.join(', ')})`;
}

/** SQL for a value as the type that `widerType` gave. The engine's own cast refuses structs that share no field. */
export function widened(value: string, from: string, to: string): string {
  return from === to ? value : rebuilt(value, typeTree(from), typeTree(to), 0);
}

function rebuilt(value: string, from: TypeTree, to: TypeTree, depth: number): string {
  if (spell(from) === spell(to)) return value;
  if (from.kind === 'list' && to.kind === 'list') {
    const item = `item${depth}`;
    return `list_transform(${value}, lambda ${item}: ${rebuilt(item, from.item, to.item, depth + 1)})`;
  }
  if (from.kind !== 'struct' || to.kind !== 'struct') return `${value}::${spell(to)}`;
  const fields = to.fields.map(({ name = '', type }) => {
    const own = fieldNamed(from.fields, name);
    const field = own && rebuilt(`struct_extract(${value}, ${literal(own.name ?? '')})`, own.type, type, depth + 1);
    return `${identifier(name)} := ${field ?? `null::${spell(type)}`}`;
  });
  return `case when ${value} is not null then struct_pack(${fields.join(', ')}) end`;
}
