import PQueue from 'p-queue';
import { publishes } from '../../3-pipeline/invocation.js';
import type { Pipeline, PipelineSummary } from '../../3-pipeline/model/types.js';
import type { RunEvent } from '../../4-store/events.js';
import { isLatest } from '../../4-store/latest.js';
import { type DiskTrace, RecordingDisk } from '../../4-store/recording-disk.js';
import { retiredStages } from '../../4-store/retire.js';
import { Store } from '../../4-store/store.js';
import { type BuildPlan, planRun } from '../../6-plan/plan.js';
import type { CheckReport } from '../../6-plan/preflight/index.js';
import type { SourceLister } from '../../6-plan/scan/tasks.js';
import { unaskedList } from '../../6-plan/sources/file-list.js';
import { localExecutor } from '../build/executor.js';
import { isFinished } from '../schedule/finish.js';
import { isFoldedFinished } from '../schedule/folded.js';
import type { RunScope } from '../schedule/run-state.js';
import { Scheduler } from '../schedule/scheduler.js';

/** A run that computes nothing and changes nothing. */
export interface NoopRun {
  readonly pipeline: PipelineSummary;
  /** All of the pipeline's, in order. */
  readonly stages: readonly string[];
  readonly selected: readonly string[];
  /** What its stages have to say. */
  readonly events: readonly RunEvent[];
}

export interface TracedPlan extends BuildPlan {
  /** Set where there is nothing to do. */
  readonly noop?: NoopRun;
  /** All that `noop` follows from on disk. */
  readonly trace?: DiskTrace;
  /** What preflight says of it, where that is known already. */
  readonly report?: CheckReport;
}

/** Plans a run, recording what the planner reads. */
export async function planWithTrace(
  scope: RunScope,
  disk = new RecordingDisk(scope.store.digests, scope.settled?.reads),
): Promise<TracedPlan> {
  const { pipeline, store, invocation, origin, sources, remote, settled } = scope;
  const preview: SourceLister = (stage) =>
    sources?.has(stage.name) ? undefined : unaskedList(stage.action.source.remote);
  const plan = await planRun(pipeline, new Store(store.root, store.pipeline, disk), invocation, {
    origin,
    preview,
    remote,
    settled: settled?.stages,
  });
  const noop =
    publishes(invocation) && !invocation.push && (await isUpToDate(plan)) ? await dryRun(scope, plan) : undefined;
  return { ...plan, noop, trace: noop && disk.trace };
}

async function isUpToDate({ scan, faults, scanned }: BuildPlan): Promise<boolean> {
  if (faults.length > 0) return false;
  if (retiredStages(scan.store, scan.pipeline, (stage) => scan.dropsLatestOf(stage)).length > 0) return false;
  for (const stage of scan.pipeline.stages.filter((each) => !scan.settled(each))) {
    const role = scan.roleOf(stage);
    if (scan.worksOnFolded(stage) && !(await isFoldedFinished(scan, stage))) return false;
    if (!stage.checkpoint || (role !== 'selected' && role !== 'held')) continue;
    const table = scan.tableOf(stage.name);
    if (!table || scanned.get(stage.name)?.tasks.some(({ task }) => task.isUnkept && role === 'selected')) return false;
    const done =
      role === 'held'
        ? isLatest(scan.store, table)
        : await isFinished(scan, stage, table, scanned.get(stage.name)?.latest);
    if (!done) return false;
  }
  return true;
}

/** Goes through the stages as any run does, so that it says the same. Undefined where something got in the way. */
async function dryRun(scope: RunScope, buildPlan: BuildPlan): Promise<NoopRun | undefined> {
  const { scan } = buildPlan;
  const events: RunEvent[] = [];
  const failed = new Set<string>();
  const reports = await new Scheduler({
    ...scope,
    store: scan.store,
    scan,
    noopPlan: buildPlan,
    executor: localExecutor(scope),
    queue: new PQueue(),
    twins: new Map(),
    kept: new Set(),
    emit: (event) => events.push(event),
    failed,
  }).runAll();
  if (failed.size > 0 || scope.signal.aborted) return undefined;
  return {
    pipeline: summaryOf(scope.pipeline),
    stages: reports.map(({ name }) => name),
    selected: scan.options.selected,
    events,
  };
}

function summaryOf({ name, file, project, source, params, warnings }: Pipeline): PipelineSummary {
  return { name, file, project, source, params, warnings };
}
