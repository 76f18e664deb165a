import type { Invocation } from '../../3-pipeline/invocation.js';
import type { BuildPlan } from '../../6-plan/plan.js';
import { DependencyScan, type ScanOptions } from '../../6-plan/scan/dependency-scan.js';
import type { Settled } from '../../6-plan/settled.js';
import type { EarlyRead } from '../build/early-read.js';
import type { BuildContext, BuildResult } from '../build/request.js';
import type { Downloaded } from '../fetch/downloads.js';
import type { SourceFetcher } from '../fetch/fetcher.js';
import { Lookahead } from './lookahead.js';
import type { TaskRun } from './request.js';

/** What a run has from its start. */
export interface RunScope extends BuildContext {
  readonly runId: string;
  readonly origin: string;
  readonly invocation: Invocation;
  readonly signal: AbortSignal;
  /** Set where the pipeline has a remote source. */
  readonly sources?: SourceFetcher;
  /** Set where there is a remote store. */
  readonly downloaded?: Downloaded;
  /** Set where the run follows an edit, and the last run holds for the stages that this doesn't reach. */
  readonly settled?: Settled;
  /** Set where a large source has been read since before it was hashed. */
  readonly early?: EarlyRead;
}

/** What the stages of one run share. */
export interface RunState extends RunScope, TaskRun {
  /** Given where the plan found nothing to do, so that nothing needs a second look. */
  readonly noopPlan?: BuildPlan;
  /** What the plan found, for as long as the run has done nothing that could change it. */
  readonly planned?: BuildPlan['scanned'];
  /** The first attempt at each task, for others that would do the very same. */
  readonly twins: Map<string, Promise<BuildResult | undefined>>;
  /** The stages whose history has been brought up to date. */
  readonly kept: Set<string>;
  /** Set where partitions go on without waiting for their siblings. */
  readonly lookahead?: Lookahead;
}

/** A run's state at its start, with a scan of its own: the plan's went by sources that were still to be fetched. */
export function runState(given: Omit<RunState, 'scan' | 'kept' | 'lookahead'>, options: ScanOptions): RunState {
  const kept = new Set<string>();
  const lookahead = given.executor.looksAhead ? new Lookahead(() => state) : undefined;
  const scan = new DependencyScan(given.pipeline, given.store, {
    ...options,
    preview: undefined,
    isKept: (stage) => kept.has(stage),
    isUnderWay: lookahead && ((task) => lookahead.has(task)),
  });
  const state: RunState = { ...given, scan, kept, lookahead };
  return state;
}
