import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { type Digest, digestOfJson, type JsonObject } from '../../../1-base/digest.js';
import { CairnError, Refusal } from '../../../1-base/errors.js';
import { displayPath } from '../../../1-base/paths.js';
import { StageError } from '../../../2-engine/stage-error.js';
import type { Action } from '../../../3-pipeline/model/types.js';
import type { CompileContext } from '../../../3-pipeline/parse/context.js';
import { Dependencies } from '../../../3-pipeline/parse/dependencies.js';
import type { ActionDraft, ActionType } from '../action-type.js';
import type { KindSummary } from '../shared/kind-summary.js';
import { compileUses, reportMisuse } from '../shared/uses.js';
import type { Bundled } from './bundle.js';
import { askModule, runModule, type UserModule } from './client.js';

const MODULE_VERSION = 1;

interface ModuleAction extends Action, UserModule {
  readonly declaresColumns: boolean;
}

interface Snapshot {
  readonly file: string;
  readonly digest: Digest;
}

/** A user's TypeScript or JavaScript file, which runs in a process of its own. */
export const moduleAction: ActionType<ModuleAction, Snapshot> = {
  async compile(draft, context) {
    const { options, definition, inputs, tracked } = compileUses(draft, context);
    const file = resolve(context.substitute.base, draft.entry.uses ?? '');
    const loaded = context.structureOnly ? undefined : await loadModule(file, options, draft, context);
    const { bundle = '', code = {}, declaresColumns = false } = loaded ?? {};
    return {
      action: { type: 'module', sideEffects: true, file, bundle, options, declaresColumns },
      identity: { kind: 'module', version: MODULE_VERSION, definition, params: {}, code },
      inputs,
      tracked,
    };
  },

  async declare(action, { setup, inputs, env, signal }) {
    if (!action.declaresColumns) return undefined;
    return (await askModule({ ...action, env }, { type: 'declare', setup, inputs, threads: 1 }, signal)).columns;
  },

  execute(action, context) {
    const { setup, inputs, env, engine } = context;
    // Its process has an engine of its own, which gets a share of the memory.
    const memoryBytes = engine.memoryBytes && engine.memoryBytes / engine.jobs;
    return runModule({ ...action, env }, { setup, inputs, threads: engine.threads, memoryBytes }, context);
  },

  // Links, aliases, manifests and new files all steer imports, so only bundling again can tell where they lead now.
  isCodeUnchanged: async ({ file, digest }) => digestOfJson(await bundle(file, new Dependencies())) === digest,
};

async function bundle(file: string, dependencies: Dependencies): Promise<Bundled> {
  return (await import('./bundle.js')).bundleModule(file, dependencies);
}

/** Bundles the module and asks it about itself and these options. Undefined where that fails, which is reported. */
async function loadModule(
  file: string,
  options: JsonObject,
  draft: ActionDraft,
  context: CompileContext,
): Promise<(Bundled & Pick<KindSummary, 'declaresColumns'>) | undefined> {
  const at = [...draft.path, 'uses'];
  try {
    if (!existsSync(file)) throw new Refusal(`there is no file ${displayPath(file)}`);
    const bundled = await bundle(file, context.dependencies);
    const snapshot: Snapshot = { file, digest: digestOfJson(bundled) };
    context.dependencies.addCode('module', snapshot);
    const summary = await summarizeModule({ file, bundle: bundled.bundle, options, env: draft.env });
    reportMisuse(summary, draft, context);
    for (const label of bundled.opaque) {
      const message = `${label} loads code by a computed name or its own require, and an edit to that code wouldn't rerun the stage`;
      context.warnOfUnkeyed(draft, message, at);
    }
    return { ...bundled, declaresColumns: summary.declaresColumns };
  } catch (error) {
    context.faults.absorb(error, at);
    return undefined;
  }
}

/** Throws a Refusal for a module that can't be loaded. */
async function summarizeModule(module: UserModule): Promise<KindSummary> {
  try {
    const { summary } = await askModule(module, { type: 'summarize' });
    if (!summary) throw new Error('the module host gave no summary');
    return summary;
  } catch (error) {
    if (error instanceof StageError) throw new Refusal({ message: error.message, hint: error.details.hint });
    throw error instanceof CairnError ? new Refusal(error.diagnostics) : error;
  }
}
