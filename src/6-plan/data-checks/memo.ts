import { asList } from '../../1-base/collections.js';
import { normalizeSql } from '../../2-engine/sql/tokens.js';
import { checkReads, reachOf } from '../../3-pipeline/model/structure.js';
import type { Check, Pipeline, Stage } from '../../3-pipeline/model/types.js';
import type { CheckOutcome } from '../../4-store/run-result.js';
import type { Store } from '../../4-store/store.js';
import { type Table, tableOf } from '../../4-store/table.js';

/** Where checks find the other stages' tables. */
export interface CheckScope {
  readonly pipeline: Pipeline;
  readonly store: Store;
  tableOf(stage: string): Table | undefined;
}

/** The tables that a check looks at, one after the other. */
export function subjectsOf(check: Check, table: Table): { partition?: string; table: Table }[] {
  if (!table.partitioned || !check.perPartition) return [{ table }];
  return table.parts.map(({ partition, checkpoint }) => ({ partition, table: tableOf(table.stage, [{ checkpoint }]) }));
}

/** Everything besides the table that an outcome depends on. Undefined where it can't be kept. */
export function memoKeyOf({ pipeline, tableOf }: CheckScope, stage: Stage, check: Check): unknown {
  const { rule, output } = check;
  if (rule.type !== 'sql') return ['check', rule, ...asList(output)];
  const { stored, folded } = reachOf(pipeline, checkReads(stage, check));
  const others = stored.map((name) => tableOf(name)?.digest);
  const volatile = rule.query.volatile || folded.some(({ action }) => action.query?.volatile);
  if (volatile || others.includes(undefined)) return undefined;
  return ['check', normalizeSql(rule.query.text), rule.query.params, folded.map(({ identity }) => identity), others];
}

export function memoizedOutcome(scope: CheckScope, stage: Stage, check: Check, table: Table): CheckOutcome | undefined {
  const memoKey = memoKeyOf(scope, stage, check);
  return memoKey === undefined ? undefined : scope.store.readMemo<CheckOutcome>(stage.name, table.digest, memoKey);
}

export function isMemoized(scope: CheckScope, stage: Stage, check: Check, table: Table): boolean {
  return subjectsOf(check, table).every((subject) => memoizedOutcome(scope, stage, check, subject.table));
}

/** Why `table` may not be held in place of the `latest`, as far as its checks of severity `error` go. */
export function whyChecksReject(
  scope: CheckScope,
  stage: Stage,
  table: Table,
  latest: Table | undefined,
): string | undefined {
  const checks = stage.checks.filter(({ severity }) => severity === 'error');
  const failed = checks.find((check) =>
    subjectsOf(check, table).some((subject) => memoizedOutcome(scope, stage, check, subject.table)?.passed === false),
  );
  if (failed) return `it fails the check "${failed.name}"`;
  // Partitions are published before they are checked together, so their being there proves nothing.
  const unproven = table.partitioned && table.digest !== latest?.digest;
  const open = unproven
    ? checks.find((check) => !check.perPartition && !isMemoized(scope, stage, check, table))
    : undefined;
  return open && `it hasn't passed the check "${open.name}"`;
}
