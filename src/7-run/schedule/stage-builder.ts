import { setTimeout as pause } from 'node:timers/promises';
import { CairnError, type Diagnostic } from '../../1-base/errors.js';
import { listSome } from '../../1-base/text/nearest.js';
import { formatSeconds } from '../../1-base/text/units.js';
import { ofPartition } from '../../3-pipeline/model/partition-name.js';
import { retryDelayMs } from '../../3-pipeline/model/structure.js';
import type { Stage } from '../../3-pipeline/model/types.js';
import type { MessageLevel } from '../../4-store/events.js';
import type { CheckResult } from '../../4-store/run-result.js';
import { checkpointId } from '../../4-store/table.js';
import { type PlannedTask, stageReason } from '../../6-plan/scan/decide.js';
import type { ScannedStage } from '../../6-plan/scan/dependency-scan.js';
import { MissingSource } from '../../6-plan/scan/keyed-files.js';
import { findSummary, isNamedByOthers, isUnread } from '../../6-plan/scan/reconcile.js';
import type { StageResult, Task } from '../../6-plan/scan/tasks.js';
import { BuildFailure, type BuildListener, type BuildResult } from '../build/request.js';
import { requestFor } from './request.js';
import type { RunState } from './run-state.js';
import { buildOnce } from './twins.js';

/** How often a stage starts again because its source was edited meanwhile. */
const MOST_RESTARTS = 2;
/** One odd file shouldn't stop the other partitions; a mistake that fails them all should. */
const MOST_FAILED_PARTITIONS = 10;

/** A partition's last attempt. It has no result where it failed, or its turn never came. */
interface Attempted {
  task: Task;
  built?: BuildResult;
  /** It failed in a way that the other files may mend, and is to be tried again. */
  deferred?: boolean;
  restarts: number;
  started: number;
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
  private due: number;
  private readonly attempts = new Map<string | undefined, Attempted>();
  private readonly warned = new Set<string>();

  constructor(
    private readonly run: RunState,
    private readonly stage: Stage,
    public scanned: ScannedStage,
  ) {
    this.due = scanned.tasks.filter(({ status }) => status !== 'cached').length;
  }

  /** Files that are new to the stage are read first, since what they show may change the keys of all. */
  async parts(): Promise<StageResult['parts']> {
    for (let again = true; again; ) {
      await this.adoptLoans();
      for (const warning of this.scanned.warnings.filter(({ message }) => !this.warned.has(message))) {
        this.warned.add(warning.message);
        this.run.emit({ type: 'message', level: 'warn', stage: this.stage.name, ...warning });
      }
      const open = this.scanned.tasks.flatMap(({ task, checkpoint }) =>
        checkpoint || this.attemptAt(task) ? [] : [task],
      );
      const next = [open.filter(isUnread), open.filter(isNamedByOthers)].find(({ length }) => length > 0) ?? open;
      this.due = this.done + open.length;
      const made = await Promise.all(next.map((task) => this.build(task)));
      again =
        next.length < open.length ||
        made.some(({ task, built }) => isUnread(task) || (built && built.checkpoint.record.summary !== task.summary));
      if (again && !(await this.rescan(made))) return [];
    }
    const isWhole = this.scanned.tasks.every(({ task, checkpoint }) => checkpoint ?? this.attemptAt(task)?.built);
    if (isWhole && !this.run.noopPlan) this.scanned.keep?.();
    if (this.startedAt) for (const note of this.scanned.notes) this.say('info', note);
    return this.scanned.tasks.map(({ task, checkpoint }) => {
      const { partition, values } = task;
      const last = this.attempts.get(partition);
      // A task that started again has another key than was planned.
      const built = (task.keyRecord.guidance ? this.attemptAt(task) : last)?.built;
      if (built && !built.reused) {
        this.computed.add(partition);
        if (task.keyRecord.guidance)
          for (const { level, text } of built.checkpoint.record.notes) this.say(level, text, task);
      }
      return { partition, values, checkpoint: checkpoint ?? built?.checkpoint };
    });
  }

