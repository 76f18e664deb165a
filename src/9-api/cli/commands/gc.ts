import { groupBy } from '../../../1-base/collections.js';
import { formatBytes, plural } from '../../../1-base/text/units.js';
import { collectGarbage, type GcOptions } from '../../../8-tools/maintenance/gc.js';
import { type CommonFlags, storesFor } from '../flags.js';
import { alignColumns, print, printJson, tell } from '../output.js';

export async function gc(pipeline: string | undefined, flags: CommonFlags & GcOptions): Promise<void> {
  const { project, stores } = await storesFor(pipeline, flags);
  const report = await collectGarbage(stores, flags, project);
  const { checkpoints, leftovers, runs, freedBytes, keptBytes, removableBytes } = report;
  for (const name of report.inUse) tell(`${name} was left alone: a run is at work in it`);
  if (flags.maxSize !== undefined && keptBytes > flags.maxSize) {
    tell(
      `The ${formatBytes(keptBytes)} that stay are over the limit, but they are latest checkpoints or needed by a run.`,
    );
  }
  if (flags.json) return printJson(report);

  const byStage = groupBy(checkpoints, (each) => `${each.pipeline}/${each.stage}`);
  const rows = [...byStage].map(([stage, removed]) => [
    stage,
    plural(removed.length, 'checkpoint'),
    formatBytes(removed.reduce((sum, { bytes }) => sum + bytes, 0)),
  ]);
  if (rows.length > 0) print(alignColumns(rows));
  const counts = Object.entries({ checkpoint: checkpoints.length, 'leftover file': leftovers, 'old run': runs }).filter(
    ([, count]) => count > 0,
  );
  const what = counts.map(([noun, count]) => plural(count, noun)).join(', ');
  print(
    `${counts.length === 0 ? 'Nothing to remove' : `${flags.dryRun ? 'Would free' : 'Freed'} ${formatBytes(freedBytes)}: ${what}`}. Checkpoints kept: ${formatBytes(keptBytes)}.`,
  );
  if (removableBytes > 0 && [flags.olderThan, flags.keep, flags.maxSize].every((limit) => limit === undefined)) {
    tell(
      `${formatBytes(removableBytes)} of them are earlier results, which --keep, --older-than or --max-size can remove.`,
    );
  }
}
