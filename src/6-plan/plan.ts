import { type Diagnostic, Refusal } from '../1-base/errors.js';
import { commandLine, type Invocation, publishes } from '../3-pipeline/invocation.js';
import { select } from '../3-pipeline/model/selection.js';
import { graphOf, isRemote, tagsOf } from '../3-pipeline/model/structure.js';
import type { Pipeline, Stage, YamlPath } from '../3-pipeline/model/types.js';
import { describeUnset, unsetFor } from '../3-pipeline/model/unset.js';
import { rowCountOf } from '../4-store/outputs.js';
import type { Store } from '../4-store/store.js';
import { openRemote } from '../5-adapters/caches/index.js';
import type { Downloads } from './downloads.js';
import { guardExports } from './export-guard.js';
import { guardLoops } from './loop-guard.js';
import { DependencyScan, type ScannedStage, type ScanOptions } from './scan/dependency-scan.js';
import { MissingSource } from './scan/keyed-files.js';
import { awaitsNeeds } from './scan/tasks.js';
import type { AskScope } from './sources/asker.js';
import type { SourceAnswer } from './sources/preview.js';

export interface PlannedStage {
  readonly name: string;
  /** `maybe` runs only if a stage before it gives a new result. `folded` stores nothing. */
  readonly status: 'run' | 'maybe' | 'cached' | 'held' | 'folded' | 'unselected';
  readonly reason: string;
  /** The stages that it depends on. */
  readonly parents: readonly string[];
  readonly rows: number | null;
  readonly partitions?: { readonly run: number; readonly cached: number };
  /** What a run would download from the remote store. */
  readonly fetchBytes?: number;
}

export interface Plan {
  readonly pipeline: string;
  readonly stages: readonly PlannedStage[];
  readonly warnings: readonly Diagnostic[];
  /** What was learnt of each remote source. Left out where none is selected. */
  readonly sources?: readonly SourceAnswer[];
}

/** A plan with what it was worked out from. */
export interface BuildPlan {
  readonly summary: Plan;
  readonly scan: DependencyScan;
  readonly scanned: ReadonlyMap<string, ScannedStage>;
  /** What would refuse a run. */
  readonly faults: readonly Diagnostic[];
  /** Set where there is a remote store. */
  readonly downloads?: Downloads;
}

export const FOLDED_REASON = 'folded into its readers';
export const UNSELECTED_REASON = 'not selected';

export function heldReason(stage: Stage, stale: string | undefined): string {
  if (stale !== undefined) return `not selected, out of date: ${stale}`;
  return isRemote(stage) ? "not selected, so its source wasn't asked for changes" : 'not selected, up to date';
}

export function staleWarning(stage: Stage, stale: string): Diagnostic {
  return { message: `${stage.name} is held, and its checkpoint is out of date: ${stale}` };
}

