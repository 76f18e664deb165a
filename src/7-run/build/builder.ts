import { digestOfJson, shortDigest } from '../../1-base/digest.js';
import { unlessMissing } from '../../1-base/errors.js';
import { displayPath } from '../../1-base/paths.js';
import { listFolder, timeId } from '../../1-base/system/files.js';
import { explain } from '../../3-pipeline/explain-error.js';
import { type CheckpointRecord, STORE_FORMAT } from '../../4-store/records.js';
import { splitPart } from '../../4-store/split.js';
import type { Store } from '../../4-store/store.js';
import { tableOf } from '../../4-store/table.js';
import { openCache } from '../../5-adapters/caches/index.js';
import { mayReuse, sourceName } from '../../6-plan/scan/decide.js';
import { whyEffectsAreGone } from '../../6-plan/scan/effects.js';
import { saveSummary } from '../../6-plan/scan/reconcile.js';
import { sharedKeyOf, wantedBy } from '../../6-plan/scan/shared-key.js';
import { rekeyed, type Task } from '../../6-plan/scan/tasks.js';
import { adopt, lockKey } from './adopt.js';
import { startAttempt, type Underway } from './attempt.js';
import type { EarlyRead } from './early-read.js';
import { requireKeptFiles } from './kept-files.js';
import { type BuildContext, BuildFailure, type BuildListener, type BuildRequest, type BuildResult } from './request.js';
import { runChecks } from './run-checks.js';
import { seal } from './seal.js';
import { split } from './split.js';

/** Builds and publishes one checkpoint, unless someone else does first. Hold the store's `use` lock. */
export async function buildCheckpoint(
  outer: BuildContext,
  request: BuildRequest,
  listener: BuildListener,
  early?: EarlyRead,
): Promise<BuildResult> {
  const { task } = request;
  const context = { ...outer, pipeline: task.pipeline };
  const { store, pipeline } = context;
  const { signal } = listener;
  try {
    const wanted = wantedBy(task, request.policy);
    const lock = await lockKey(store, wanted?.sharedKey ?? ownLockOf(store, task), request.runId, listener);
    try {
      const cache = openCache(store, context.remote);
      const found = await cache.find(task.stage.name, task.key);
      const usable = found && mayReuse(task, found, request.policy) && (await store.isIntact(found));
      if (usable && (await whyEffectsAreGone(context, task)) === undefined) return { checkpoint: found, reused: true };
      const borrowed = wanted && (await cache.borrow(wanted));
      const adopted = borrowed && (await adopt(store, borrowed));
      if (adopted) return { checkpoint: adopted, reused: true };
      await requireKeptFiles(context, task, signal);
      const finish = (underway: Underway): Promise<BuildResult> =>
        conclude(context, request, listener, underway).catch(async (error: unknown) => {
          // The other files may yet settle what this one couldn't.
          if (underway.shown.summary !== undefined && !signal.aborted) {
            await requireSameInputs(context, request);
            saveSummary(store, task, underway.shown.summary);
          }
          throw error;
        });
      return (
        (await early?.takeOver(task, listener, finish)) ??
        (await store.inTemporaryFolder((folder) => finish(startAttempt(context, request, listener, folder))))
      );
    } finally {
      lock.release();
      if (early?.stage === task.stage.name) await early.close();
    }
  } catch (error) {
    signal.throwIfAborted();
    throw error instanceof BuildFailure ? error : new BuildFailure('error', await explain(error, pipeline, task.stage));
  }
}

/** For a task that shares no work. */
function ownLockOf({ pipeline }: Store, { stage, key }: Task): string {
  return shortDigest(digestOfJson([pipeline, stage.name, key]));
}

/** Waits for an attempt to end, and makes a checkpoint of its result. */
async function conclude(
  context: BuildContext,
  request: BuildRequest,
  listener: BuildListener,
  { attempt, started, notes, shown, ended }: Underway,
): Promise<BuildResult> {
  const { store, engine } = context;
  const { stage, key, keyRecord } = request.task;
  const { signal } = listener;
  const { guidance } = keyRecord;
  try {
    await ended;
  } catch (error) {
    // A file that changed underneath is the likelier cause than whatever it made the stage say.
    if (!signal.aborted) await requireSameInputs(context, request);
    throw error;
  }

  const content = stage.identity.partitionBy
    ? await split(engine, attempt, stage.identity.partitionBy)
    : await seal(engine, attempt);
  await requireSameInputs(context, request);
  const record = recordFor(store, {
    ...{ stage: stage.name, key, keyRecord, ...content, notes, origin: request.policy.origin },
    sharedKey: sharedKeyOf(request.task),
    ...(Object.keys(guidance ?? {}).length > 0 && {
      unguidedKey: sharedKeyOf(rekeyed(request.task, { guidance: {} })),
    }),
    source: sourceName(request.task),
    summary: shown.summary,
    attachments: listFolder(attempt.attachmentFolder),
    seconds: (performance.now() - started) / 1000,
  });
  // The other checks of a partitioned stage need all of its partitions, and come before it is made the latest.
  const checks = stage.checks.filter((check) => !stage.partitioned || check.perPartition);
  const scope = { ...context, tableOf: (name: string) => request.tables.get(name) };
  const path = attempt.outputPath;
  const table = tableOf(stage.name, splitPart({ checkpoint: { record, path } }));
  const checkRun = { engine, signal, sampled: keyRecord.sample !== undefined };
  await runChecks(
    checkRun,
    checks.map((check) => ({ scope, stage, check, table })),
  );
  signal.throwIfAborted();
  return { checkpoint: await openCache(store).publish({ record, path }, attempt.attachmentFolder), reused: false };
}

/** The result must come from what its key says, so everything is looked at again before it is published. */
export async function requireSameInputs({ store }: BuildContext, { task, tables }: BuildRequest): Promise<void> {
  for (const { path, digest, signature } of task.watched) {
    const now = await store.digests.of(path).catch(unlessMissing);
    // The same digest isn't enough: the file may have been edited and put back while it was being read.
    if (now?.digest !== digest || now.signature !== signature) {
      throw new BuildFailure(
        'source-changed',
        `${displayPath(path)} changed while the stage was running, so the result was discarded`,
      );
    }
  }
  const read = [
    ...task.slices.values(),
    ...[...tables.values()].flatMap((table) => table.parts.map((part) => part.checkpoint)),
  ];
  for (const checkpoint of read) {
    if (await store.isIntact(checkpoint)) continue;
    throw new BuildFailure('final', {
      message: `the checkpoint of ${checkpoint.record.stage} was changed or removed while this stage read it`,
      hint: 'A stage must only read its inputs. The next run rebuilds that checkpoint.',
    });
  }
}

type Unpublished = Omit<CheckpointRecord, 'format' | 'id' | 'createdAt'>;

/** The record that `result` will have. Its id sorts after the key's others even if the clock was set back. */
function recordFor(store: Store, result: Unpublished): CheckpointRecord {
  const newest = store.find(result.stage, result.key)?.record.createdAt;
  const now = new Date(Math.max(Date.now(), newest === undefined ? 0 : Date.parse(newest) + 1));
  return { format: STORE_FORMAT, id: timeId(now), createdAt: now.toISOString(), ...result };
}
