import { groupBy, inBatches } from '../../1-base/collections.js';
import type { Diagnostic } from '../../1-base/errors.js';
import { joinPartition } from '../../3-pipeline/model/cells.js';
import { hasOwnWork } from '../../3-pipeline/model/folding.js';
import { splitRef } from '../../3-pipeline/model/refs.js';
import {
  graphOf,
  keyedParents,
  reachOf,
  readBy,
  stageNamed,
  stageOfRef,
  stagesByName,
} from '../../3-pipeline/model/structure.js';
import type { Pipeline, Stage } from '../../3-pipeline/model/types.js';
import type { RunEvent } from '../../4-store/events.js';
import { hasOutputsOf, outputOf, tableAt } from '../../4-store/outputs.js';
import type { StageReport } from '../../4-store/run-result.js';
import { byTask, splitPart, taskPartitionOf } from '../../4-store/split.js';
import type { Store } from '../../4-store/store.js';
import { type Checkpoint, type Table, tableOf } from '../../4-store/table.js';
import type { CheckpointCache } from '../../5-adapters/caches/cache.js';
import { openCache } from '../../5-adapters/caches/index.js';
import { whyChecksReject } from '../data-checks/memo.js';
import { earlyReads } from '../loop-guard.js';
import {
  type CacheLookup,
  changesSince,
  decide,
  mayReuse,
  type PlannedTask,
  type ReusePolicy,
  stageReason,
} from './decide.js';
import { whyEffectsAreGone } from './effects.js';
import { MissingSource } from './keyed-files.js';
import { type ReconciledTasks, reconcileTasks } from './reconcile.js';
import { wantedBy } from './shared-key.js';
import { resultFrom, type SourceLister, type StageResult, type Task, type TaskContext, tasksOf } from './tasks.js';

/**
 * - `selected` may run.
 * - `held` is read by a selected stage, and never runs.
 * - `upstream` is looked at only to tell whether a held stage is out of date.
 */
export type Role = 'selected' | 'held' | 'upstream' | 'unselected';

/** A selected stage that is known to be up to date, as are all before it. */
export interface SettledStage {
  /** What it has to say, which ends with its report. */
  readonly events: readonly RunEvent[];
  readonly report: StageReport;
}

export interface ScanOptions extends ReusePolicy, Pick<TaskContext, 'remote' | 'isKept'> {
  /** A task that this run has started ahead of its stage. It is still to run, whatever the store has by now. */
  isUnderWay?(task: Task): boolean;
  readonly selected: readonly string[];
  /** Stages to treat as held, besides those that the selected ones read. */
  readonly held?: readonly string[];
  readonly settled?: ReadonlyMap<string, SettledStage>;
  readonly sample?: number;
  /** False where the latest checkpoints stay as they are. */
  readonly publishes?: boolean;
  /** It is asked about selected stages only. */
  readonly preview?: SourceLister;
}

export interface ScannedStage extends Pick<ReconciledTasks, 'keep'> {
  readonly tasks: readonly PlannedTask[];
  /** The stage's latest table at the time of the scan. */
  readonly latest?: Table;
  readonly reason: string;
  readonly warnings: readonly Diagnostic[];
  /** What there is to say of its files taken together, should it run. */
  readonly notes: readonly string[];
}

export interface HeldResult {
  readonly table?: Table;
  /** What has changed since it was made, here or further up. */
  readonly stale?: string;
}

/** Compares a pipeline with its store, stage by stage in order. `plan` and `run` both go by it. */
export class DependencyScan {
  readonly results = new Map<string, StageResult>();
  /** Each partition of a reader asks for its inputs again. */
  private readonly outputs = new WeakMap<StageResult, Map<string, StageResult>>();
  private readonly cache: CheckpointCache;
  private readonly roles = new Map<string, Role>();
  private readonly computedWithin: ReadonlySet<string>;
  /** The held programs whose effects are gone, and why. */
  private readonly undone = new Map<string, string>();
  private readonly stale = new Map<string, { stage: string; why: string }>();