/** Works out what would run and why. It computes nothing and writes nothing. */
export async function planRun(
  pipeline: Pipeline,
  store: Store,
  invocation: Invocation,
  known: Pick<ScanOptions, 'origin' | 'preview' | 'remote' | 'settled'> = {},
): Promise<BuildPlan> {
  const selected = select(graphOf(pipeline), tagsOf(pipeline), invocation.selection);
  const scan = new DependencyScan(pipeline, store, {
    selected,
    force: invocation.force ?? false,
    sample: invocation.sample,
    publishes: publishes(invocation),
    ...known,
  });
  const { remote } = known;
  const scanned = new Map<string, ScannedStage>();
  const faults: Diagnostic[] = [];
  const warnings: Diagnostic[] = pipeline.warnings.filter(({ stage }) => selected.includes(stage));
  const unbuilt: string[] = [];
  const refuse = async (diagnostic: Diagnostic, at: YamlPath): Promise<void> => {
    faults.push({ ...diagnostic, at: (await import('../3-pipeline/locate.js')).locate(pipeline, at) });
  };

  async function planStage(stage: Stage): Promise<Pick<PlannedStage, 'status' | 'reason' | 'partitions'>> {
    const role = scan.roleOf(stage);
    if (role === 'selected' && !stage.checkpoint) return { status: 'folded', reason: FOLDED_REASON };
    if (role !== 'selected') {
      const { table, stale } =
        role === 'unselected' || !stage.checkpoint ? { table: undefined, stale: undefined } : await scan.hold(stage);
      if (role !== 'held') return { status: 'unselected', reason: UNSELECTED_REASON };
      if (!table) unbuilt.push(stage.name);
      else if (stale !== undefined) warnings.push(staleWarning(stage, stale));
      return { status: 'held', reason: heldReason(stage, stale) };
    }
    try {
      const found = await scan.scanStage(stage);
      scanned.set(stage.name, found);
      warnings.push(...found.warnings.map(({ message }) => ({ message: `${stage.name}: ${message}` })));
      const statuses = found.tasks.map(({ status }) => status);
      const { parts } = scan.setResult(
        stage,
        found.tasks.map(({ task: { partition, values }, checkpoint }) => ({ partition, values, checkpoint })),
      );
      const cached = parts.filter(({ checkpoint }) => checkpoint).length;
      return {
        status:
          statuses.includes('run') || statuses.length === 0 ? 'run' : statuses.includes('maybe') ? 'maybe' : 'cached',
        reason: found.reason,
        ...(stage.partitioned &&
          !scan.results.get(stage.name)?.isOpen && { partitions: { run: parts.length - cached, cached } }),
      };
    } catch (error) {
      if (!(error instanceof MissingSource)) throw error;
      for (const diagnostic of awaitsNeeds(scan, stage) ? [] : error.diagnostics)
        await refuse({ ...diagnostic, message: `${stage.name}: ${diagnostic.message}` }, error.at);
      return { status: 'run', reason: error.message };
    }
  }

  const stages: PlannedStage[] = [];
  for (const stage of pipeline.stages) {
    const { report } = scan.settled(stage) ?? {};
    if (report) {
      const { name, reason, rows } = report;
      stages.push({ name, status: stage.checkpoint ? 'cached' : 'folded', reason, parents: stage.parents, rows });
      continue;
    }
    const planned = await planStage(stage);
    const isDue = planned.status === 'run' || planned.status === 'maybe';
    const exports =
      (isDue || planned.status === 'cached' || planned.status === 'folded') &&
      publishes(invocation) &&
      !invocation.offline;
    for (const use of [...(isDue ? unsetFor(stage, 'execute') : []), ...(exports ? unsetFor(stage, 'export') : [])]) {
      const { message, hint } = describeUnset(use);
      await refuse({ message: `${stage.name}: ${message}`, hint }, use.at);
    }
    const table = planned.status === 'unselected' ? undefined : scan.tableOf(stage.name);
    stages.push({
      name: stage.name,
      ...planned,
      parents: stage.parents,
      rows: table ? rowCountOf(table) : null,
    });
  }
  if (unbuilt.length > 0) {
    const build = commandLine('run', pipeline, store, { ...invocation, selection: { to: unbuilt }, force: false });
    const subject =
      unbuilt.length === 1 ? `${unbuilt[0]} isn't selected and has` : `${unbuilt.join(', ')} aren't selected and have`;
    faults.push({
      message: `${subject} no usable checkpoint, but the selected stages need one`,
      hint: `Build it first: ${build}`,
    });
  }
  for (const [diagnostic, at] of [...(await guardExports(pipeline, store)), ...(await guardLoops(pipeline, store))])
    await refuse(diagnostic, at);
  const downloads = remote && (await (await import('./downloads.js')).downloadsOf(scan, scanned, remote));
  const told = stages.map((stage) => {
    const needed = downloads?.needed.get(stage.name);
    return needed ? { ...stage, fetchBytes: needed.reduce((total, { record }) => total + record.bytes, 0) } : stage;
  });
  return { summary: { pipeline: pipeline.name, stages: told, warnings }, scan, scanned, faults, downloads };
}

/** The plan, once each selected remote source has been asked whether it has changed. `scratch` is as for SourcePreview. */
export async function planByAsking(
  pipeline: Pipeline,
  invocation: Invocation,
  scope: Omit<AskScope, 'warn'>,
  scratch?: string,
): Promise<BuildPlan> {
  const warnings: Diagnostic[] = [];
  const warn = (stage: string, message: string): void => void warnings.push({ message: `${stage}: ${message}` });
  const preview = pipeline.stages.some(isRemote)
    ? new (await import('./sources/preview.js')).SourcePreview({ ...scope, warn }, scratch)
    : undefined;
  const remote = await openRemote(invocation, scope.signal, (warning) => warnings.push(warning));
  const plan = await planRun(pipeline, scope.store, invocation, { preview: preview?.listOf, remote });
  const { summary } = plan;
  const sources = preview?.answers.length ? { sources: preview.answers } : {};
  return { ...plan, summary: { ...summary, warnings: [...summary.warnings, ...warnings], ...sources } };
}

export function requireNoFaults(faults: readonly Diagnostic[]): void {
  if (faults.length > 0) throw new Refusal(faults);
}
