import type PQueue from 'p-queue';
import type { Workshop } from '../../2-engine/duckdb/lazy-engine.js';
import type { Invocation } from '../../3-pipeline/invocation.js';
import type { Emit } from '../../4-store/events.js';
import type { Forecast } from '../../6-plan/plan.js';
import type { Survey } from '../../6-plan/scan/dependency-scan.js';
import type { Executor } from '../build/request.js';

/** What a run has from its start. */
export interface RunScope extends Workshop {
  readonly runId: string;
  readonly origin: string;
  readonly invocation: Invocation;
  readonly signal: AbortSignal;
}

/** What the stages of one run share. */
export interface RunState extends RunScope {
  readonly survey: Survey;
  /** Given where the plan found nothing to do, so that nothing needs a second look. */
  readonly settled?: Forecast;
  readonly executor: Executor;
  /** Bounds how many tasks are at work. */
  readonly queue: PQueue;
  readonly emit: Emit;
  /** The stages that have failed so far. */
  readonly failed: Set<string>;
}
