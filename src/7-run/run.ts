import { setMaxListeners } from 'node:events';
import { mkdirSync } from 'node:fs';
import PQueue from 'p-queue';
import { type Diagnostic, Refusal } from '../1-base/errors.js';
import { displayPath } from '../1-base/paths.js';
import { timeId } from '../1-base/system/files.js';
import { type Lock, waitForLock } from '../1-base/system/lock.js';
import { LazyEngine, localExecutor, type Workshop } from '../2-engine/duckdb/lazy-engine.js';
import { explainMachineFault } from '../3-pipeline/explain.js';
import type { Invocation } from '../3-pipeline/invocation.js';
import { graphOf } from '../3-pipeline/structure.js';
import type { Pipeline } from '../3-pipeline/types.js';
import type { Emit, RunResult, StageReport } from '../4-store/events.js';
import { type RunRecord, runPaths } from '../4-store/runs.js';
import type { Target } from '../6-plan/loader.js';
import { type Forecast, requireNoFaults } from '../6-plan/plan.js';
import { Survey } from '../6-plan/scan/dependency-scan.js';
import type { Executor } from './build/request.js';
import { Journal } from './log/recorder.js';
import { keepIdleRun, recallIdleRun } from './noop/cache.js';
import { type IdleRun, lookAhead, type Outlook } from './noop/detect.js';
import type { RunScope } from './schedule/run-state.js';
import { Scheduler } from './schedule/scheduler.js';

export interface RunRequest {
  readonly target: Target;
  readonly invocation: Invocation;
  /** The target's pipeline for this invocation, where the caller has loaded it already. */
  readonly pipeline?: Pipeline;
  /** The run that this one goes on with. */
  readonly origin?: string;
  readonly signal?: AbortSignal;
  readonly onEvent?: Emit;
  /** Where to build checkpoints, if not in this process. Called only when something has to be built. */
  readonly connect?: (workshop: Workshop, emit: Emit, signal: AbortSignal) => Promise<Executor>;
}

/** Runs what is selected and out of date. It throws only before the first stage: failures after that are in the result. */
export async function runPipeline(request: RunRequest): Promise<RunResult> {
  const { target, invocation, onEvent } = request;
  const { store } = target;
  const started = new Date();
  const runId = timeId(started);
  const stop = new AbortController();
  const { signal } = stop;
  const forward = (): void => stop.abort(request.signal?.reason);
  request.signal?.throwIfAborted();
  request.signal?.addEventListener('abort', forward);
  setMaxListeners(0, signal);
  store.digests.signal = signal;
  store.digests.refresh();

  const run = { store, invocation, runId, origin: request.origin ?? runId, started, signal };
  const engine = new LazyEngine(invocation, store.layout.temporary);
  let journal: Journal | undefined;
  try {
    const recalled = await recallIdleRun(target, invocation);
    if (recalled) {
      journal = new Journal({ ...run, pipeline: recalled.pipeline }, onEvent);
      return await rest(target, journal, recalled);
    }
    const scope = { ...run, engine, pipeline: request.pipeline ?? (await target.load(invocation.overrides)) };
    signal.throwIfAborted();
    journal = new Journal(scope, onEvent);
    const outlook = await lookAhead(scope);
    const result = outlook.idle
      ? await rest(target, journal, outlook.idle)
      : await work(request, scope, journal, outlook.expected);
    // It only saves time, so it may fail.
    if (result.status === 'succeeded') await prepareNextRun(request, scope, outlook).catch(() => {});
    return result;
  } finally {
    request.signal?.removeEventListener('abort', forward);
    store.digests.signal = undefined;
    await engine.close();
    journal?.close();
  }
}

/** Lets the next run see at a glance that it has nothing to do. */
async function prepareNextRun({ target, origin }: RunRequest, scope: RunScope, before: Outlook): Promise<void> {
  if (scope.invocation.sample !== undefined) return;
  const invocation = { ...scope.invocation, force: false };
  // A run may reuse what it, or the run that it resumes, has computed. The next one may not.
  const outlook =
    before.idle && origin === undefined ? before : await lookAhead({ ...scope, invocation, origin: 'next' });
  keepIdleRun(target, invocation, outlook);
}