  constructor(
    readonly pipeline: Pipeline,
    readonly store: Store,
    readonly options: ScanOptions,
  ) {
    this.cache = openCache(store, options.remote);
    const { selected, held = [] } = options;
    const working = selected
      .filter((name) => !options.settled?.has(name))
      .map((name) => stageNamed(pipeline, name))
      .filter((stage) => stage.checkpoint || hasOwnWork(stage));
    const read = readBy(pipeline, working);
    this.computedWithin = new Set(read.folded.map(({ name }) => name));
    for (const name of graphOf(pipeline).withAncestors([...selected, ...held])) this.roles.set(name, 'upstream');
    for (const name of [...read.stored, ...reachOf(pipeline, held).stored])
      this.roles.set(stageOfRef(pipeline, name).name, 'held');
    for (const name of selected) this.roles.set(name, 'selected');
  }

  roleOf(stage: Stage): Role {
    return this.roles.get(stage.name) ?? 'unselected';
  }

  settled({ name }: Stage): SettledStage | undefined {
    return this.options.settled?.get(name);
  }

  /** Whether the run has something to do for a folded stage. One that it only reads is checked all the same. */
  worksOnFolded(stage: Stage): boolean {
    const isChecked = stage.checks.length > 0 || !stage.action.query;
    return this.computedWithin.has(stage.name) && (this.roleOf(stage) === 'selected' ? hasOwnWork(stage) : isChecked);
  }

  /** Whether the stage is folded, and is selected or read by one that is. */
  folds({ name, checkpoint }: Stage): boolean {
    return !checkpoint && (this.computedWithin.has(name) || this.roles.get(name) === 'selected');
  }

  /** Whether a run that publishes leaves the stage with no latest checkpoint. */
  dropsLatestOf(stage: Stage): boolean {
    return stage.foldedByRun ? this.folds(stage) : !stage.checkpoint;
  }

  tableOf = (ref: string): Table | undefined => this.resultOf(ref)?.table;

  resultOf = (ref: string): StageResult | undefined => {
    const [stage, output] = splitRef(stagesByName(this.pipeline), ref);
    const result = this.results.get(stage) ?? this.settledResult(stage);
    if (!result || output === undefined) return result;
    const outputs = this.outputs.get(result) ?? new Map<string, StageResult>();
    this.outputs.set(result, outputs);
    if (!outputs.has(output)) {
      const parts = result.parts.map(({ checkpoint, ...part }) => ({
        ...part,
        checkpoint: checkpoint && outputOf(checkpoint, output),
      }));
      outputs.set(output, { ...result, parts, table: result.table && tableAt(result.table, ref) });
    }
    return outputs.get(output);
  };

  private settledResult(stage: string): StageResult | undefined {
    const { parts } = this.options.settled?.get(stage)?.report ?? {};
    const table = parts && this.store.table(stage, { parts });
    if (table) this.results.set(stage, { stage, parts: table.parts, table });
    return this.results.get(stage);
  }

  /** For a selected stage: what must be computed, and why. Throws a MissingSource. */
  async scanStage(stage: Stage): Promise<ScannedStage> {
    const latest = this.store.latest(stage.name);
    return this.planned(stage, await this.tasksOf(stage, latest), latest);
  }

  /** The same, once files that were unread have been tried. `tasks` are the stage's, as they were built. */
  async rescanStage(stage: Stage, before: ScannedStage, tasks: readonly Task[]): Promise<ScannedStage> {
    const { latest } = before;
    return this.planned(
      stage,
      await reconcileTasks(this.taskContext(), stage, tasks, byTask(latest), true),
      latest,
      before.tasks,
    );
  }

  /** A task with a new key, after one of its files was edited. Undefined where its partition is gone. */
  async renew({ stage, partition }: Task): Promise<Task | undefined> {
    return (await tasksOf(stageNamed(this.pipeline, stage.name), this.taskContext(), partition))[0];
  }

