import type { z } from 'zod';
import type { StageDefinition } from './types.js';

export { z } from 'zod';
export { copiesAmong, isLeftover } from '../../1-base/system/file-names.js';
export { globMatcher } from '../../1-base/system/glob.js';
export type { SourceFile } from '../../1-base/system/listing.js';
export { didYouMean } from '../../1-base/text/nearest.js';
export { decimalDigits, isFloatType, isIntegerType, isNumericType, isTemporalType, requireColumn } from '../columns.js';
export { identifier, literal, pathLiteral } from '../duckdb/quote.js';
export { StageError } from '../stage-error.js';
export type * from '../types.js';
export { widerType } from '../widen.js';
export type * from './partitions.js';
export type * from './types.js';

/** Declares a kind of stage. A module named by `uses:` exports the result as its default. */
export function defineStage<
  Schema extends z.ZodType = z.ZodType<unknown>,
  const InputName extends string = string,
  const OutputName extends string = string,
>(definition: StageDefinition<Schema, InputName, OutputName>): StageDefinition<Schema, InputName, OutputName> {
  return definition;
}
