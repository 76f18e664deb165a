import { isFloatType } from '../columns.js';
import { StageError } from '../stage-error.js';
import type { Column } from '../types.js';
import { identifier } from './quote.js';
import { nodesOf, replaceTypes, type TypeTree, typeTree } from './type-tree.js';

// What Parquet can't hold, by type and by value. The engine would change most of it without a word.

/** Parquet counts an interval's time part in whole milliseconds, in 32 bits. */
const LONGEST_INTERVAL_HOURS = 1193;
const WIDEST_INTEGER = '9'.repeat(38);
/** The engine reads back a full PROJJSON definition, and these few names. */
const KEPT_REFERENCE_SYSTEM = /^GEOMETRY(\('(\{.*|OGC:CRS8[34])'\))?$/s;

/** Values that can't be stored: a condition that finds them, and what to tell the user. */
export interface Loss {
  readonly condition: string;
  readonly message: string;
  readonly hint?: string;
}

/** Gives a condition on a value of a plain type, or nothing for a type that is of no concern. */
type Finder = (value: string, type: string) => string | false;

const isGeometry = (node: TypeTree): node is TypeTree & { type: string } =>
  node.kind === 'plain' && node.type.startsWith('GEOMETRY');

export const holdsGeometry = ({ type }: Column): boolean => nodesOf(typeTree(type)).some(isGeometry);

/** GeoParquet has no place for a nested geometry, and gives a reference system to one that has none. */
export const exceedsGeoParquet = (column: Column): boolean =>
  holdsGeometry(column) && !/^GEOMETRY\(.*\)$/s.test(column.type);

function castToText({ name, type }: Column, unfit: RegExp): string {
  return `${identifier(name)}::${replaceTypes(type, unfit, 'VARCHAR')}`;
}

/** Throws for a type that Parquet has no way to hold. */
export function requireStorable({ name, type }: Column): void {
  const refuse = (what: string, hint: string): never => {
    throw new StageError(`column "${name}" holds ${what}`, { hint });
  };
  for (const node of nodesOf(typeTree(type))) {
    if (node.kind === 'union') refuse("a UNION, which Parquet can't", 'Give each member a column.');
    if (node.kind === 'struct' && node.fields.some((field) => field.name === undefined))
      refuse(
        'a struct whose fields have no names, which Parquet needs',
        'Write it as {a: x, b: y}, or cast it to a STRUCT with names.',
      );
    if (node.kind === 'plain' && node.type === 'BIT')
      refuse("a BIT string, which Parquet can't", `Store it as text: ${castToText({ name, type }, /^BIT$/)}`);
    if (node.kind === 'plain' && node.type === 'VARIANT' && type !== 'VARIANT')
      refuse(
        "a VARIANT inside a list, struct or map, which the engine can't write",
        `Store the whole value as one: ${identifier(name)}::VARIANT`,
      );
    if (isGeometry(node) && !KEPT_REFERENCE_SYSTEM.test(node.type))
      refuse(
        `a ${node.type}, whose reference system would be lost in Parquet`,
        "Give st_setcrs the system's PROJJSON definition, or store st_aswkb() and st_crs() of it in a column each.",
      );
  }
}

/** A column in the type that it has in a checkpoint. The engine would write 128-bit integers as doubles, and a BIGNUM as text. */
export function asStored({ name, type }: Column): string {
  // A BIGNUM becomes a decimal only by way of text.
  const steps = [
    replaceTypes(type, /^BIGNUM$/, 'VARCHAR'),
    replaceTypes(type, /^(U?HUGEINT|BIGNUM)$/, 'DECIMAL(38,0)'),
  ];
  return [identifier(name), ...steps.filter((step) => step !== type)].join('::');
}

export function lossesOf(column: Column): Loss[] {
  const name = identifier(column.name);
  const anywhere = (find: Finder): string => search(name, typeTree(column.type), find);
  return [
    {
      condition: anywhere((value, type) => type === 'INTERVAL' && lossyInterval(value)),
      message: `Parquet can't hold an interval in column ${name} exactly: store epoch(${name}) instead`,
    },
    {
      condition: anywhere((value, type) => type === 'TIME WITH TIME ZONE' && `date_part('timezone', ${value}) <> 0`),
      message: `column ${name} holds a time with an offset from UTC, which Parquet can't`,
      hint: `Store it as text: ${castToText(column, /^TIME WITH TIME ZONE$/)}`,
    },
    {
      condition: anywhere(tooWide),
      message: `column ${name} holds an integer of more than 38 digits, which a checkpoint can't`,
      hint: `Store it as text: ${castToText(column, /^(U?HUGEINT|BIGNUM)$/)}`,
    },
  ];
}

/** A condition that finds -0.0. Empty where the type can't hold it. */
export function holdsNegativeZero({ name, type }: Column): string {
  const found = search(identifier(name), typeTree(type), (value, plain) =>
    isFloatType(plain)
      ? `(signbit(${value}) and ${value} = 0)`
      : plain === 'VARIANT' && String.raw`regexp_matches(${value}::varchar, '-0\.0\b')`,
  );
  // Looking for a zero is quicker than going through the items, and most vectors have none.
  return /^(FLOAT|DOUBLE)\[\d*\]$/.test(type) ? `if(list_contains(${identifier(name)}, 0), ${found}, false)` : found;
}

function lossyInterval(value: string): string {
  const parts = ['year', 'month', 'day', 'hour', 'minute', 'microsecond'].map((part) => `${part}(${value})`);
  return `microsecond(${value}) % 1000 <> 0 or hour(${value}) >= ${LONGEST_INTERVAL_HOURS} or least(${parts.join(', ')}) < 0`;
}

const tooWide: Finder = (value, type) =>
  type === 'BIGNUM'
    ? `length(ltrim(${value}::varchar, '-')) > ${WIDEST_INTEGER.length}`
    : type === 'HUGEINT'
      ? `${value} not between '-${WIDEST_INTEGER}' and '${WIDEST_INTEGER}'`
      : type === 'UHUGEINT' && `${value} > '${WIDEST_INTEGER}'`;

/** A condition that holds where `find` does for any value within this one. Empty where no type in it is of concern. */
function search(value: string, tree: TypeTree, find: Finder, depth = 0): string {
  if (tree.kind === 'plain') return find(value, tree.type) || '';
  const inList = (list: string, item: TypeTree): string => {
    const found = search(`item${depth}`, item, find, depth + 1);
    return found && `len(list_filter(${list}, lambda item${depth}: ${found})) > 0`;
  };
  const conditions =
    tree.kind === 'list'
      ? [inList(value, tree.item)]
      : tree.kind === 'map'
        ? [inList(`map_keys(${value})`, tree.key), inList(`map_values(${value})`, tree.value)]
        : tree.fields.map(({ type }, index) => search(`struct_extract_at(${value}, ${index + 1})`, type, find, depth));
  return conditions.filter(Boolean).join(' or ');
}
