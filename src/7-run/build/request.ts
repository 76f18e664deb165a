import { CairnError, type Diagnostic } from '../../1-base/errors.js';
import type { MessageLevel } from '../../4-store/events.js';
import type { Checkpoint, Table } from '../../4-store/table.js';
import type { CheckResult } from '../../6-plan/data-checks/memo.js';
import type { Demand } from '../../6-plan/scan/decide.js';
import type { Unit } from '../../6-plan/scan/tasks.js';

/** One checkpoint to build. */
export interface Task {
  readonly unit: Unit & { readonly key: string };
  /** The stored tables that the stage and its checks read whole. */
  readonly tables: ReadonlyMap<string, Table>;
  readonly demand: Required<Demand>;
  readonly runId: string;
}

export interface TaskWatch {
  readonly signal: AbortSignal;
  progress(fraction: number): void;
  message(level: MessageLevel, text: string): void;
}

export interface Built {
  readonly checkpoint: Checkpoint;
  /** Someone else had built it by the time the task got its lock. */
  readonly reused: boolean;
}

/** Where tasks run. It rejects with a TaskFailure, or with the signal's reason. */
export interface Executor {
  /** How many tasks to hand over at once, unless the user says. */
  readonly jobs: number;
  build(task: Task, watch: TaskWatch): Promise<Built>;
  close(): Promise<void>;
}

/**
 * - `error` may pass, so `retries` applies.
 * - `final` would only happen again: a failed check, a damaged input.
 * - `source-changed`: a file in the key was edited meanwhile, so the task needs a new key.
 */
export type FailureKind = 'error' | 'final' | 'source-changed';

export class TaskFailure extends CairnError {
  constructor(
    readonly kind: FailureKind,
    problem: string | Diagnostic | readonly Diagnostic[],
    readonly checks: readonly CheckResult[] = [],
  ) {
    super(problem);
  }
}