  taskContext(): TaskContext {
    const { pipeline, store, resultOf } = this;
    const { sample, preview, remote, isKept } = this.options;
    return {
      pipeline,
      store,
      resultOf,
      ...{ sample, remote, isKept },
      preview: (stage) => (this.roleOf(stage) === 'selected' ? preview?.(stage) : undefined),
    };
  }

  private async tasksOf(stage: Stage, latest: Table | undefined): Promise<ReconciledTasks> {
    return reconcileTasks(this.taskContext(), stage, await tasksOf(stage, this.taskContext()), byTask(latest), false);
  }

  /** What was decided `before` stands for each task whose key is the same. */
  private async planned(
    stage: Stage,
    found: ReconciledTasks,
    latest: Table | undefined,
    before: readonly PlannedTask[] = [],
  ): Promise<ScannedStage> {
    const decided = new Map(before.map((each) => [each.task.partition, each]));
    const open = found.tasks.filter((task) => !task.key || decided.get(task.partition)?.task.key !== task.key);
    for (const [task, lookup] of await this.lookUp(open, latest, true))
      decided.set(task.partition, decide(task, lookup, this.options));
    const tasks = found.tasks.flatMap((task) => {
      const decision = decided.get(task.partition);
      return decision ? [{ ...decision, task }] : [];
    });
    const warnings = [
      ...new Set([...new Set(tasks.map(({ task }) => task.warnings))].flat()),
      ...found.warnings,
      ...(await earlyReads(this.pipeline, this.store, stage, this.options)),
    ].map((message) => ({ message }));
    return { tasks, latest, reason: stageReason(tasks, latest), warnings, notes: found.notes, keep: found.keep };
  }

  /** Tells the stages after `stage` what it gave, or would give. */
  setResult(stage: Stage, byTasks: StageResult['parts']): StageResult {
    const { matrix, identity, each } = stage;
    const splits = identity.partitionBy !== undefined;
    // Until it has run, a task that splits its rows is taken to give the partitions that it gave last.
    const last = groupBy((splits && this.store.latest(stage.name)?.parts) || [], taskPartitionOf);
    const parts = byTasks.flatMap(({ checkpoint, ...part }): StageResult['parts'] => {
      if (checkpoint) return splitPart({ ...part, checkpoint });
      const guesses = last.get(part.partition)?.map(({ partition }) => partition) ?? [
        joinPartition(part.partition, '?'),
      ];
      return splits ? guesses.map((partition) => ({ ...part, partition })) : [part];
    });
    const result = resultFrom(stage.name, parts);
    const followed = matrix ? stage.parents : each;
    const isOpen = !result.table && (splits || followed.some((ref) => this.resultOf(ref)?.isOpen));
    this.results.set(stage.name, { ...result, isOpen });
    return result;
  }

  /** For a stage that won't run: the checkpoint that matches its key, or else its latest. */
  async hold(stage: Stage): Promise<HeldResult> {
    const verify = this.roleOf(stage) === 'held';
    const latest = this.store.latest(stage.name);
    const match = await this.match(stage, latest, verify);
    // Its latest may be from before the stage was partitioned, or had these outputs.
    const usable =
      latest?.partitioned === stage.partitioned &&
      latest.parts.every(({ checkpoint }) => hasOutputsOf(stage, checkpoint)) &&
      !(verify && (await this.store.damagedPart(latest)));
    const table = match.table ?? (usable ? latest : undefined);
    const inherited = reachOf(this.pipeline, keyedParents(stage))
      .stored.map((ref) => this.stale.get(stageOfRef(this.pipeline, ref).name))
      .find(Boolean);
    if (match.effectsGone) this.undone.set(stage.name, match.effectsGone);
    const stale =
      match.why === undefined || (inherited && match.waiting)
        ? (inherited ?? this.staleByEffects(stage))
        : { stage: stage.name, why: match.why };
    if (stale) this.stale.set(stage.name, stale);
    this.results.set(stage.name, { stage: stage.name, parts: table?.parts ?? [], table });
    return {
      table,
      stale: stale && (stale.stage === stage.name ? stale.why : `upstream, ${stale.stage}: ${stale.why}`),
    };
  }

