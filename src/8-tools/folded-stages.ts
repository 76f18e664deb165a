import type { Diagnostic } from '../1-base/errors.js';
import { publishes } from '../3-pipeline/invocation.js';
import { definitionOf } from '../3-pipeline/model/folding.js';
import { reachOf, stageOfRef, stagesByName } from '../3-pipeline/model/structure.js';
import type { Pipeline, Stage } from '../3-pipeline/model/types.js';
import type { StageReport } from '../4-store/run-result.js';
import { history, type RunRecord, readRun, runIds } from '../4-store/runs.js';
import type { Store } from '../4-store/store.js';
import { type CheckScope, memoizedOutcome } from '../6-plan/data-checks/memo.js';
import { type PipelineLoader, withFoldsOf } from '../6-plan/loader.js';
import { foldedTable } from '../6-plan/scan/folded-table.js';
import { recordedParams } from '../7-run/log/recorder.js';

// A folded stage has no latest checkpoint. What stands for it is the stage as the last run that used it had it.

const reportOf = (run: RunRecord, stage: string): StageReport | undefined =>
  run.stages.find(({ name }) => name === stage);
const gaveRows = (report: StageReport | undefined): boolean =>
  report?.folded !== undefined || report?.parts !== undefined;

async function lastUseOf(store: Store, stage: string): Promise<RunRecord | undefined> {
  for await (const run of history(store)) if (publishes(run.invocation) && gaveRows(reportOf(run, stage))) return run;
  return undefined;
}

/** Those of the runs, given newest first, that stand for a folded stage. */
export function standingForFolded(runs: readonly RunRecord[]): RunRecord[] {
  const lastUses = new Map<string, RunRecord | undefined>();
  for (const run of runs.filter(({ invocation }) => publishes(invocation)))
    for (const { name, folded } of run.stages.filter(gaveRows))
      if (!lastUses.has(name)) lastUses.set(name, folded && run);
  return [...lastUses.values()].flatMap((run) => run ?? []);
}

/** A pipeline as some runs had it, and what those said of its folded stages. */
export interface AsFolded {
  readonly pipeline: Pipeline;
  readonly reports: ReadonlyMap<string, StageReport>;
}

/** `pipeline` with each stage that these tables need, and that its last run folded, as that run had it. */
export async function asLastFolded(loader: PipelineLoader, base: Pipeline, refs: readonly string[]): Promise<AsFolded> {
  const { store } = loader;
  const [seen, ofRuns] = [new Set<string>(), new Map<string, Pipeline>()];
  const reports = new Map<string, StageReport>();
  let pipeline = base;
  const next = (): Stage | undefined => {
    const { stored, folded } = reachOf(pipeline, refs);
    return [...folded, ...stored.map((ref) => stageOfRef(pipeline, ref))].find(({ name }) => !seen.has(name));
  };
  for (let stage = next(); stage; stage = next()) {
    const { name, checkpoint } = stage;
    seen.add(name);
    const run = checkpoint && store.latestRecord(name) ? undefined : await lastUseOf(store, name);
    const report = run && reportOf(run, name);
    if (!run || !report?.folded) continue;
    const then = ofRuns.get(run.runId) ?? (await loader.loadStructureFor(run));
    ofRuns.set(run.runId, then);
    const own = stagesByName(then).get(name);
    if (!own || own.checkpoint) continue;
    pipeline = { ...pipeline, stages: pipeline.stages.map((each) => (each.name === name ? own : each)) };
    reports.set(name, report);
  }
  return { pipeline, reports };
}

/** With the folds of the newest run that had the same parameters and used one of these tables. Its keys follow from them. */
export async function asFoldedWithParams(store: Store, pipeline: Pipeline, refs: readonly string[]): Promise<AsFolded> {
  const params = JSON.stringify(recordedParams(pipeline));
  const names = refs.map((ref) => stageOfRef(pipeline, ref).name);
  const reached = (run: RunRecord): boolean =>
    names.some(
      (name) => (reportOf(run, name)?.status ?? 'unselected') !== 'unselected' || gaveRows(reportOf(run, name)),
    );
  for (const runId of runIds(store)) {
    const run = await readRun(store, runId);
    if (run && run.invocation.sample === undefined && JSON.stringify(run.params) === params && reached(run))
      return {
        pipeline: withFoldsOf(pipeline, run),
        reports: new Map(run.stages.map((each) => [each.name, each])),
      };
  }
  return { pipeline, reports: new Map() };
}

/** Computing a folded stage gives the rows of its run only while it, and what it reads, are as they were. */
export function changedWarning(
  scope: CheckScope,
  stage: Stage,
  report: StageReport | undefined,
): Diagnostic | undefined {
  const { folded } = report ?? {};
  if (!folded) return undefined;
  if (folded.definition !== definitionOf(stage))
    return { message: `${stage.name} has been edited since it last ran, and is computed as it is now` };
  const { digest = folded.digest } = foldedTable(scope, stage) ?? {};
  if (folded.digest === undefined || digest === folded.digest) return undefined;
  return {
    message: `what ${stage.name} reads has changed since it last ran, so these rows may mix two runs`,
    hint: `Run it again, with \`--to ${stage.name}\`.`,
  };
}

/** A stored stage's rows have passed its checks. Those of a folded one may have failed them, or never have met them. */
export function uncheckedWarning(scope: CheckScope, stage: Stage): Diagnostic | undefined {
  const table = foldedTable(scope, stage);
  for (const check of stage.checks.filter(({ severity }) => severity === 'error')) {
    const passed = table && memoizedOutcome(scope, stage, check, table)?.passed;
    const how = passed === false ? 'fail' : "haven't been through";
    if (!passed) return { message: `${stage.name} is computed here, and these rows ${how} its check "${check.name}"` };
  }
  return undefined;
}
