import { existsSync } from 'node:fs';
import { type Digest, digestOfJson, type JsonObject } from '../../../1-base/digest.js';
import { CairnError, Refusal } from '../../../1-base/errors.js';
import { displayPath } from '../../../1-base/paths.js';
import { StageError } from '../../../2-engine/stage-error.js';
import type { CompileContext } from '../../../3-pipeline/parse/context.js';
import type { Dependencies } from '../../../3-pipeline/parse/dependencies.js';
import type { ActionDraft } from '../action-type.js';
import type { KindSummary } from '../shared/kind-summary.js';
import { reportMisuse } from '../shared/uses.js';
import type { Bundled } from './bundle.js';
import { askModule, type UserModule } from './client.js';

export interface Snapshot {
  readonly file: string;
  readonly digest: Digest;
}

export async function bundle(file: string, dependencies: Dependencies): Promise<Bundled> {
  return (await import('./bundle.js')).bundleModule(file, dependencies);
}

/** A module as one compilation has loaded it. */
interface Loaded {
  readonly bundled: Bundled;
  readonly summary: KindSummary;
  /** Other options that it is given, each with what to do with its verdict on them. */
  readonly others: [JsonObject, (summary: KindSummary) => void][];
}

const loadedModules = new WeakMap<Dependencies, Map<string, Promise<Loaded>>>();

/** Bundles the module and asks it about itself and these options. Undefined where that fails, which is reported. */
export async function loadModule(
  file: string,
  options: JsonObject,
  draft: ActionDraft,
  context: CompileContext,
): Promise<(Bundled & Pick<KindSummary, 'declaresColumns'>) | undefined> {
  const at = [...draft.path, 'uses'];
  const known = loadedModules.get(context.dependencies) ?? new Map<string, Promise<Loaded>>();
  loadedModules.set(context.dependencies, known);
  // What a module exports may follow from its variables. Those of a matrix's cells only set options.
  const key = JSON.stringify([file, draft.entry.env]);
  const earlier = known.get(key);
  const loading = earlier ?? loadFirst({ file, options, env: draft.env }, context);
  known.set(key, loading);
  try {
    const { bundled, summary, others } = await loading;
    if (earlier) others.push([options, (own) => reportMisuse(own, draft, context)]);
    else reportMisuse(summary, draft, context);
    for (const label of bundled.opaque) {
      const message = `${label} loads code by a computed name, its own require or a worker, and an edit to that code wouldn't rerun the stage`;
      context.warnOfUnkeyed(draft, message, at);
    }
    return { ...bundled, declaresColumns: summary.declaresColumns };
  } catch (error) {
    context.faults.absorb(error, at);
    return undefined;
  }
}

/** A matrix may give a module a thousand sets of options, so all but the first are put to it together, at the end. */
async function loadFirst(given: Omit<UserModule, 'bundle'>, context: CompileContext): Promise<Loaded> {
  const { file, options } = given;
  if (!existsSync(file)) throw new Refusal(`there is no file ${displayPath(file)}`);
  const bundled = await bundle(file, context.dependencies);
  const snapshot: Snapshot = { file, digest: digestOfJson(bundled) };
  context.dependencies.addCode('module', snapshot);
  const module = { ...given, bundle: bundled.bundle };
  const [summary] = await summarizeModule(module, [options]);
  if (!summary) throw new Error('the module host gave no summary');
  const others: Loaded['others'] = [];
  context.afterwards(async () => {
    const optionSets = others.map(([each]) => each);
    const summaries = others.length > 0 ? await summarizeModule(module, optionSets) : [];
    for (const [index, each] of summaries.entries()) others[index]?.[1](each);
  });
  return { bundled, summary, others };
}

/** Throws a Refusal for a module that can't be loaded. */
async function summarizeModule(module: UserModule, optionSets: readonly JsonObject[]): Promise<readonly KindSummary[]> {
  try {
    return (await askModule(module, { type: 'summarize', optionSets })).summaries ?? [];
  } catch (error) {
    if (error instanceof StageError) throw new Refusal({ message: error.message, hint: error.details.hint });
    throw error instanceof CairnError ? new Refusal(error.diagnostics) : error;
  }
}
