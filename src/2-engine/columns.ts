import { didYouMean } from '../1-base/text/nearest.js';
import { StageError } from './stage-error.js';
import type { Column } from './types.js';

export function isIntegerType(type: string): boolean {
  return /^U?(TINYINT|SMALLINT|INTEGER|BIGINT|HUGEINT)$/.test(type);
}

export function isFloatType(type: string): boolean {
  return type === 'FLOAT' || type === 'DOUBLE';
}

/** A decimal type's digits before and after the point. Undefined for any other type. */
export function decimalDigits(type: string): { whole: number; scale: number } | undefined {
  const [, width, scale] = /^DECIMAL\((\d+),(\d+)\)$/.exec(type) ?? [];
  return width === undefined ? undefined : { whole: Number(width) - Number(scale), scale: Number(scale) };
}

export function isNumericType(type: string): boolean {
  return isIntegerType(type) || isFloatType(type) || decimalDigits(type) !== undefined;
}

export function isTemporalType(type: string): boolean {
  return /^(DATE|TIMESTAMP(_S|_MS|_NS| WITH TIME ZONE)?)$/.test(type);
}

export interface ColumnNeed {
  /** The option that names the column. */
  readonly option?: string;
  /** What the column must hold, as in "must be a number", and the test of its type. */
  readonly mustBe?: readonly [description: string, accepts: (type: string) => boolean];
}

/** Finds a column as SQL would, in any letter case, or throws a StageError with the nearest name. */
export function requireColumn(
  input: { readonly columns: readonly Column[] },
  name: string,
  need: ColumnNeed = {},
): Column {
  const { option, mustBe } = need;
  const column =
    input.columns.find((candidate) => candidate.name === name) ??
    input.columns.find((candidate) => candidate.name.toLowerCase() === name.toLowerCase());
  if (!column) {
    const names = input.columns.map((candidate) => candidate.name);
    throw new StageError(`there is no column "${name}"`, { option, columnType: null, hint: didYouMean(name, names) });
  }
  if (mustBe && !mustBe[1](column.type)) {
    const message = `column "${column.name}" is ${column.type}, but must be ${mustBe[0]}`;
    throw new StageError(message, { option, columnType: column.type });
  }
  return column;
}
