import PQueue from 'p-queue';
import { localExecutor } from '../../2-engine/duckdb/lazy-engine.js';
import type { RunEvent } from '../../4-store/events.js';
import { isLatest } from '../../4-store/latest.js';
import { type Evidence, Witness } from '../../4-store/recording-disk.js';
import { Store } from '../../4-store/store.js';
import { type Forecast, forecast } from '../../6-plan/plan.js';
import { isFinished } from '../schedule/finish.js';
import type { RunScope } from '../schedule/run-state.js';
import { Scheduler } from '../schedule/scheduler.js';

/** A run that computes nothing and changes nothing. */
export interface IdleRun {
  /** All of the pipeline's, in order. */
  readonly stages: readonly string[];
  readonly selected: readonly string[];
  /** What its stages have to say. */
  readonly events: readonly RunEvent[];
}

export interface Outlook {
  readonly expected: Forecast;
  /** Set where there is nothing to do. */
  readonly idle?: IdleRun;
  /** What `idle` follows from. */
  readonly evidence?: Evidence;
}

/** Finds what a run would have to do. */
export async function lookAhead(scope: RunScope): Promise<Outlook> {
  const { pipeline, store, invocation, origin } = scope;
  const witness = new Witness(store.digests);
  const expected = await forecast(pipeline, new Store(store.root, store.pipeline, witness), invocation, origin);
  const idle = (await isSettled(expected)) ? await rehearse(scope, expected) : undefined;
  return { expected, idle, evidence: idle && witness.evidence };
}

async function isSettled({ survey, faults, assessed }: Forecast): Promise<boolean> {
  if (faults.length > 0 || survey.options.sample !== undefined) return false;
  for (const stage of survey.pipeline.stages) {
    const role = survey.roleOf(stage);
    if (!stage.checkpoint || (role !== 'selected' && role !== 'held')) continue;
    const table = survey.tableOf(stage.name);
    if (!table) return false;
    const done =
      role === 'held'
        ? isLatest(survey.store, table)
        : await isFinished(survey, stage, table, assessed.get(stage.name)?.latest);
    if (!done) return false;
  }
  return true;
}

/** Goes through the stages as any run does, so that it says the same. Undefined where something got in the way. */
async function rehearse(scope: RunScope, expected: Forecast): Promise<IdleRun | undefined> {
  const { survey } = expected;
  const events: RunEvent[] = [];
  const failed = new Set<string>();
  const reports = await new Scheduler({
    ...scope,
    store: survey.store,
    survey,
    settled: expected,
    executor: localExecutor(scope),
    queue: new PQueue(),
    emit: (event) => events.push(event),
    failed,
  }).runAll();
  if (failed.size > 0 || scope.signal.aborted) return undefined;
  return { stages: reports.map(({ name }) => name), selected: survey.options.selected, events };
}
