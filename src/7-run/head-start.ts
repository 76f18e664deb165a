import { isRemote } from '../3-pipeline/model/structure.js';
import type { Stage } from '../3-pipeline/model/types.js';
import { HastyDisk } from '../4-store/hasty-disk.js';
import { checkpointId } from '../4-store/table.js';
import { type BuildPlan, requireNoFaults } from '../6-plan/plan.js';
import type { CheckReport } from '../6-plan/preflight/index.js';
import type { EarlyRead } from './build/early-read.js';
import { planWithTrace, type TracedPlan } from './noop/detect.js';
import type { RunScope } from './schedule/run-state.js';
import { preflightOf } from './start.js';

// Hashing a large source takes about a second for each gigabyte. Meanwhile the run is planned as if the source were new.
// That plan is looked over, so that a mistake needn't wait for the hash, and then the source is read.

/**
 * A run's plan, and the read that it has started, which the caller must close. It throws a Refusal for a wrong column,
 * say. `holdStore` is called before that read, and without it none is started.
 */
export async function planWhileHashing(
  scope: RunScope,
  holdStore?: () => Promise<void>,
): Promise<{ scope: RunScope; plan: TracedPlan }> {
  const disk = new HastyDisk(scope.store, scope.engine.threads, scope.settled?.reads);
  let early: EarlyRead | undefined;
  try {
    const guess = await planWithTrace(scope, disk).catch((error) => {
      if (!disk.hasGuessed) throw error;
      return undefined;
    });
    if (guess && !disk.hasGuessed) return { scope, plan: guess };
    const report = guess && (await lookOver(scope, guess, disk));
    if (report) requireNoFaults(report.faults);
    if (guess && report && holdStore) early = await readEarly(scope, guess, disk, holdStore);
    await disk.hashed();
    const plan = await planWithTrace(scope);
    if (early && plan.scan.tableOf(early.stage)) await early.close();
    const isAsGuessed = guess && groundsOf(guess) === groundsOf(plan);
    return { scope: { ...scope, early }, plan: isAsGuessed ? { ...plan, report } : plan };
  } catch (error) {
    await early?.close();
    throw error;
  } finally {
    await disk.hashed(true);
  }
}

async function readEarly(
  scope: RunScope,
  { scanned }: BuildPlan,
  disk: HastyDisk,
  holdStore: () => Promise<void>,
): Promise<EarlyRead | undefined> {
  const { invocation, engine, origin, runId, signal } = scope;
  // It takes none of the jobs' slots, and on one thread it would only hold the hashing up.
  if (invocation.jobs !== undefined || engine.threads === 1 || invocation.sample !== undefined) return undefined;
  const task = [...scanned.values()]
    .flatMap(({ tasks }) => tasks.map((planned) => planned.task))
    .find(
      ({ stage, files }) =>
        !stage.eachFile &&
        !stage.matrix &&
        stage.parents.length === 0 &&
        files.some(({ path }) => disk.isGuessed(path)),
    );
  if (task?.key === undefined) return undefined;
  await holdStore();
  const request = { task: { ...task, key: task.key }, tables: new Map(), policy: { force: true, origin }, runId };
  return new (await import('./build/early-read.js')).EarlyRead(scope, request, signal);
}

/** Its faults follow from the pipeline and the sources alone, so one that is cached after all can't have any. */
function isSelfContained(stage: Stage): boolean {
  const { action, exports } = stage;
  return !action.sideEffects && !action.source?.keep && !isRemote(stage) && !exports.some(({ remote }) => remote);
}

/** Undefined where it must wait for the real plan. */
async function lookOver(scope: RunScope, guess: BuildPlan, disk: HastyDisk): Promise<CheckReport | undefined> {
  const { scan, faults } = guess;
  const used = scan.pipeline.stages.filter((stage) => scan.roleOf(stage) !== 'unselected');
  // Which checkpoint a held stage has depends on the real digest.
  const isHeld = used.some((stage) => scan.roleOf(stage) === 'held');
  if (faults.length > 0 || isHeld || !used.every(isSelfContained)) return undefined;
  // To read the sources whole is a waste if they turn out to be cached.
  const slow = new AbortController();
  const signal = AbortSignal.any([scope.signal, slow.signal]);
  const report = await preflightOf(scope, guess, () => slow.abort(), signal).catch(() => undefined);
  scope.signal.throwIfAborted();
  return slow.signal.aborted || !disk.isUndisturbed ? undefined : report;
}

/** What a plan's preflight goes by. */
function groundsOf({ scan, faults }: BuildPlan): string {
  const results = [...scan.results].map(([stage, { parts }]) => [
    stage,
    parts.map(({ partition, checkpoint }) => [partition, checkpoint && checkpointId(checkpoint)]),
  ]);
  return JSON.stringify([faults, results]);
}
