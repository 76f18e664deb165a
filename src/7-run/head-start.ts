import { isRemote } from '../3-pipeline/model/structure.js';
import type { Stage } from '../3-pipeline/model/types.js';
import { HastyDisk } from '../4-store/hasty-disk.js';
import { checkpointId } from '../4-store/table.js';
import { type BuildPlan, requireNoFaults } from '../6-plan/plan.js';
import type { CheckReport } from '../6-plan/preflight/index.js';
import { planWithTrace, type TracedPlan } from './noop/detect.js';
import type { RunScope } from './schedule/run-state.js';
import { preflightOf } from './start.js';

// Hashing a large source takes a second for each gigabyte. Meanwhile the run is planned as if the source were new, and
// that plan is looked over, so that a mistake needn't wait for the hash.

/** A run's plan, with its `report` where that is known already. It throws a Refusal for a wrong column, say. */
export async function planWhileHashing(scope: RunScope): Promise<TracedPlan> {
  const disk = new HastyDisk(scope.store, scope.engine.threads, scope.settled?.reads);
  try {
    const guess = await planWithTrace(scope, disk).catch((error) => {
      if (!disk.hasGuessed) throw error;
      return undefined;
    });
    if (guess && !disk.hasGuessed) return guess;
    const report = guess && (await lookOver(scope, guess));
    if (report) requireNoFaults(report.faults);
    await disk.hashed();
    const plan = await planWithTrace(scope);
    return guess && groundsOf(guess) === groundsOf(plan) ? { ...plan, report } : plan;
  } finally {
    await disk.hashed(true);
  }
}

/** Its faults follow from the pipeline and the sources alone, so one that is cached after all can't have any. */
function isSelfContained(stage: Stage): boolean {
  const { action, exports } = stage;
  return !action.sideEffects && !action.source?.keep && !isRemote(stage) && !exports.some(({ remote }) => remote);
}

/** Undefined where it must wait for the real plan. */
async function lookOver(scope: RunScope, guess: BuildPlan): Promise<CheckReport | undefined> {
  const { scan, faults } = guess;
  const used = scan.pipeline.stages.filter((stage) => scan.roleOf(stage) !== 'unselected');
  if (faults.length > 0 || !used.every(isSelfContained)) return undefined;
  // To read the sources whole is a waste if they turn out to be cached.
  const slow = new AbortController();
  const signal = AbortSignal.any([scope.signal, slow.signal]);
  const report = await preflightOf(scope, guess, () => slow.abort(), signal).catch(() => undefined);
  scope.signal.throwIfAborted();
  return slow.signal.aborted ? undefined : report;
}

/** What a plan's preflight goes by. */
function groundsOf({ scan, faults }: BuildPlan): string {
  const results = [...scan.results].map(([stage, { parts }]) => [
    stage,
    parts.map(({ partition, checkpoint }) => [partition, checkpoint && checkpointId(checkpoint)]),
  ]);
  return JSON.stringify([faults, results]);
}
