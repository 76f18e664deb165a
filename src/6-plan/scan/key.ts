import { digestOfJson, shortDigest } from '../../1-base/digest.js';
import type { KeyRecord } from '../../4-store/records.js';

/** Stands in a key record for the content of a table that isn't computed yet. */
export const PENDING = 'pending';

/** Its fields are listed, so that the order in which a record was put together can never change a key. */
export function keyOf({ kind, version, definition, params, code, folded, sources, inputs, sample }: KeyRecord): string {
  const foldedFields = Object.entries(folded).map(([name, each]) => [name, each.version, each.definition, each.params]);
  return shortDigest(
    digestOfJson([kind, version, definition, params, code, foldedFields, sources, inputs, sample ?? null]),
  );
}
