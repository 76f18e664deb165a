import { existsSync } from 'node:fs';
import type { JsonObject } from '../../../1-base/digest.js';
import { CairnError, Refusal } from '../../../1-base/errors.js';
import { displayPath } from '../../../1-base/paths.js';
import { StageError } from '../../../2-engine/stage-error.js';
import type { Dependencies } from '../../../3-pipeline/parse/dependencies.js';
import type { KindSummary } from '../kinds/summary.js';
import type { Bundled } from './bundle.js';
import { askModule } from './client.js';

/** Bundles a user's module and asks it about itself and these options. Throws a Refusal. */
export async function loadModule(
  file: string,
  options: JsonObject,
  dependencies: Dependencies,
): Promise<Bundled & { summary: KindSummary }> {
  if (!existsSync(file)) throw new Refusal(`there is no file ${displayPath(file)}`);
  const bundled = await dependencies.module(file);
  try {
    const { summary } = await askModule({ file, bundle: bundled.bundle, options }, { type: 'summarize' });
    if (!summary) throw new Error('the module host gave no summary');
    return { ...bundled, summary };
  } catch (error) {
    if (error instanceof StageError) throw new Refusal({ message: error.message, hint: error.details.hint });
    throw error instanceof CairnError ? new Refusal(error.diagnostics) : error;
  }
}
