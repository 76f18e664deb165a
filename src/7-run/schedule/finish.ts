import { CairnError, type Diagnostic } from '../../1-base/errors.js';
import { displayPath } from '../../1-base/paths.js';
import { publishes } from '../../3-pipeline/invocation.js';
import { ofPartition } from '../../3-pipeline/model/partition-name.js';
import { refTo } from '../../3-pipeline/model/refs.js';
import type { Export, Stage } from '../../3-pipeline/model/types.js';
import { describeUnset, unsetFor } from '../../3-pipeline/model/unset.js';
import { isLatest, makeLatest, refsOf } from '../../4-store/latest.js';
import { tableAt, tablesIn } from '../../4-store/outputs.js';
import { retire } from '../../4-store/retire.js';
import type { CheckResult, StageReport } from '../../4-store/run-result.js';
import { byTask, tableIn } from '../../4-store/split.js';
import type { Store } from '../../4-store/store.js';
import { hasLoans, type Table } from '../../4-store/table.js';
import { DESTINATIONS } from '../../5-adapters/destinations/index.js';
import { isMemoized, targetsOf } from '../../6-plan/data-checks/memo.js';
import type { DependencyScan } from '../../6-plan/scan/dependency-scan.js';
import { BuildFailure } from '../build/request.js';
import { describeFailure, requireTable, runChecks } from '../build/run-checks.js';
import { columnGaps } from './column-gaps.js';
import { memoizedMetrics, metricsIn } from './metrics.js';
import { memoizedRows, shownRows } from './preview-rows.js';
import type { RunState } from './run-state.js';

// What follows once a selected stage has all its checkpoints, whether they are new or reused.

export type Finished = Pick<StageReport, 'checks' | 'exports' | 'warnings' | 'metrics'>;

/** Whether `finishStage` would neither compute nor write. */
export async function isFinished(
  scan: DependencyScan,
  stage: Stage,
  table: Table,
  latest: Table | undefined,
): Promise<boolean> {
  const { store } = scan;
  if (!latest || !isLatest(store, table, refsOf(latest)) || !targetsOf(scan, stage, table).every(isMemoized))
    return false;
  return isDelivered(store, stage, table);
}

/** Whether its exports are current, and its metrics and shown rows are known. */
export async function isDelivered(store: Store, stage: Stage, table: Table): Promise<boolean> {
  for (const exported of stage.exports)
    if (
      exported.remote ||
      !(await (await DESTINATIONS.load(exported.type)).isCurrent(exported, subjectOf(exported, table), store))
    )
      return false;
  const measured = stage.metrics && tableAt(table, stage.metrics);
  if (measured && !memoizedMetrics(store, stage, measured)) return false;
  return stage.show === 0 || tablesIn(table).every((shown) => memoizedRows(store, stage, shown.table));
}

/** Checks the table, makes it the latest, exports it and shows it. `computed` are the partitions that are new. */
export async function finishStage(
  run: RunState,
  stage: Stage,
  table: Table,
  computed: ReadonlySet<string | undefined>,
  onChecked: () => void,
): Promise<Finished> {
  const sampled = run.invocation.sample !== undefined;
  const checks = await runChecks({ ...run, sampled }, targetsOf(run.scan, stage, table));
  const warnings = await warn(run, stage, table, checks, computed);
  const measured = stage.metrics && tableAt(table, stage.metrics);
  const metrics = measured ? await metricsIn(run, stage, measured) : undefined;
  onChecked();
  await publishLatest(run, table);
  const told = await exportAndShow(run, stage, table);
  return { checks, exports: told.exports, warnings: [...warnings, ...told.warnings], ...(metrics && { metrics }) };
}

