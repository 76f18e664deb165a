import {
  BIGINT,
  BOOLEAN,
  DOUBLE,
  DuckDBArrayValue,
  DuckDBBlobValue,
  DuckDBDateValue,
  DuckDBDecimalValue,
  DuckDBListValue,
  DuckDBMapValue,
  DuckDBStructValue,
  DuckDBTimestampTZValue,
  DuckDBTimestampValue,
  type DuckDBType,
  DuckDBTypeId,
  DuckDBUnionValue,
  type DuckDBValue,
  HUGEINT,
  LIST,
  listValue,
  VARCHAR,
} from '@duckdb/node-api';
import { CairnError } from '../../1-base/errors.js';
import type { Params, ParamValue, Value } from '../types.js';

/** The engine's value as a plain one, with no digit lost. */
export function plainValue(value: DuckDBValue, type?: DuckDBType): Value {
  if (typeof value === 'bigint') return Number.isSafeInteger(Number(value)) ? Number(value) : value;
  if (typeof value === 'number' && type?.typeId === DuckDBTypeId.FLOAT) return shortestFloat(value);
  if (value === null || typeof value !== 'object') return value;
  if (value instanceof DuckDBDecimalValue) return plainDecimal(value);
  if (value instanceof DuckDBListValue || value instanceof DuckDBArrayValue) {
    const itemType =
      type?.typeId === DuckDBTypeId.LIST || type?.typeId === DuckDBTypeId.ARRAY ? type.valueType : undefined;
    return value.items.map((item) => plainValue(item, itemType));
  }
  if (value instanceof DuckDBStructValue) {
    // The library keeps only the last of the fields that have no name.
    if (Object.hasOwn(value.entries, ''))
      throw new CairnError("a struct's fields have no names: write it as {a: x, b: y}");
    const typeOfField = (field: string): DuckDBType | undefined =>
      type?.typeId === DuckDBTypeId.STRUCT ? type.typeForEntry(field) : undefined;
    return Object.fromEntries(
      Object.entries(value.entries).map(([field, item]) => [field, plainValue(item, typeOfField(field))]),
    );
  }
  if (value instanceof DuckDBMapValue) {
    return value.entries.map((entry) => ({ key: plainValue(entry.key), value: plainValue(entry.value) }));
  }
  if (value instanceof DuckDBBlobValue) return spellBytes(value.bytes);
  if (value instanceof DuckDBUnionValue) return plainValue(value.value);
  if (value instanceof DuckDBDateValue && !value.isFinite) return value.days > 0 ? 'infinity' : '-infinity';
  // The library would print this one in the machine's own time zone.
  if (value instanceof DuckDBTimestampTZValue && value.isFinite) return `${new DuckDBTimestampValue(value.micros)}+00`;
  return value.toString();
}

/** As the engine spells a BLOB, and reads it back. The library leaves a backslash as it is. */
export function spellBytes(bytes: Uint8Array): string {
  const escaped = (character: string): string =>
    `\\x${character.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`;
  return Buffer.from(bytes)
    .toString('latin1')
    .replace(/[^ -~]|["'\\]/g, escaped);
}

function plainDecimal(decimal: DuckDBDecimalValue): Value {
  if (decimal.scale === 0) return plainValue(decimal.value);
  const text = decimal.toString();
  const significant = (spelling: string): string => spelling.replace(/e.*$|\D/g, '').replace(/^0+|0+$/g, '');
  return significant(String(Number(text))) === significant(text) ? Number(text) : text;
}

/** 0.1 stored in 32 bits is 0.10000000149011612 in 64; the user wrote 0.1. */
function shortestFloat(value: number): number {
  for (let digits = 6; digits <= 9; digits++) {
    const candidate = Number(value.toPrecision(digits));
    if (Math.fround(candidate) === value) return candidate;
  }
  return value;
}

type Bindings = [values?: Record<string, DuckDBValue>, types?: Record<string, DuckDBType>];

export function bindable(params: Params | undefined): Bindings {
  const values: Record<string, DuckDBValue> = {};
  const types: Record<string, DuckDBType> = {};
  for (const [name, value] of Object.entries(params ?? {})) {
    const type = typeOf([value]);
    types[name] = type;
    values[name] = convert(value, type);
  }
  return Object.keys(values).length === 0 ? [] : [values, types];
}

/** The one type that holds all of `values`. The library's own guess goes by a list's first item. */
function typeOf(values: readonly ParamValue[]): DuckDBType {
  const present = values.filter((value) => value !== null);
  if (present.length === 0) return VARCHAR;
  if (present.every(isList)) return LIST(typeOf(present.flat()));
  if (present.every((value) => typeof value === 'boolean')) return BOOLEAN;
  if (present.every((value) => typeof value === 'bigint' || Number.isSafeInteger(value))) {
    return present.some((value) => typeof value === 'bigint' && BigInt.asIntN(64, value) !== value) ? HUGEINT : BIGINT;
  }
  return present.every((value) => typeof value === 'number') ? DOUBLE : VARCHAR;
}

function isList(value: ParamValue): value is readonly ParamValue[] {
  return Array.isArray(value);
}

function convert(value: ParamValue, type: DuckDBType): DuckDBValue {
  if (value === null) return null;
  if (isList(value)) {
    if (type.typeId !== DuckDBTypeId.LIST) return JSON.stringify(value);
    return listValue(value.map((item) => convert(item, type.valueType)));
  }
  if (type === BIGINT || type === HUGEINT) return BigInt(value);
  return type === VARCHAR ? String(value) : value;
}
