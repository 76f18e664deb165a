import { Refusal } from '../../../1-base/errors.js';
import { didYouMean } from '../../../1-base/text/nearest.js';
import { withReadingSession } from '../../../2-engine/duckdb/lazy-engine.js';
import { scanTable } from '../../../4-store/scan/scan.js';
import { type Table, tableOf, totalOf } from '../../../4-store/table.js';
import { CheckpointReader } from '../../../8-tools/checkpoint-reader.js';
import { type CommonFlags, type FormatFlags, openLoader, overridesOf, splitOperands } from '../flags.js';
import { complain } from '../output.js';
import { printRows } from '../print-rows.js';

export async function show(
  first: string,
  second: string | undefined,
  flags: CommonFlags & FormatFlags & { partition?: string },
): Promise<void> {
  const [pipeline, stage] = splitOperands(first, second, flags, 'stage');
  const loader = await openLoader(pipeline, flags);
  const reader = new CheckpointReader(loader, loader.invocation({ overrides: overridesOf(flags) }).overrides);
  const whole = await reader.table(stage);
  const table = flags.partition === undefined ? whole : partitionOf(whole, flags.partition);
  for (const warning of reader.warnings) complain('warning', warning);
  await withReadingSession((sql) => printRows(sql, scanTable(table), flags, totalOf(table.parts, 'rows')));
}

function partitionOf({ stage, parts }: Table, name: string): Table {
  const part = parts.find(({ partition }) => partition === name);
  if (part) return tableOf(stage, [{ checkpoint: part.checkpoint }]);
  throw new Refusal({
    message: `${stage} has no partition "${name}"`,
    hint: didYouMean(
      name,
      parts.flatMap(({ partition }) => partition ?? []),
    ),
  });
}
