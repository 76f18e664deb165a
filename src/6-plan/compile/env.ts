import { resolve } from 'node:path';
import { type JsonObject, sortedByKey } from '../../1-base/digest.js';
import type { Env, TrackedPath } from '../../3-pipeline/model/types.js';
import type { CompileContext } from '../../3-pipeline/parse/context.js';
import type { StageDraft } from '../../3-pipeline/parse/schema.js';

/** A stage's variables as they are set and as they are keyed, and the files that they name. */
export function envOf(
  { entry, path }: StageDraft,
  { substitute, faults }: CompileContext,
): { env?: Env; keyed?: JsonObject; tracked: TrackedPath[] } {
  const env: Record<string, string> = {};
  const keyed: Record<string, string> = {};
  const tracked: TrackedPath[] = [];
  for (const [name, written] of Object.entries(sortedByKey(entry.env ?? {}))) {
    const at = [...path, 'env', name];
    const value = String(substitute.value(written, at));
    if (!/^[^=\0]+$/.test(name)) faults.atKey(at, `"${name}" can't name a variable`);
    if (value.includes('\0')) faults.atValue(at, "a variable can't hold a null character");
    const inKey = substitute.keyed(written, at);
    env[name] = value;
    keyed[name] = String(inKey.value);
    const named: TrackedPath = { label: value, path: resolve(substitute.base, value), ifFile: true, at };
    tracked.push(...(inKey.tracked.length > 0 ? inKey.tracked : [named]));
  }
  return tracked.length === 0 ? { tracked } : { env, keyed, tracked };
}
