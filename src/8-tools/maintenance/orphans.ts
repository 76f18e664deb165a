import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { Refusal } from '../../1-base/errors.js';
import { DEFAULT_STORE } from '../../3-pipeline/invocation.js';
import type { RunRecord } from '../../4-store/runs.js';
import type { Store } from '../../4-store/store.js';
import { compilePipeline } from '../../6-plan/compile/index.js';

/** The stages in a store that none of the files which have run there would store today. Where that is in doubt, none. */
export async function orphansOf(store: Store, runs: readonly RunRecord[], project: string): Promise<string[]> {
  const stored = new Set<string>();
  const files = [...new Set(runs.map(({ file }) => resolve(project, file)))].filter((file) => existsSync(file));
  try {
    for (const file of files) {
      const { stages } = await compilePipeline(file, { structureOnly: true });
      for (const { name, checkpoint } of stages) if (checkpoint) stored.add(name);
    }
  } catch (error) {
    if (error instanceof Refusal) return [];
    throw error;
  }
  // A store elsewhere may serve another checkout, so a latest checkpoint there goes only once a run has retired it.
  const isOwn = store.root === join(project, DEFAULT_STORE);
  return files.length === 0
    ? []
    : store.stages().filter((name) => !stored.has(name) && (isOwn || !store.latestRecord(name)));
}
