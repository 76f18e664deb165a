import type { Diagnostic } from '../1-base/errors.js';
import type { Preview } from '../2-engine/format-table.js';
import type { CheckResult } from '../6-plan/data-checks/memo.js';
import type { PartRef } from './records.js';

/** In a run of more stages, a line for each that is simply reused would bury the rest. The run's record has them all. */
export const MOST_LISTED = 100;

export type RunStatus = 'succeeded' | 'failed' | 'interrupted';

/** `blocked` didn't run, or didn't finish, because of a failure or an interruption. */
export type StageStatus = 'ran' | 'cached' | 'held' | 'failed' | 'blocked' | 'unselected';

export interface StageReport {
  readonly name: string;
  readonly status: StageStatus;
  /** Why it ran, or why it didn't. */
  readonly reason: string;
  readonly rows: number | null;
  readonly seconds: number;
  /** The absolute paths of its Parquet files. */
  readonly files: readonly string[];
  readonly partitions?: { readonly ran: number; readonly cached: number };
  readonly failedPartitions?: readonly string[];
  readonly bytes?: number;
  readonly startedAt?: string;
  /** Its checkpoints' records in the store. */
  readonly parts?: readonly PartRef[];
  readonly checks?: readonly CheckResult[];
  readonly exports?: readonly { readonly path: string; readonly written: boolean }[];
  readonly errors?: readonly Diagnostic[];
  readonly warnings?: readonly Diagnostic[];
}

export interface RunResult {
  readonly runId: string;
  readonly status: RunStatus;
  readonly seconds: number;
  readonly stages: readonly StageReport[];
}

export type MessageLevel = 'debug' | 'info' | 'warn';

/** All that a run has to say. The terminal, the log and the page each render these. */
export type RunEvent =
  | {
      readonly type: 'run-started';
      readonly runId: string;
      readonly pipeline: string;
      readonly stages: readonly string[];
    }
  | { readonly type: 'stage-started'; readonly stage: string; readonly reason: string; readonly partitions?: number }
  /** `rows` counts the partitions that are done. */
  | {
      readonly type: 'stage-progress';
      readonly stage: string;
      readonly fraction: number;
      readonly rows?: number;
      readonly partitionsDone?: number;
    }
  | {
      readonly type: 'partition-finished';
      readonly stage: string;
      readonly partition: string;
      readonly status: 'ran' | 'cached' | 'failed';
      readonly rows: number | null;
      readonly seconds: number;
    }
  | ({
      readonly type: 'message';
      readonly level: MessageLevel;
      readonly stage?: string;
      readonly partition?: string;
    } & Diagnostic)
  | { readonly type: 'stage-finished'; readonly report: StageReport }
  /** The rows that `show:` asks for. They are left out of the log. */
  | { readonly type: 'stage-shown'; readonly stage: string; readonly preview: Preview }
  | { readonly type: 'run-finished'; readonly status: RunStatus; readonly seconds: number };

export type Emit = (event: RunEvent) => void;
