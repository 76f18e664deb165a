import { graphOf, keyedParents, reachOf, stageNamed } from '../../3-pipeline/structure.js';
import type { Pipeline, Stage } from '../../3-pipeline/types.js';
import type { Store } from '../../4-store/store.js';
import { type Checkpoint, type Table, tableOf } from '../../4-store/table.js';
import { objectionTo } from '../data-checks/memo.js';
import { type Assessment, changesSince, type Demand, type Facts, judge, mayReuse, stageReason } from './decide.js';
import { type Known, MissingSource, type Unit, unitsOf } from './tasks.js';

/**
 * - `selected` may run.
 * - `held` is read by a selected stage, and never runs.
 * - `upstream` is looked at only to tell whether a held stage is out of date.
 */
export type Role = 'selected' | 'held' | 'upstream' | 'unselected';

export interface SurveyOptions extends Demand {
  readonly selected: readonly string[];
  /** Stages to treat as held, besides those that the selected ones read. */
  readonly held?: readonly string[];
  readonly sample?: number;
}

export interface Assessed {
  readonly assessments: readonly Assessment[];
  /** The stage's latest table when it was assessed. */
  readonly latest?: Table;
  readonly reason: string;
}

export interface Recalled {
  readonly table?: Table;
  /** What has changed since it was made, here or further up. */
  readonly stale?: string;
}

/** Compares a pipeline with its store, stage by stage in order. `plan` and `run` both go by it. */
export class Survey {
  readonly known = new Map<string, Known>();
  private readonly roles = new Map<string, Role>();
  private readonly stale = new Map<string, { stage: string; why: string }>();

  constructor(
    readonly pipeline: Pipeline,
    readonly store: Store,
    readonly options: SurveyOptions,
  ) {
    const { selected, held = [] } = options;
    const stored = selected.map((name) => stageNamed(pipeline, name)).filter((stage) => stage.checkpoint);
    for (const name of graphOf(pipeline).withAncestors([...selected, ...held])) this.roles.set(name, 'upstream');
    for (const name of reachOf(pipeline, [...held, ...stored.flatMap((stage) => stage.parents)]).stored)
      this.roles.set(name, 'held');
    for (const name of selected) this.roles.set(name, 'selected');
  }

  roleOf(stage: Stage): Role {
    return this.roles.get(stage.name) ?? 'unselected';
  }

  tableOf = (name: string): Table | undefined => this.known.get(name)?.table;

  /** Whether a stage that it `needs` is still to run, and so may yet write the files that it reads. */
  awaitsNeeds(stage: Stage): boolean {
    return reachOf(this.pipeline, stage.needs).stored.some((name) => this.tableOf(name) === undefined);
  }

  /** For a selected stage: what must be computed, and why. Throws a MissingSource. */
  async assess(stage: Stage, onlyPartition?: string): Promise<Assessed> {
    const latest = this.store.latest(stage.name);
    const facts = await this.factsOf(stage, latest, true, onlyPartition);
    const assessments = facts.map(([unit, each]) => ({ unit, verdict: judge(unit, each, this.options) }));
    return { assessments, latest, reason: stageReason(assessments, latest) };
  }

  /** Tells the stages after `stage` what it gave, or would give. */
  settle(stage: Stage, parts: Known['parts']): Known {
    const done = parts.flatMap(({ partition, checkpoint }) => (checkpoint ? [{ partition, checkpoint }] : []));
    const known = {
      parts,
      table: done.length === parts.length && parts.length > 0 ? tableOf(stage.name, done) : undefined,
    };
    this.known.set(stage.name, known);
    return known;
  }

  /** For a stage that won't run: the checkpoint that matches its key, or else its latest. */
  async recall(stage: Stage): Promise<Recalled> {
    const verify = this.roleOf(stage) === 'held';
    const latest = this.store.latest(stage.name);
    const match = await this.match(stage, latest, verify);
    // Its latest may be from before the stage was partitioned, or after.
    const usable = latest?.partitioned === stage.partitioned && !(verify && (await this.store.damagedPart(latest)));
    const table = match.table ?? (usable ? latest : undefined);
    const inherited = reachOf(this.pipeline, keyedParents(stage))
      .stored.map((name) => this.stale.get(name))
      .find(Boolean);
    const stale =
      match.why === undefined || (inherited && match.waiting) ? inherited : { stage: stage.name, why: match.why };
    if (stale) this.stale.set(stage.name, stale);
    this.known.set(stage.name, { parts: table?.parts ?? [], table });
    return {
      table,
      stale: stale && (stale.stage === stage.name ? stale.why : `upstream, ${stale.stage}: ${stale.why}`),
    };
  }

  private async match(
    stage: Stage,
    latest: Table | undefined,
    verify: boolean,
  ): Promise<{ table?: Table; why?: string; waiting?: boolean }> {
    let facts: [Unit, Facts][];
    try {
      facts = await this.factsOf(stage, latest, verify);
    } catch (error) {
      if (error instanceof MissingSource) return { why: error.message };
      throw error;
    }
    const parts = facts.flatMap(([{ partition }, { match, intact }]) =>
      match && intact ? [{ partition, checkpoint: match }] : [],
    );
    if (parts.length === facts.length && parts.length > 0) {
      const table = tableOf(stage.name, parts);
      const why = objectionTo(this, stage, table, latest);
      return why === undefined ? { table } : { why };
    }
    const why = facts
      .flatMap(([unit, each]) => (each.match && each.intact ? [] : (changesSince(unit, each) ?? [])))
      .at(0);
    return why === undefined ? { why: 'a stage that it reads is yet to run', waiting: true } : { why };
  }

  private async factsOf(
    stage: Stage,
    latest: Table | undefined,
    verify: boolean,
    only?: string,
  ): Promise<[Unit, Facts][]> {
    const { pipeline, store, known } = this;
    const units = await unitsOf(stage, { pipeline, disk: store.disk, known, sample: this.options.sample }, only);
    const latestParts = new Map(latest?.parts.map((part) => [part.partition, part.checkpoint]));
    const facts: [Unit, Facts][] = [];
    for (const unit of units) {
      const last = latestParts.get(unit.partition);
      const isWhole = async (checkpoint: Checkpoint): Promise<boolean> => !verify || store.isIntact(checkpoint);
      // Most often the latest is the one, and its record has been read already.
      const fits =
        last !== undefined &&
        last.record.key === unit.key &&
        mayReuse(unit, last, this.options) &&
        (await isWhole(last));
      const match = fits ? last : unit.key === undefined ? undefined : store.find(stage.name, unit.key);
      const intact = fits || (match !== undefined && (await isWhole(match)));
      facts.push([unit, { match, intact, latest: last, hasLatest: latest !== undefined }]);
    }
    return facts;
  }
}
