import PQueue from 'p-queue';
import { timeId } from '../1-base/system/files.js';
import { type Lock, waitForLock } from '../1-base/system/lock.js';
import { LazyEngine } from '../2-engine/duckdb/lazy-engine.js';
import type { Invocation } from '../3-pipeline/invocation.js';
import { graphOf, isRemote } from '../3-pipeline/model/structure.js';
import type { Pipeline } from '../3-pipeline/model/types.js';
import { type Emit, warnerOf } from '../4-store/events.js';
import type { RunResult, StageReport } from '../4-store/run-result.js';
import { runPaths } from '../4-store/runs.js';
import { noteOlderPipelines } from '../4-store/shared.js';
import { openRemote } from '../5-adapters/caches/index.js';
import type { PipelineLoader } from '../6-plan/loader.js';
import type { BuildPlan } from '../6-plan/plan.js';
import { type Executor, localExecutor } from './build/executor.js';
import type { BuildContext } from './build/request.js';
import { buildsAnything, conduct } from './conduct.js';
import type { SourceFetcher } from './fetch/fetcher.js';
import { planWhileHashing } from './head-start.js';
import { RunRecorder } from './log/recorder.js';
import { forgetNoopRun, IdleRun, saveNoopRun } from './noop/cache.js';
import { type NoopRun, planWithTrace, type TracedPlan } from './noop/detect.js';
import { planAndFetch } from './prepare.js';
import type { RunScope } from './schedule/run-state.js';
import { begin, lockEffects, requireRunnable, retireStages, reusesOf, useStore, withStop } from './start.js';

export interface RunRequest {
  readonly loader: PipelineLoader;
  readonly invocation: Invocation;
  /** The loader's pipeline for this invocation, where the caller has loaded it already. */
  readonly pipeline?: Pipeline;
  /** The run that this one goes on with. */
  readonly origin?: string;
  readonly signal?: AbortSignal;
  readonly onEvent?: Emit;
  /** Where to build checkpoints, if not in this process. Called only when something has to be built. */
  readonly connect?: (context: BuildContext, emit: Emit, signal: AbortSignal) => Promise<Executor>;
}

/** With more, planning again would cost as much as it could save the next run, which may well have a new file. */
const MOST_PARTITIONS_REPLANNED = 2000;

/** Runs what is selected and out of date. It throws only before the first stage: failures after that are in the result. */
export function runPipeline(request: RunRequest): Promise<RunResult> {
  return withStop(request.loader.store, request.signal, (signal) => runUntil(signal, request));
}

async function runUntil(signal: AbortSignal, request: RunRequest): Promise<RunResult> {
  const { loader, invocation, onEvent } = request;
  const { store } = loader;
  const started = new Date();
  const runId = timeId(started);
  const ended = new AbortController();

  const run = { store, invocation, runId, origin: request.origin ?? runId, started, signal };
  const engine = new LazyEngine(invocation, store.layout.temporary);
  let recorder: RunRecorder | undefined;
  let sources: SourceFetcher | undefined;
  let earlyLock: Lock | undefined;
  let early: RunScope['early'];
  try {
    const idle = new IdleRun(loader, invocation);
    const saved = await idle.repeated();
    if (saved) {
      recorder = new RunRecorder({ ...run, pipeline: saved.pipeline }, onEvent);
      return await replay(loader, recorder, saved);
    }
    if (!request.connect) await idle.warmUp(ended.signal);
    const pipeline = request.pipeline ?? (await loader.load(invocation));
    signal.throwIfAborted();
    recorder = new RunRecorder({ ...run, pipeline }, onEvent);
    if (pipeline.stages.some(isRemote))
      sources = new (await import('./fetch/fetcher.js')).SourceFetcher({ ...run, engine }, recorder.emit);
    const { emit } = recorder;
    const remote = await openRemote(
      invocation,
      signal,
      warnerOf(emit),
      invocation.push || request.connect !== undefined,
    );
    const given = { ...run, engine, pipeline, sources, remote, settled: await idle.settledIn(pipeline) };
    const holdStore = async (): Promise<void> => {
      earlyLock = await useStore(run, emit);
    };
    const holdToRead = (): Promise<void> => begin(loader, graphOf(pipeline).order, holdStore);
    const { scope, plan } = await (remote || sources
      ? planAndFetch(loader, given, emit, holdStore)
      : planWhileHashing(given, request.connect ? undefined : holdToRead));
    early = scope.early;
    const result = plan.noop ? await replay(loader, recorder, plan.noop) : await build(request, scope, recorder, plan);
    // It only saves time, so it may fail.
    if (result.status === 'succeeded') await saveTrace(request, scope, plan).catch(() => {});
    return result;
  } finally {
    ended.abort();
    await early?.close();
    await engine.close();
    recorder?.close();
    earlyLock?.release();
    await sources?.sweep().catch(() => {});
  }
}

