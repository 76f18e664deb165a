import { z } from 'zod';
import type { JsonObject } from '../../../1-base/digest.js';
import type { StageDefinition } from '../../../2-engine/stage-api/types.js';
import { type SchemaFault, validate } from '../../../3-pipeline/parse/schema-faults.js';

/** What the compiler needs to know of a kind. It is JSON, since a user's module is asked in a process of its own. */
export interface KindSummary {
  readonly version: number;
  readonly inputs?: readonly string[];
  readonly outputs?: readonly string[];
  readonly declaresColumns: boolean;
  readonly optionFaults: readonly SchemaFault[];
}

/** `siblings` are keys that may stand beside the options, to suggest for a misspelt one. */
export function summarizeKind(
  kind: StageDefinition,
  options: JsonObject,
  siblings: readonly string[] = [],
): KindSummary {
  let schema = kind.options ?? z.unknown();
  // z.object() would drop a misspelt option without a word.
  if (schema instanceof z.ZodObject && !schema.def.catchall) schema = schema.strict();
  if (schema instanceof z.ZodObject && siblings.length > 0) {
    schema = schema.safeExtend(Object.fromEntries(siblings.map((key) => [key, z.unknown().optional()])));
  }
  const result = validate(schema, options, 'the options');
  return {
    version: kind.version ?? 1,
    inputs: kind.inputs,
    outputs: kind.outputs,
    declaresColumns: kind.columns !== undefined,
    optionFaults: 'faults' in result ? result.faults : [],
  };
}
