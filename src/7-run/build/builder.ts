import { mkdirSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { unlessMissing } from '../../1-base/errors.js';
import { displayPath } from '../../1-base/paths.js';
import { hashFile } from '../../1-base/system/digests.js';
import { listFolder, syncFile } from '../../1-base/system/files.js';
import { waitForLock } from '../../1-base/system/lock.js';
import { formatSeconds } from '../../1-base/text/units.js';
import type { Workshop } from '../../2-engine/duckdb/lazy-engine.js';
import { explain } from '../../3-pipeline/explain.js';
import type { Note } from '../../4-store/records.js';
import { inspectParquet } from '../../4-store/scan/inspect.js';
import { tableOf } from '../../4-store/table.js';
import { backdate, publish, recordFor } from '../../5-adapters/caches/local.js';
import { mayReuse, sourceName } from '../../6-plan/scan/decide.js';
import { type Production, produce } from './execute.js';
import { type Built, type Task, TaskFailure, type TaskWatch } from './request.js';
import { runChecks } from './run-checks.js';

const MOST_NOTES = 50;

/** Builds and publishes one checkpoint, unless someone else does first. Hold the store's `use` lock. */
export async function buildCheckpoint(workshop: Workshop, task: Task, watch: TaskWatch): Promise<Built> {
  const { store, pipeline } = workshop;
  const { unit } = task;
  const { signal } = watch;
  try {
    const onWait = (holder: string): void => watch.message('info', `waiting for ${holder}, which is computing it`);
    const lock = await waitForLock(store.layout.lock(unit.stage.name, unit.key), {
      holder: `run ${task.runId}`,
      signal,
      onWait,
    });
    try {
      const found = store.find(unit.stage.name, unit.key);
      if (found && mayReuse(unit, found, task.demand) && (await store.isIntact(found)))
        return { checkpoint: found, reused: true };
      return await inTemporaryFolder(workshop, (folder) => compute(workshop, task, watch, folder));
    } finally {
      lock.release();
    }
  } catch (error) {
    signal.throwIfAborted();
    throw error instanceof TaskFailure ? error : new TaskFailure('error', await explain(error, pipeline, unit.stage));
  }
}

async function inTemporaryFolder<T>({ store }: Workshop, work: (folder: string) => Promise<T>): Promise<T> {
  const folder = store.temporaryFolder();
  try {
    return await work(folder);
  } finally {
    try {
      rmSync(folder, { recursive: true, force: true });
    } catch {
      // The next run sweeps it up.
    }
  }
}

async function compute(workshop: Workshop, task: Task, watch: TaskWatch, folder: string): Promise<Built> {
  const { store, engine } = workshop;
  const { stage, key, keyRecord } = task.unit;
  const { signal } = watch;
  const started = performance.now();
  const notes: Note[] = [];
  const noting = (level: Note['level']) => (text: string) => {
    if (notes.length < MOST_NOTES) notes.push({ level, text });
    watch.message(level, text);
  };
  const path = join(folder, 'table.parquet');
  const [scratch, attachmentFolder] = [join(folder, 'scratch'), join(folder, 'attachments')];
  for (const each of [scratch, attachmentFolder]) mkdirSync(each);
  const log = { debug: (text: string) => watch.message('debug', text), info: noting('info'), warn: noting('warn') };

  try {
    await withTimeout(stage.timeoutMs, signal, (limited) => {
      const production: Production = {
        outputPath: path,
        scratch,
        attachmentFolder,
        log,
        signal: limited,
        progress: watch.progress,
      };
      return produce(workshop, task, production);
    });
  } catch (error) {
    // A file that changed underneath is the likelier cause than whatever it made the stage say.
    if (!signal.aborted) await requireSameInputs(workshop, task);
    throw error;
  }

  backdate(path);
  const [digest, { rows, columns }] = await allSettled([
    hashFile(path, signal),
    engine.withSession((sql) => inspectParquet(sql, path), signal),
    syncFile(path),
  ] as const);
  await requireSameInputs(workshop, task);
  const record = recordFor(store, {
    ...{ stage: stage.name, key, keyRecord, digest, rows, columns, notes, origin: task.demand.origin },
    bytes: statSync(path).size,
    source: sourceName(task.unit),
    attachments: listFolder(attachmentFolder),
    seconds: (performance.now() - started) / 1000,
  });
  // The other checks of a partitioned stage need all of its partitions, and come before it is made the latest.
  const checks = stage.checks.filter((check) => !stage.partitioned || check.perPartition);
  const checkRun = {
    ...workshop,
    signal,
    sampled: keyRecord.sample !== undefined,
    tableOf: (name: string) => task.tables.get(name),
  };
  await runChecks(checkRun, stage, checks, tableOf(stage.name, [{ checkpoint: { record, path } }]));
  signal.throwIfAborted();
  return { checkpoint: await publish(store, { record, path }, attachmentFolder), reused: false };
}

/** Like Promise.all, but nothing is still at work on the files when it rejects. */
async function allSettled<T extends readonly Promise<unknown>[]>(
  promises: T,
): Promise<{ -readonly [K in keyof T]: Awaited<T[K]> }> {
  await Promise.allSettled(promises);
  return Promise.all(promises);
}

async function withTimeout(
  timeoutMs: number | undefined,
  signal: AbortSignal,
  work: (signal: AbortSignal) => Promise<void>,
): Promise<void> {
  if (!timeoutMs) return work(signal);
  const limit = new AbortController();
  const stop = (): void => limit.abort(signal.reason);
  const timer = setTimeout(
    () => limit.abort(new TaskFailure('error', `timed out after ${formatSeconds(timeoutMs / 1000)}`)),
    timeoutMs,
  );
  signal.throwIfAborted();
  signal.addEventListener('abort', stop);
  try {
    await work(limit.signal);
  } catch (error) {
    limit.signal.throwIfAborted();
    throw error;
  } finally {
    clearTimeout(timer);
    signal.removeEventListener('abort', stop);
  }
}

/** The result must come from what its key says, so everything is looked at again before it is published. */
async function requireSameInputs({ store }: Workshop, { unit, tables }: Task): Promise<void> {
  for (const { path, digest, signature } of unit.watched) {
    const now = await store.digests.of(path).catch(unlessMissing);
    // The same digest isn't enough: the file may have been edited and put back while it was being read.
    if (now?.digest !== digest || now.signature !== signature) {
      throw new TaskFailure(
        'source-changed',
        `${displayPath(path)} changed while the stage was running, so the result was discarded`,
      );
    }
  }
  const read = [
    ...unit.slices.values(),
    ...[...tables.values()].flatMap((table) => table.parts.map((part) => part.checkpoint)),
  ];
  for (const checkpoint of read) {
    if (await store.isIntact(checkpoint)) continue;
    throw new TaskFailure('final', {
      message: `the checkpoint of ${checkpoint.record.stage} was changed or removed while this stage read it`,
      hint: 'A stage must only read its inputs. The next run rebuilds that checkpoint.',
    });
  }
}