  /** A checkpoint that its lender no longer has is computed after all. */
  private async adoptLoans(): Promise<void> {
    const { downloaded, emit } = this.run;
    const borrowing = this.scanned.tasks.filter(
      ({ checkpoint }) => checkpoint?.loan && !downloaded?.left.has(checkpointId(checkpoint)),
    );
    if (borrowing.length === 0) return;
    const loans = borrowing.flatMap(({ checkpoint }) => checkpoint ?? []);
    const owned = await (await import('../build/adopt.js')).ownAll(this.run, this.stage.name, loans, emit);
    const outcomes = new Map(borrowing.map((planned, index) => [planned, owned[index]]));
    const tasks = this.scanned.tasks.map((planned): PlannedTask => {
      const checkpoint = outcomes.has(planned) ? outcomes.get(planned) : planned.checkpoint;
      const isLost = planned.checkpoint && !checkpoint;
      return isLost
        ? { task: planned.task, status: 'run', reason: 'its checkpoint is gone' }
        : { ...planned, checkpoint };
    });
    this.scanned = { ...this.scanned, tasks, reason: stageReason(tasks, this.scanned.latest) };
  }

  private attemptAt({ partition, key }: Task): Attempted | undefined {
    const last = this.attempts.get(partition);
    return last?.task.key === key && !last?.deferred ? last : undefined;
  }

  /** False where the files are at fault taken together. */
  private async rescan(made: readonly Attempted[]): Promise<boolean> {
    const renewed = new Map(
      made.map(({ task, built }) => [
        task.partition,
        { ...task, summary: built?.checkpoint.record.summary ?? task.summary },
      ]),
    );
    const tasks = this.scanned.tasks.map(({ task }) => renewed.get(task.partition) ?? task);
    const cached = new Set(this.scanned.tasks.flatMap(({ task, checkpoint }) => (checkpoint ? [task.partition] : [])));
    try {
      this.scanned = await this.run.scan.rescanStage(this.stage, this.scanned, tasks);
      const stale = this.scanned.tasks.filter(({ task, checkpoint }) => !checkpoint && cached.has(task.partition));
      const names = listSome(
        stale.map(({ task }) => task.partition ?? ''),
        3,
      );
      if (stale.length > 0) this.say('info', `reading ${names} again: ${stageReason(stale, undefined)}`);
      return true;
    } catch (error) {
      if (!(error instanceof MissingSource)) throw error;
      const at = (await import('../../3-pipeline/locate.js')).locate(this.run.pipeline, error.at);
      this.errors.push(...error.diagnostics.map((each) => ({ ...each, at })));
      return false;
    }
  }

  private async build(task: Task): Promise<Attempted> {
    const { emit, signal } = this.run;
    const { partition } = task;
    const attempted: Attempted = { task, restarts: this.attempts.get(partition)?.restarts ?? 0, started: 0 };
    this.rows -= this.attempts.get(partition)?.built?.checkpoint.record.rows ?? 0;
    this.attempts.set(partition, attempted);
    if (task.key === undefined) return attempted;
    try {
      attempted.built = await buildOnce(this.run, task, () => this.buildWithRetries(attempted));
      if (!attempted.built) return attempted;
    } catch (error) {
      if (signal.aborted) return attempted;
      if (!(error instanceof CairnError)) throw error;
      this.fail(error, partition);
    } finally {
      if (partition !== undefined) this.fractions.delete(partition);
    }
    if (partition === undefined) return attempted;
    const { built, started } = attempted;
    const rows = built?.checkpoint.record.rows ?? null;
    const status = !built ? 'failed' : built.reused ? 'cached' : 'ran';
    const seconds = started && (performance.now() - started) / 1000;
    emit({ type: 'partition-finished', stage: this.stage.name, partition, status, rows, seconds });
    // A file that is read by itself most often keeps its key.
    if (built)
      this.run.lookahead?.partitionDone(this.stage, { partition, values: task.values, checkpoint: built.checkpoint });
    this.done++;
    this.rows += rows ?? 0;
    this.reportProgress();
    return attempted;
  }

