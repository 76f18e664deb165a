import { setMaxListeners } from 'node:events';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { Refusal } from '../1-base/errors.js';
import { displayPath } from '../1-base/paths.js';
import { type Lock, waitForPassingLock } from '../1-base/system/lock.js';
import { listSome } from '../1-base/text/nearest.js';
import { explainMachineFault } from '../2-engine/machine-fault.js';
import { publishes } from '../3-pipeline/invocation.js';
import type { Emit } from '../4-store/events.js';
import { retire, retiredStages } from '../4-store/retire.js';
import type { RunRecord } from '../4-store/runs.js';
import type { Store } from '../4-store/store.js';
import type { PipelineLoader } from '../6-plan/loader.js';
import { type BuildPlan, requireNoFaults } from '../6-plan/plan.js';
import type { CheckReport } from '../6-plan/preflight/index.js';
import { programId } from '../6-plan/scan/effects.js';
import type { TracedPlan } from './noop/detect.js';
import type { RunScope } from './schedule/run-state.js';

// What a run does before its first stage.

/** Gives `work` a signal of its own, which any number of tasks may listen to, and which also stops the store's hashing. */
export async function withStop<T>(
  store: Store,
  outer: AbortSignal | undefined,
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  const stop = new AbortController();
  const forward = (): void => stop.abort(outer?.reason);
  outer?.throwIfAborted();
  outer?.addEventListener('abort', forward);
  setMaxListeners(0, stop.signal);
  store.digests.signal = stop.signal;
  try {
    store.digests.refresh();
    return await work(stop.signal);
  } finally {
    outer?.removeEventListener('abort', forward);
    store.digests.signal = undefined;
  }
}

/** A run's first writes. If the store can't take them, the run is refused. */
export async function begin(
  { store, compileCache }: PipelineLoader,
  stages: readonly string[],
  open: () => void | Promise<void>,
): Promise<void> {
  try {
    store.create(stages);
    await open();
    compileCache.save();
  } catch (error) {
    const fault = explainMachineFault(error);
    throw fault
      ? new Refusal({ ...fault, message: `can't write to the store ${displayPath(store.root)}: ${fault.message}` })
      : error;
  }
}

/** Keeps gc away, and readies the folder that the engine spills into. */
export async function useStore({ store, signal }: Pick<RunScope, 'store' | 'signal'>, emit: Emit): Promise<Lock> {
  const onWait = (): void => emit({ type: 'message', level: 'info', message: 'waiting for cairn gc' });
  const lock = await store.use({ signal, onWait });
  try {
    mkdirSync(store.layout.temporary, { recursive: true });
  } catch (error) {
    lock.release();
    throw error;
  }
  return lock;
}

export function neededStages({ scan }: BuildPlan): string[] {
  return scan.pipeline.stages
    .filter((stage) => stage.neededFor && scan.roleOf(stage) !== 'unselected')
    .map(({ name }) => name);
}

/** What a needed program leaves outside the store is the same place for every run, so runs that rely on it take turns. */
export async function lockEffects(
  { pipeline, store, runId, signal }: RunScope,
  buildPlan: BuildPlan,
  locks: Lock[],
  emit: Emit,
): Promise<void> {
  const names = new Map(neededStages(buildPlan).map((name) => [programId({ pipeline, store }, name), name]));
  for (const id of [...names.keys()].sort()) {
    const onWait = (holder: string): void =>
      emit({
        type: 'message',
        level: 'info',
        message: `waiting for ${holder}, which needs what ${names.get(id)} writes`,
      });
    const path = join(store.layout.keyLocks, `${id}.lock`);
    locks.push(await waitForPassingLock(path, { holder: `run ${runId}`, signal, onWait }));
  }
}

export async function retireStages({ scan }: BuildPlan, emit: Emit): Promise<void> {
  const { store, pipeline } = scan;
  const retired = retiredStages(store, pipeline, ({ checkpoint, foldedByRun }) => !checkpoint && !foldedByRun);
  for (const stage of retired) await retire(store, stage);
  const message = `the pipeline no longer stores ${listSome(retired, 5)}: \`cairn gc\` removes what is left`;
  if (retired.length > 0) emit({ type: 'message', level: 'info', message });
}

export function reusesOf({ scan }: BuildPlan): RunRecord['reuses'] {
  return [...scan.results].flatMap(([stage, { parts }]) =>
    parts.flatMap(({ checkpoint }) => (checkpoint ? [[stage, checkpoint.record.key] as const] : [])),
  );
}

/** Refuses what is bound to fail. */
export async function requireRunnable(
  scope: RunScope,
  buildPlan: TracedPlan,
  emit: Emit,
  signal: AbortSignal,
): Promise<CheckReport> {
  const tell = (message: string): void => emit({ type: 'message', level: 'info', message });
  const report = buildPlan.report ?? (await preflightOf(scope, buildPlan, tell, signal));
  requireNoFaults(report.faults);
  return report;
}

export async function preflightOf(
  { engine, invocation }: RunScope,
  buildPlan: BuildPlan,
  onSlowStep: (message: string) => void,
  signal: AbortSignal,
): Promise<CheckReport> {
  const { preflight } = await import('../6-plan/preflight/index.js');
  return preflight(engine, buildPlan, {
    signal,
    offline: invocation.offline,
    exports: publishes(invocation),
    storedMetrics: !invocation.sweep,
    onSlowStep,
  });
}