/** For a folded stage, `rowsOf` gives the table with its rows, and is called only where they are needed. */
export async function exportAndShow(
  run: RunState,
  stage: Stage,
  table: Table,
  rowsOf?: () => Promise<Table>,
): Promise<Required<Pick<Finished, 'exports' | 'warnings'>>> {
  const { store, signal, emit } = run;
  const warnings: Diagnostic[] = [];
  const exports: { path: string; written: boolean }[] = [];
  for (const exported of publishes(run.invocation) ? stage.exports : []) {
    if (run.invocation.offline && exported.remote && exported.file === undefined) {
      const message = `offline, so ${exported.path} was neither looked at nor written`;
      emit({ type: 'message', level: 'warn', stage: stage.name, message });
      warnings.push({ message });
      exports.push({ path: exported.path, written: false });
      continue;
    }
    try {
      const [unset] = exported.remote ? unsetFor(stage, 'export') : [];
      if (unset) throw new CairnError(describeUnset(unset));
      const destination = await DESTINATIONS.load(exported.type);
      const written = !(await destination.isCurrent(exported, subjectOf(exported, table), store, signal));
      if (written) await destination.write(exported, subjectOf(exported, (await rowsOf?.()) ?? table), run);
      exports.push({ path: exported.path, written });
    } catch (error) {
      const [{ explain }, { locate }] = await Promise.all([
        import('../../3-pipeline/explain-error.js'),
        import('../../3-pipeline/locate.js'),
      ]);
      const at = locate(run.pipeline, exported.at);
      const causes = await explain(error, run.pipeline, stage);
      throw new BuildFailure(
        'final',
        causes.map((cause) => ({
          ...cause,
          message: `can't export to ${displayPath(exported.path)}: ${cause.message}`,
          at,
        })),
      );
    }
  }
  for (const { output, table: shown } of stage.show > 0 && !run.invocation.sweep ? tablesIn(table) : [])
    emit({ type: 'stage-shown', stage: stage.name, output, preview: await shownRows(run, stage, shown, rowsOf) });
  return { exports, warnings };
}

/** A table that stays on the remote can't be the latest, and the one before would now be stale. */
export async function publishLatest(
  { store, invocation, noopPlan, runId, signal }: RunState,
  table: Table,
): Promise<void> {
  if (!publishes(invocation) || noopPlan) return;
  if (!hasLoans(table)) await makeLatest(store, table, runId, signal);
  else if (store.latestRecord(table.stage)) await retire(store, table.stage);
}

function subjectOf({ output, cells = [] }: Export, whole: Table): Table {
  const narrowed = cells.reduce<Table | undefined>((outer, name) => tableIn(outer, { name, values: {} }), whole);
  const table = requireTable({ tableOf: () => narrowed }, whole.stage);
  return requireTable({ tableOf: (ref) => tableAt(table, ref) }, refTo(table.stage, output));
}

async function warn(
  { store, scan, emit }: RunState,
  stage: Stage,
  table: Table,
  checks: readonly CheckResult[],
  computed: ReadonlySet<string | undefined>,
): Promise<Diagnostic[]> {
  const warnings: Diagnostic[] = [];
  const add = (warning: Diagnostic, partition: string | undefined, alreadySaid: boolean): void => {
    warnings.push({ ...warning, message: ofPartition(partition, warning.message) });
    if (!alreadySaid) emit({ type: 'message', level: 'warn', stage: table.stage, partition, ...warning });
  };
  for (const [partition, checkpoint] of byTask(table)) {
    const { notes, attachments } = checkpoint.record;
    for (const { level, text } of notes)
      if (level === 'warn') add({ message: text }, partition, computed.has(partition));
    for (const name of checkpoint.loan ? [] : attachments) {
      const message = `${name} is kept at ${displayPath(store.layout.attachment(checkpoint.record, name))}`;
      emit({ type: 'message', level: 'info', stage: table.stage, partition, message });
    }
  }
  for (const message of columnGaps(stage, table, scan.tableOf)) add({ message }, undefined, false);
  for (const check of checks)
    if (!check.passed) add(await describeFailure({ ...check, partition: undefined }), check.partition, false);
  return warnings;
}
