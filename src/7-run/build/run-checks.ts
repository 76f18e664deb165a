import type { Diagnostic } from '../../1-base/errors.js';
import type { LazyEngine } from '../../2-engine/duckdb/lazy-engine.js';
import { formatTable } from '../../2-engine/format-table.js';
import { checkSubject, explain } from '../../3-pipeline/explain-error.js';
import { stageOfRef } from '../../3-pipeline/model/refs.js';
import { reachOf } from '../../3-pipeline/model/structure.js';
import type { Check, Stage } from '../../3-pipeline/model/types.js';
import { tableAt } from '../../4-store/outputs.js';
import type { CheckOutcome, CheckResult } from '../../4-store/run-result.js';
import { scanTable } from '../../4-store/sql/scan.js';
import type { Table } from '../../4-store/table.js';
import { evaluateCheck } from '../../6-plan/data-checks/evaluate.js';
import { type CheckScope, memoizedOutcome, memoKeyOf, subjectsOf } from '../../6-plan/data-checks/memo.js';
import { BuildFailure } from './request.js';

const EXAMPLES_WIDTH = 110;

export interface CheckRun extends CheckScope {
  readonly engine: LazyEngine;
  readonly signal: AbortSignal;
  /** A sample has fewer rows by design, and its joins find fewer partners. */
  readonly sampled: boolean;
}

/** Runs the checks that this content hasn't been through. Throws a BuildFailure if one of severity `error` fails. */
export async function runChecks(
  run: CheckRun,
  stage: Stage,
  checks: readonly Check[],
  table: Table,
): Promise<CheckResult[]> {
  const results: CheckResult[] = [];
  const errors: Diagnostic[] = [];
  for (const check of checks) {
    const needsAllRows =
      check.rule.type === 'min_rows' ||
      (check.rule.type === 'sql' && reachOf(run.pipeline, check.rule.query.reads).stored.length > 1);
    const about = { name: check.name, severity: run.sampled && needsAllRows ? 'warn' : check.severity } as const;
    const all: CheckResult[] = [];
    for (const { partition, table: subject } of subjectsOf(check, table)) {
      const outcome = memoizedOutcome(run, stage, check, subject) ?? (await find(run, stage, check, subject));
      all.push({ ...about, ...outcome, ...(outcome.passed ? {} : { partition }) });
    }
    const failed = all.filter(({ passed }) => !passed);
    results.push(...(failed.length > 0 ? failed : all.slice(0, 1)));
    for (const result of about.severity === 'error' ? failed : []) {
      errors.push({
        ...(await describeFailure(result)),
        at: (await import('../../3-pipeline/locate.js')).locate(run.pipeline, check.at),
      });
    }
  }
  if (errors.length > 0) throw new BuildFailure('final', errors, results);
  return results;
}

export async function describeFailure({ name, summary, examples, partition }: CheckResult): Promise<Diagnostic> {
  const message = `the check "${name}" failed${partition === undefined ? '' : ` on ${partition}`}: ${summary}`;
  return { message, detail: examples && (await formatTable(examples, EXAMPLES_WIDTH)) };
}

async function find(run: CheckRun, stage: Stage, check: Check, table: Table): Promise<CheckOutcome> {
  const { pipeline, store, engine, signal } = run;
  const tableOf = (ref: string): Table | undefined =>
    stageOfRef(ref) === stage.name ? tableAt(table, ref) : run.tableOf(ref);
  const scan = (ref: string): string => scanTable(requireTable({ tableOf }, ref));
  let outcome: CheckOutcome;
  try {
    outcome = await engine.withSession((sql) => evaluateCheck(sql, pipeline, stage, check, scan), signal);
  } catch (error) {
    signal.throwIfAborted();
    throw new BuildFailure('final', await explain(error, pipeline, stage, checkSubject(check)));
  }
  const memoKey = memoKeyOf(run, stage, check);
  if (memoKey !== undefined) store.writeMemo(stage.name, table.digest, memoKey, outcome);
  return outcome;
}

export function requireTable(scope: Pick<CheckScope, 'tableOf'>, name: string): Table {
  const table = scope.tableOf(name);
  if (!table) throw new BuildFailure('final', `${name} has no checkpoint to read`);
  return table;
}