  /** That a program's effects are gone matters to the readers of its files, and to a selected stage that counts on them. */
  private staleByEffects({ name, action }: Stage): { stage: string; why: string } | undefined {
    if (this.undone.size === 0) return undefined;
    const graph = graphOf(this.pipeline);
    const countsOnIt = (stage: Stage): boolean =>
      this.roleOf(stage) === 'selected' && Boolean(stage.action.source || stage.action.sideEffects);
    const isNeeded = (): boolean =>
      [...graph.withDescendants([name])].some((each) => countsOnIt(stageNamed(this.pipeline, each)));
    const makers = action.source ? [...graph.withAncestors([name])] : [name];
    const stage = makers.find((each) => this.undone.has(each) && (action.source || isNeeded()));
    return stage === undefined ? undefined : { stage, why: this.undone.get(stage) ?? '' };
  }

  /** Whether a stage that has been held is out of date. */
  isStale(stage: string): boolean {
    return this.stale.has(stage);
  }

  private async match(
    stage: Stage,
    latest: Table | undefined,
    verify: boolean,
  ): Promise<{ table?: Table; why?: string; waiting?: boolean; effectsGone?: string }> {
    let lookups: [Task, CacheLookup][];
    try {
      lookups = await this.lookUp((await this.tasksOf(stage, latest)).tasks, latest, verify);
    } catch (error) {
      if (error instanceof MissingSource) return { why: error.message };
      throw error;
    }
    const parts = lookups.flatMap(([{ partition, values }, { match, intact }]) =>
      match && intact ? [{ partition, values, checkpoint: match }] : [],
    );
    if (parts.length === lookups.length && parts.length > 0) {
      const table = tableOf(stage.name, parts.flatMap(splitPart));
      const why = whyChecksReject(this, stage, table, latest);
      const effectsGone = lookups.map(([, lookup]) => lookup.effectsGone).find(Boolean);
      return why === undefined ? { table, effectsGone } : { why };
    }
    const why = lookups
      .flatMap(([task, each]) => (each.match && each.intact ? [] : (changesSince(task, each) ?? [])))
      .at(0);
    return why === undefined ? { why: 'a stage that it reads is yet to run', waiting: true } : { why };
  }

  private async lookUp(
    tasks: readonly Task[],
    latest: Table | undefined,
    verify: boolean,
  ): Promise<[Task, CacheLookup][]> {
    const { store } = this;
    const latestParts = byTask(latest);
    return inBatches(tasks, async (task): Promise<[Task, CacheLookup]> => {
      const policy = this.roleOf(task.stage) === 'selected' ? this.options : { ...this.options, force: false };
      const last = latestParts.get(task.partition);
      if (this.options.isUnderWay?.(task))
        return [task, { intact: false, latest: last, hasLatest: latest !== undefined }];
      const isWhole = async (checkpoint: Checkpoint): Promise<boolean> => !verify || store.isIntact(checkpoint);
      // Most often the latest is the one, and its record has been read already.
      const fits =
        last !== undefined && last.record.key === task.key && mayReuse(task, last, policy) && (await isWhole(last));
      const own = fits ? last : task.key === undefined ? undefined : await this.cache.find(task.stage.name, task.key);
      const isOwnWhole = fits || (own !== undefined && (await isWhole(own)));
      const wanted = own && isOwnWhole && mayReuse(task, own, policy) ? undefined : wantedBy(task, policy);
      const borrowed = wanted && (await this.cache.borrow(wanted));
      const [match, intact] = [borrowed ?? own, borrowed !== undefined || isOwnWhole];
      const effectsGone = intact && task.stage.neededFor ? await whyEffectsAreGone(this, task) : undefined;
      return [task, { match, intact, effectsGone, latest: last, hasLatest: latest !== undefined }];
    });
  }
}
