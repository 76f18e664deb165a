import { renameSync } from 'node:fs';
import { join } from 'node:path';
import type { Workshop } from '../../2-engine/duckdb/lazy-engine.js';
import { parquetScan, writeParquet } from '../../2-engine/duckdb/parquet.js';
import { watchProgress } from '../../2-engine/duckdb/progress.js';
import type { Session } from '../../2-engine/duckdb/session.js';
import { countRows } from '../../2-engine/preview.js';
import { type BoundInput, runDefinition, type StageHost } from '../../2-engine/stage-api/host.js';
import type { SourceFile } from '../../2-engine/stage-api/types.js';
import {
  bindInputs,
  bindQuery,
  runnable,
  runStatements,
  type Scanner,
  type Statement,
} from '../../3-pipeline/bind/query.js';
import { scanCheckpoint, scanTable } from '../../4-store/scan/scan.js';
import { runCommand } from '../../5-adapters/actions/command/run.js';
import { loadKind, parseOptions } from '../../5-adapters/actions/kinds/load.js';
import { runModule } from '../../5-adapters/actions/module/client.js';
import type { Task } from './request.js';
import { requireTable } from './run-checks.js';

/** Where one attempt at a stage writes, and how it is heard and stopped. */
export type Production = Pick<StageHost, 'outputPath' | 'scratch' | 'attachmentFolder' | 'log' | 'signal' | 'progress'>;

/** Does a stage's own work, leaving its table at `outputPath`. */
export async function produce({ pipeline, engine }: Workshop, task: Task, production: Production): Promise<void> {
  const { stage, slices, files, keyRecord } = task.unit;
  const { action } = stage;
  const tables = { tableOf: (name: string) => task.tables.get(name) };
  const scan: Scanner = (name, direct) => {
    const slice = direct ? slices.get(name) : undefined;
    return slice ? scanCheckpoint(slice) : scanTable(requireTable(tables, name));
  };
  const setup: Statement[] =
    action.type === 'sql' ? bindQuery(pipeline, action.query, scan) : bindInputs(pipeline, stage.inputs, scan);
  const inputs = boundInputs(task);

  if (action.type === 'module') {
    // Its process has an engine of its own, which gets a share of the memory.
    const memoryBytes = engine.memoryBytes && engine.memoryBytes / engine.jobs;
    return runModule(action, { setup, inputs, threads: engine.threads, memoryBytes }, production);
  }
  await engine.withSession(async (sql) => {
    await runStatements(sql, setup);
    await watchProgress(sql, production.progress, async (progress) => {
      const run = async (
        name: string,
        options: unknown,
        read: readonly SourceFile[],
        given: typeof inputs,
      ): Promise<void> => {
        const kind = await loadKind(name);
        await runDefinition(kind, {
          ...production,
          progress,
          sql,
          threads: engine.threads,
          options: parseOptions(kind, options),
          files: read,
          inputs: given,
        });
      };
      if (action.type === 'sql') await writeParquet(sql, runnable(action.query), production.outputPath);
      else if (action.type === 'kind') await run(action.kind, action.options, [], inputs);
      else if (action.type === 'read') await run('read', action.options, files, {});
      else await run('read', action.output, await runCommand(sql, pipeline, action, inputs, production), {});
    });
    if (action.type === 'read' && keyRecord.sample !== undefined) await keepSample(sql, production, keyRecord.sample);
  }, production.signal);
}

function boundInputs({ unit, tables }: Task): Record<string, BoundInput> {
  const entries = Object.entries(unit.stage.inputs).map(([view, name]): [string, BoundInput] => {
    const table = tables.get(name);
    const file = (unit.slices.get(name) ?? (table?.partitioned ? undefined : table?.parts[0]?.checkpoint))?.path;
    return [view, { view, file }];
  });
  return Object.fromEntries(entries);
}

/** One row from each of `size` equal stretches of the table. It is read whole first, so the sample has its true types. */
async function keepSample(sql: Session, { outputPath, scratch }: Production, size: number): Promise<void> {
  const rows = await countRows(sql, `select * from ${parquetScan(outputPath)}`);
  if (rows <= size) return;
  const whole = join(scratch, 'cairn-whole.parquet');
  renameSync(outputPath, whole);
  const start = (stretch: string): string => `((${stretch})::hugeint * ${rows} // ${size})`;
  const picked = `select (${start('i')} + md5_number(i::varchar) % (${start('i + 1')} - ${start('i')})::uhugeint)::bigint + 1 from range(${size}) t(i)`;
  await writeParquet(
    sql,
    `select * exclude ("cairn:row") from (select *, row_number() over () as "cairn:row" from ${parquetScan(whole)})
     where "cairn:row" in (${picked}) order by "cairn:row"`,
    outputPath,
  );
}
