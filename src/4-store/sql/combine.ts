import { CairnError } from '../../1-base/errors.js';
import { decimalDigits, isFloatType, isIntegerType } from '../../2-engine/columns.js';
import type { Column } from '../../2-engine/types.js';
import type { StoredColumn } from '../records.js';

/** The column that tells which partition a row came from, when they are read as one table. */
export const PARTITION_COLUMN = '_partition';

/** The columns that a reader of all partitions sees. One of their own that is called `_partition` gets a number. */
export function withPartitionColumn(own: readonly Column[]): Column[] {
  const taken = new Set(own.map(({ name }) => name.toLowerCase()));
  let number = 2;
  while (taken.has(`${PARTITION_COLUMN}_${number}`)) number++;
  const renamed = own.map(({ name, type }) => ({
    name: name.toLowerCase() === PARTITION_COLUMN ? `${name}_${number}` : name,
    type,
  }));
  return [...renamed, { name: PARTITION_COLUMN, type: 'VARCHAR' }];
}

export interface PartColumns {
  readonly partition?: string;
  readonly columns: readonly StoredColumn[];
}

/** The columns of all partitions as one table, matched by name. Throws where a value could be lost. */
export function combineColumns(stage: string, parts: readonly PartColumns[]): Column[] {
  const own = (part: PartColumns): Map<string, StoredColumn> =>
    new Map(part.columns.map((column) => [column.name.toLowerCase(), column]));
  const [first, ...rest] = parts;
  if (!first) return [];
  const combined = new Map([...own(first)].map(([key, column]) => [key, { column, from: first.partition }]));
  const refuse = (problem: string, hint: string): never => {
    throw new CairnError({ message: `the partitions of ${stage} can't be read as one table: ${problem}`, hint });
  };

  for (const part of rest) {
    const columns = own(part);
    const alike = `Make them alike in a stage with \`each: ${stage}\`.`;
    for (const [key, { name }] of columns) {
      if (!combined.has(key)) refuse(`${part.partition} has a column "${name}", and ${first.partition} doesn't`, alike);
    }
    for (const [key, { column, from }] of combined) {
      const other =
        columns.get(key) ??
        refuse(`${first.partition} has a column "${column.name}", and ${part.partition} doesn't`, alike);
      const wider =
        widen(column, other) ??
        refuse(
          `"${column.name}" is ${column.type} in ${from} and ${other.type} in ${part.partition}`,
          `Declare its type under \`read: { types: }\`, or cast it in a stage with \`each: ${stage}\`.`,
        );
      combined.set(key, {
        column: { ...wider, name: column.name },
        from: wider.type === column.type && !column.empty ? from : part.partition,
      });
    }
  }
  return [...combined.values()].map(({ column: { name, type } }) => ({ name, type }));
}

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
const DOUBLE_DIGITS = 15;

/** The column that holds every value of both, if there is one. */
function widen(a: StoredColumn, b: StoredColumn): StoredColumn | undefined {
  if (a.empty || b.empty) return b.empty ? a : b;
  const type = a.type === b.type ? a.type : (widenOneWay(a, b) ?? widenOneWay(b, a));
  return type === undefined ? undefined : { name: a.name, type, ...(a.wide || b.wide ? { wide: true } : {}) };
}

function widenOneWay(a: StoredColumn, b: StoredColumn): string | undefined {
  if (a.type.endsWith('[]') && b.type.endsWith('[]')) {
    // Nothing is recorded of a list's items, so an integer there may be one that a double can't hold.
    const itemOf = ({ name, type }: StoredColumn): StoredColumn => ({
      name,
      type: type.slice(0, -2),
      ...(/BIGINT/.test(type) ? { wide: true } : {}),
    });
    const item = widenOneWay(itemOf(a), itemOf(b));
    return item && `${item}[]`;
  }
  if (a.type === 'DATE' && b.type === 'TIMESTAMP') return b.type;
  if (isIntegerType(a.type) && isIntegerType(b.type)) {
    const rank = (type: string): number => SIGNED.indexOf(type.replace(/^U/, '')) + (type.startsWith('U') ? 1 : 0);
    return SIGNED[Math.max(rank(a.type), rank(b.type))];
  }
  const [left, right] = [digitsOf(a.type), digitsOf(b.type)];
  if (left && right) {
    const scale = Math.max(left.scale, right.scale);
    const width = Math.max(left.whole, right.whole) + scale;
    return width <= 38 ? `DECIMAL(${width},${scale})` : undefined;
  }
  if (!isFloatType(b.type)) return undefined;
  const fitsDouble =
    a.type === 'FLOAT' ||
    (isIntegerType(a.type) ? !a.wide : left !== undefined && left.whole + left.scale <= DOUBLE_DIGITS);
  return fitsDouble ? 'DOUBLE' : undefined;
}

function digitsOf(type: string): { whole: number; scale: number } | undefined {
  const whole = INTEGER_DIGITS[type];
  return whole === undefined ? decimalDigits(type) : { whole, scale: 0 };
}
