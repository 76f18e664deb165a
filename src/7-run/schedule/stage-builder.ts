import { setTimeout as pause } from 'node:timers/promises';
import { CairnError, type Diagnostic } from '../../1-base/errors.js';
import { formatSeconds } from '../../1-base/text/units.js';
import { checkReads, keyedParents, reachOf } from '../../3-pipeline/model/structure.js';
import type { Stage } from '../../3-pipeline/model/types.js';
import type { MessageLevel } from '../../4-store/events.js';
import type { CheckResult } from '../../4-store/run-result.js';
import type { Checkpoint, Table } from '../../4-store/table.js';
import type { PlannedTask } from '../../6-plan/scan/decide.js';
import type { ScannedStage } from '../../6-plan/scan/dependency-scan.js';
import type { StageResult, Task } from '../../6-plan/scan/tasks.js';
import { BuildFailure, type BuildResult } from '../build/request.js';
import type { RunState } from './run-state.js';

const LONGEST_RETRY_DELAY_MS = 300_000;
/** How often a stage starts again because its source was edited meanwhile. */
const MOST_RESTARTS = 2;
/** One odd file shouldn't stop the other partitions; a mistake that fails them all should. */
const MOST_FAILED_PARTITIONS = 10;

/** The stored tables that a stage and its checks read. */
function tablesFor({ pipeline, scan }: Pick<RunState, 'pipeline' | 'scan'>, stage: Stage): Map<string, Table> {
  const whole = keyedParents({
    ...stage,
    inputs: Object.fromEntries(Object.entries(stage.inputs).filter(([, name]) => !stage.each.includes(name))),
  });
  const { stored } = reachOf(pipeline, [...whole, ...stage.checks.flatMap((check) => checkReads(stage, check))]);
  return new Map(
    stored.flatMap((name) => {
      const table = scan.tableOf(name);
      return table ? [[name, table] as const] : [];
    }),
  );
}

/** Gets each task of one stage its checkpoint, and keeps count. */
export class StageBuilder {
  /** The partitions that this run computed. */
  readonly computed = new Set<string | undefined>();
  readonly failedPartitions: string[] = [];
  readonly errors: Diagnostic[] = [];
  readonly checks: CheckResult[] = [];
  startedAt: Date | undefined;
  private readonly fractions = new Map<string | undefined, number>();
  private done = 0;
  private rows = 0;
  private readonly due: number;
  private readonly tables: ReadonlyMap<string, Table>;

  constructor(
    private readonly run: RunState,
    private readonly stage: Stage,
    private readonly scanned: ScannedStage,
  ) {
    this.due = scanned.tasks.filter(({ status }) => status !== 'cached').length;
    this.tables = tablesFor(run, stage);
  }

  parts(): Promise<StageResult['parts']> {
    return Promise.all(
      this.scanned.tasks.map(async (each) => ({
        partition: each.task.partition,
        checkpoint: await this.checkpointOf(each),
      })),
    );
  }

  private async checkpointOf({ task, checkpoint }: PlannedTask): Promise<Checkpoint | undefined> {
    if (checkpoint || task.key === undefined) return checkpoint;
    const { emit, signal } = this.run;
    const { partition } = task;
    const clock = { started: 0 };
    let built: BuildResult | undefined;
    try {
      built = await this.buildWithRetries(task, clock);
      if (!built) return undefined;
      if (!built.reused) this.computed.add(partition);
    } catch (error) {
      if (signal.aborted) return undefined;
      if (!(error instanceof CairnError)) throw error;
      this.fail(error, partition);
    }
    if (partition === undefined) return built?.checkpoint;
    const rows = built?.checkpoint.record.rows ?? null;
    const status = !built ? 'failed' : built.reused ? 'cached' : 'ran';
    emit({
      type: 'partition-finished',
      stage: this.stage.name,
      partition,
      status,
      rows,
      seconds: (performance.now() - clock.started) / 1000,
    });
    this.fractions.delete(partition);
    this.done++;
    this.rows += rows ?? 0;
    this.reportProgress();
    return built?.checkpoint;
  }