/** A run with nothing to do. It takes no lock: only latest checkpoints are touched, which gc leaves. */
async function rest(target: Target, journal: Journal, { stages, selected, events }: IdleRun): Promise<RunResult> {
  await begin(target, stages, () => journal.openIdle());
  journal.start(selected);
  const reports = new Map<string, StageReport>();
  for (const event of events) {
    journal.emit(event);
    if (event.type === 'stage-finished') reports.set(event.report.name, event.report);
  }
  return journal.finish(
    'succeeded',
    stages.flatMap((name) => reports.get(name) ?? []),
  );
}

async function work(request: RunRequest, scope: RunScope, journal: Journal, expected: Forecast): Promise<RunResult> {
  const { pipeline, store, engine, invocation, runId, signal } = scope;
  const { emit } = journal;
  const warnings = await preflight(scope, expected, emit, signal);
  const builds = expected.plan.stages.some(({ status }) => status === 'run' || status === 'maybe');
  const executor = builds && request.connect ? await request.connect(scope, emit, signal) : localExecutor(scope);
  const locks: Lock[] = [];
  try {
    await begin(request.target, graphOf(pipeline).order, async () => {
      const onWait = (): void => emit({ type: 'message', level: 'info', message: 'waiting for cairn gc' });
      locks.push(await store.use({ signal, onWait }));
      locks.push(await waitForLock(runPaths(store, runId).lock, { holder: `run ${runId}`, signal }));
      mkdirSync(store.layout.temporary, { recursive: true });
      journal.open(reusesOf(expected));
    });
    const { options } = expected.survey;
    journal.start(options.selected, warnings);
    const queue = new PQueue({ concurrency: invocation.jobs ?? executor.jobs });
    const survey = new Survey(pipeline, store, options);
    const failed = new Set<string>();
    const stages = withFolded(
      pipeline,
      await new Scheduler({ ...scope, survey, executor, queue, emit, failed }).runAll(),
    );

    const complete = stages.every(({ status }) => status !== 'blocked');
    const status = signal.aborted && !complete ? 'interrupted' : failed.size > 0 ? 'failed' : 'succeeded';
    return journal.finish(status, stages);
  } finally {
    await executor.close();
    // Before the locks go, since it may have spilled into the store.
    await engine.close();
    for (const lock of locks) lock.release();
  }
}

/** A run's first writes. If the store can't take them, the run is refused. */
async function begin(
  { store, loadCache }: Target,
  stages: readonly string[],
  open: () => void | Promise<void>,
): Promise<void> {
  try {
    store.create(stages);
    await open();
    loadCache.save();
  } catch (error) {
    const fault = explainMachineFault(error);
    throw fault
      ? new Refusal({ ...fault, message: `can't write to the store ${displayPath(store.root)}: ${fault.message}` })
      : error;
  }
}

function reusesOf({ survey }: Forecast): RunRecord['reuses'] {
  return [...survey.known].flatMap(([stage, { parts }]) =>
    parts.flatMap(({ checkpoint }) => (checkpoint ? [[stage, checkpoint.record.key] as const] : [])),
  );
}

/** Refuses what is bound to fail, and gives the warnings. */
async function preflight(
  workshop: Workshop,
  expected: Forecast,
  emit: Emit,
  signal: AbortSignal,
): Promise<readonly Diagnostic[]> {
  const { checkForecast } = await import('../6-plan/preflight/index.js');
  const report = await checkForecast(workshop, expected, {
    signal,
    onSlowStep: (message) => emit({ type: 'message', level: 'info', message }),
  });
  requireNoFaults(report.faults);
  return report.warnings;
}

/** A folded stage has run if a stage that reads it has. */
function withFolded(pipeline: Pipeline, reports: readonly StageReport[]): StageReport[] {
  const ran = new Set(reports.filter(({ status }) => status === 'ran').map(({ name }) => name));
  const read = new Set<string>();
  for (const { name, checkpoint, inputs } of pipeline.stages.toReversed()) {
    if (!checkpoint && read.has(name)) ran.add(name);
    if (ran.has(name)) for (const input of Object.values(inputs)) read.add(input);
  }
  return reports.map((report) =>
    report.status === 'cached' && ran.has(report.name) ? { ...report, status: 'ran' } : report,
  );
}
