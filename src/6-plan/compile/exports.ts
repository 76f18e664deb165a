import { asList } from '../../1-base/collections.js';
import type { Export } from '../../3-pipeline/model/types.js';
import type { CompileContext } from '../../3-pipeline/parse/context.js';
import type { StageDraft } from '../../3-pipeline/parse/schema.js';
import { DESTINATIONS } from '../../5-adapters/destinations/index.js';

export async function exportsOf({ entry, path }: StageDraft, context: CompileContext): Promise<Export[]> {
  const exports: Export[] = [];
  for (const [index, item] of context.structureOnly ? [] : asList(entry.export).entries()) {
    const at = Array.isArray(entry.export) ? [...path, 'export', index] : [...path, 'export'];
    const destination = await DESTINATIONS.loadFirst(({ accepts }) => accepts(item, context));
    const compiled = destination.compile(item, at, context);
    if (compiled) exports.push(compiled);
  }
  return exports;
}
