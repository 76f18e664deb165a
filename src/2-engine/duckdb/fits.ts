import { decimalDigits, isFloatType, isIntegerType } from '../columns.js';
import type { TypeTree } from './type-tree.js';

const DAY = String.raw`\d{4,}-\d\d-\d\d(?: \(BC\))?`;
const clock = (decimals: number): string => String.raw`\d\d:\d\d(?::\d\d(?:\.\d{1,${decimals}})?)?`;
const ZONE = String.raw`(?:Z|[-+]\d\d(?::?\d\d)?)?`;
const moment = (time: string): RegExp => new RegExp(`^(?:${DAY}(?:[ T]${time})?|-?infinity)$`);

/** The text that each type takes in without dropping any of it. */
const SPELLINGS: Readonly<Record<string, RegExp>> = {
  VARCHAR: /^/,
  DATE: new RegExp(`^(?:${DAY}|-?infinity)$`),
  TIMESTAMP: moment(`${clock(6)}Z?`),
  TIMESTAMP_MS: moment(`${clock(3)}Z?`),
  TIMESTAMP_NS: moment(`${clock(9)}Z?`),
  'TIMESTAMP WITH TIME ZONE': moment(clock(6) + ZONE),
  TIME: new RegExp(`^${clock(6)}$`),
  TIME_NS: new RegExp(`^${clock(9)}$`),
  'TIME WITH TIME ZONE': new RegExp(`^${clock(6)}${ZONE}$`),
  UUID: /^[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}$/,
  INTERVAL: new RegExp(String.raw`^(?=.)(?:-?\d+ (?:year|month|day)s? ?)*(?:-?\d*${clock(6)})?$`),
  BLOB: /^(?:[ -[\]-~]|\\x[0-9A-F]{2})*$/,
};

/** Whether a JavaScript value, cast to the type, stays what it is. The engine's casts round and cut without a word. */
export function fits(value: unknown, tree: TypeTree, nested = false): boolean {
  if (value === null || value === undefined) return true;
  if (tree.kind === 'list') return Array.isArray(value) && value.every((item) => fits(item, tree.item, true));
  if (tree.kind === 'struct') {
    const fitsField = ([key, item]: [string, unknown]): boolean =>
      tree.fields.some(({ name, type }) => name === key && fits(item, type, true));
    return typeof value === 'object' && !Array.isArray(value) && Object.entries(value).every(fitsField);
  }
  // Within a list or a struct, a value goes through JSON, which has no bytes.
  return tree.kind === 'plain' && !(nested && tree.type === 'BLOB') && fitsPlain(value, tree.type);
}

function fitsPlain(value: unknown, type: string): boolean {
  if (isIntegerType(type)) return typeof value === 'bigint' || Number.isSafeInteger(value);
  if (isFloatType(type)) return typeof value === 'number';
  if (type === 'BOOLEAN') return typeof value === 'boolean';
  const room = decimalDigits(type);
  if (room) {
    const [, whole, fraction = ''] = /^-?0*(\d*)(?:\.(\d*?)0*)?$/.exec(spelt(value, room.scale)) ?? [];
    return whole !== undefined && whole.length <= room.whole && fraction.length <= room.scale;
  }
  const text = value instanceof Date ? value.toJSON() : value;
  return typeof text === 'string' && (SPELLINGS[type]?.test(text) ?? false);
}

/** Without an exponent, where `decimals` are enough for that. */
function spelt(value: unknown, decimals: number): string {
  const small = typeof value === 'number' && Math.abs(value) < 1e-6 && Number(value.toFixed(decimals)) === value;
  return small ? value.toFixed(decimals) : value === '' || typeof value === 'object' ? 'none' : String(value);
}