  private fail(error: CairnError, partition: string | undefined): void {
    const ifKept = this.stage.action.source?.keep && `It is kept: correct the file, or drop it with \`cairn forget\`.`;
    const hinted = ({ hint }: Diagnostic): Partial<Diagnostic> =>
      ifKept && !hint?.includes('forget') ? { hint: [hint, ifKept].filter(Boolean).join(' ') } : {};
    this.errors.push(
      ...error.diagnostics.map((each) => ({ ...each, ...hinted(each), message: ofPartition(partition, each.message) })),
    );
    if (error instanceof BuildFailure) this.checks.push(...error.checks.map((check) => ({ ...check, partition })));
    if (partition !== undefined) this.failedPartitions.push(partition);
  }

  /** Undefined where the run stopped before the task's turn came, or the task is deferred. */
  private async buildWithRetries(attempted: Attempted): Promise<BuildResult | undefined> {
    const { stage, run } = this;
    for (let retries = 0, isFirst = true; ; isFirst = false) {
      const { task } = attempted;
      const mayRetry = retries < stage.retries;
      const mayRestart = attempted.restarts < MOST_RESTARTS;
      const isLast = (error: unknown): boolean =>
        !(error instanceof BuildFailure) ||
        !(error.kind === 'source-changed' ? mayRestart : error.kind === 'error' && mayRetry);
      try {
        // One that was started ahead has had its slot.
        const inTurn = <T>(work: () => Promise<T>): Promise<T> =>
          run.lookahead?.has(task) ? work() : run.queue.add(work);
        return await inTurn(() =>
          this.attempt(task, isFirst, attempted).catch(async (error: unknown) => {
            const mendable = isUnread(task) && error instanceof BuildFailure && error.kind !== 'source-changed';
            attempted.deferred = mendable && (await findSummary(run, task)) !== undefined;
            if (attempted.deferred) return undefined;
            // Noted before the slot is free, or the next stage in line would start after all.
            if (isLast(error) && !run.signal.aborted) run.failed.add(stage.name);
            throw error;
          }),
        );
      } catch (error) {
        if (!(error instanceof BuildFailure) || isLast(error)) throw error;
        if (error.kind === 'source-changed') {
          attempted.restarts++;
          this.say('warn', `${error.message}; starting again`, task);
          const again = await run.scan.renew(task);
          if (!again) throw error;
          attempted.task = again;
        } else {
          const delay = retryDelayMs(stage, retries++);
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
    const { executor, signal, invocation, failed, lookahead, emit } = this.run;
    const { name } = this.stage;
    const stopped = failed.size > (failed.has(name) ? 1 : 0) && !this.startedAt;
    const hopeless = this.failedPartitions.length >= MOST_FAILED_PARTITIONS;
    if (signal.aborted || task.key === undefined || (isFirst && !invocation.keepGoing && (stopped || hopeless)))
      return undefined;
    if (!this.startedAt)
      emit({
        type: 'stage-started',
        stage: name,
        reason: this.scanned.reason,
        partitions: task.partition !== undefined ? this.due : undefined,
      });
    this.startedAt ??= new Date();
    clock.started ||= performance.now();
    const listener: BuildListener = {
      signal,
      message: (level, text) => this.say(level, text, task),
      progress: (fraction) => {
        this.fractions.set(task.partition, fraction);
        this.reportProgress();
      },
    };
    return (
      lookahead?.takeOver(task, listener) ??
      executor.build(await requestFor(this.run, { ...task, key: task.key }), listener)
    );
  }

  private say(level: MessageLevel, message: string, task?: Task): void {
    this.run.emit({ type: 'message', level, stage: this.stage.name, partition: task?.partition, message });
  }

  private reportProgress(): void {
    const fraction = [...this.fractions.values()].reduce((sum, each) => sum + each, this.done) / this.due;
    const counts = !this.attempts.has(undefined) ? { rows: this.rows, partitionsDone: this.done } : {};
    this.run.emit({ type: 'stage-progress', stage: this.stage.name, fraction, ...counts });
  }
}