  private fail(error: CairnError, partition: string | undefined): void {
    const prefix = partition === undefined ? '' : `${partition}: `;
    this.errors.push(...error.diagnostics.map((each) => ({ ...each, message: prefix + each.message })));
    if (error instanceof BuildFailure) this.checks.push(...error.checks.map((check) => ({ ...check, partition })));
    if (partition !== undefined) this.failedPartitions.push(partition);
  }

  /** Undefined where the run stopped before the task's turn came. */
  private async buildWithRetries(first: Task, clock: { started: number }): Promise<BuildResult | undefined> {
    const { stage, run } = this;
    let task = first;
    for (let retries = 0, restarts = 0; ; ) {
      const mayRetry = retries < stage.retries;
      const mayRestart = restarts < MOST_RESTARTS;
      const isLast = (error: unknown): boolean =>
        !(error instanceof BuildFailure) ||
        !(error.kind === 'source-changed' ? mayRestart : error.kind === 'error' && mayRetry);
      try {
        return await run.queue.add(() =>
          this.attempt(task, retries + restarts === 0, clock).catch((error: unknown) => {
            // Noted before the slot is free, or the next stage in line would start after all.
            if (isLast(error) && !run.signal.aborted) run.failed.add(stage.name);
            throw error;
          }),
        );
      } catch (error) {
        if (!(error instanceof BuildFailure) || isLast(error)) throw error;
        if (error.kind === 'source-changed') {
          restarts++;
          this.say('warn', `${error.message}; starting again`, task);
          const [again] = (await run.scan.scanStage(stage, task.partition)).tasks;
          if (!again) throw error;
          task = again.task;
        } else {
          const delay = Math.min(
            Math.max(LONGEST_RETRY_DELAY_MS, stage.retryDelayMs),
            stage.retryDelayMs * 2 ** retries++,
          );
          this.say(
            'warn',
            `${error.message}; retry ${retries} of ${stage.retries} in ${formatSeconds(delay / 1000)}`,
            task,
          );
          await pause(delay, undefined, { signal: run.signal });
        }
      }
    }
  }

  private async attempt(task: Task, isFirst: boolean, clock: { started: number }): Promise<BuildResult | undefined> {
    const { executor, signal, invocation, failed, origin, runId, emit } = this.run;
    const { name, partitioned } = this.stage;
    const stopped = failed.size > (failed.has(name) ? 1 : 0) && !this.startedAt;
    const hopeless = this.failedPartitions.length >= MOST_FAILED_PARTITIONS;
    if (signal.aborted || task.key === undefined || (isFirst && !invocation.keepGoing && (stopped || hopeless)))
      return undefined;
    if (!this.startedAt)
      emit({
        type: 'stage-started',
        stage: name,
        reason: this.scanned.reason,
        partitions: partitioned ? this.due : undefined,
      });
    this.startedAt ??= new Date();
    clock.started ||= performance.now();
    const request = {
      task: { ...task, key: task.key },
      tables: this.tables,
      policy: { force: invocation.force ?? false, origin },
      runId,
    };
    return executor.build(request, {
      signal,
      message: (level, text) => this.say(level, text, task),
      progress: (fraction) => {
        this.fractions.set(task.partition, fraction);
        this.reportProgress();
      },
    });
  }

  private say(level: MessageLevel, message: string, { partition }: Task): void {
    this.run.emit({ type: 'message', level, stage: this.stage.name, partition, message });
  }

  private reportProgress(): void {
    const fraction = [...this.fractions.values()].reduce((sum, each) => sum + each, this.done) / this.due;
    const counts = this.stage.partitioned ? { rows: this.rows, partitionsDone: this.done } : {};
    this.run.emit({ type: 'stage-progress', stage: this.stage.name, fraction, ...counts });
  }
}