/** Lets the next run see at a glance that it has nothing to do. */
async function saveTrace({ loader, origin }: RunRequest, scope: RunScope, before: TracedPlan): Promise<void> {
  const { confidential, stages } = scope.pipeline;
  const asksOthers = stages.some(
    (stage) =>
      isRemote(stage) || stage.exports.some(({ remote }) => remote) || (scope.remote && stage.action.source?.keep),
  );
  if (scope.invocation.sample !== undefined || confidential || asksOthers || scope.downloaded?.left.size) return;
  const partitions = [...before.scanned.values()].reduce((total, { tasks }) => total + tasks.length - 1, 0);
  if (!before.noop && partitions > MOST_PARTITIONS_REPLANNED) return forgetNoopRun(loader);
  const invocation = { ...scope.invocation, force: false };
  // A run may reuse what it, or the run that it resumes, has computed. The next one may not.
  const plan =
    before.noop && origin === undefined ? before : await planWithTrace({ ...scope, invocation, origin: 'next' });
  saveNoopRun(loader, invocation, plan);
}

/** A run with nothing to do. It takes no lock: only latest checkpoints are touched, which gc leaves. */
async function replay(
  loader: PipelineLoader,
  recorder: RunRecorder,
  { stages, selected, events }: NoopRun,
): Promise<RunResult> {
  await begin(loader, stages, () => recorder.openNoop());
  recorder.start(selected);
  const reports = new Map<string, StageReport>();
  for (const event of events) {
    recorder.emit(event);
    if (event.type === 'stage-finished') reports.set(event.report.name, event.report);
  }
  return recorder.finish(
    'succeeded',
    stages.flatMap((name) => reports.get(name) ?? []),
  );
}

async function build(
  request: RunRequest,
  scope: RunScope,
  recorder: RunRecorder,
  buildPlan: BuildPlan,
): Promise<RunResult> {
  const { pipeline, store, engine, invocation, runId, signal } = scope;
  const { emit } = recorder;
  const { warnings } = await requireRunnable(scope, buildPlan, emit, signal);
  const builds = buildsAnything(buildPlan);
  const executor =
    builds && request.connect ? await request.connect(scope, emit, signal) : localExecutor(scope, scope.early);
  const locks: Lock[] = [];
  try {
    await begin(request.loader, graphOf(pipeline).order, async () => {
      locks.push(await useStore(scope, emit));
      locks.push(await waitForLock(runPaths(store, runId).lock, { holder: `run ${runId}`, signal }));
      await lockEffects(scope, buildPlan, locks, emit);
      recorder.enrol(reusesOf(buildPlan));
      recorder.openLog();
      noteOlderPipelines(store.root);
    });
    recorder.start(buildPlan.scan.options.selected, warnings);
    if (invocation.sample === undefined) await retireStages(buildPlan, emit);
    const queue = new PQueue({ concurrency: invocation.jobs ?? executor.jobs });
    return await conduct(scope, recorder, buildPlan, { executor, queue, twins: new Map() });
  } finally {
    await scope.early?.close();
    await executor.close();
    // Before the locks go, since it may have spilled into the store.
    await engine.close();
    for (const lock of locks) lock.release();
  }
}
