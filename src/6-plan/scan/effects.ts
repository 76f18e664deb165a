import { statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { type Digest, digestOfJson, shortDigest } from '../../1-base/digest.js';
import { displayPath, portablePath } from '../../1-base/paths.js';
import { readJson, statOf, writeAtomically } from '../../1-base/system/files.js';
import { listFiles } from '../../1-base/system/listing.js';
import { signatureOf } from '../../1-base/system/signature.js';
import { includeOf } from '../../3-pipeline/model/refs.js';
import { fileOf, siteOf } from '../../3-pipeline/model/structure.js';
import type { Needed, Pipeline } from '../../3-pipeline/model/types.js';
import type { Store } from '../../4-store/store.js';
import { sharedKeyOf } from './shared-key.js';
import { ownPartitionOf, type Task } from './tasks.js';

// A program that other stages `need` may be run for what it leaves outside the store, and only its last attempt left that.
// So its checkpoint stands for a run only if it is that attempt's, and the files that it wrote for them are as it left them.

interface Effects {
  /** Undefined where the attempt didn't finish. */
  readonly key?: string;
  /** It has been seen to write a dependant's file. */
  readonly writes: boolean;
  /** Its `LastWay` was saved too, so if that is gone, another pipeline may have run it since. */
  readonly hasLastWay?: true;
  /** By their paths from the pipeline file's folder. */
  readonly wrote: readonly (readonly [path: string, digest: Digest])[];
}

interface Scope {
  readonly pipeline: Pipeline;
  readonly store: Store;
}

/** A pipeline that includes this one runs the same program, under another name. */
interface LastWay {
  /** Undefined where the attempt didn't finish. */
  readonly sharedKey?: string;
  readonly pipeline: string;
}

/** Names a needed program in all of the store. */
export function programId({ pipeline, store }: Scope, stage: string): string {
  const [file, name] = siteOf(pipeline, stage);
  return shortDigest(digestOfJson([portablePath(store.root, file), name]));
}

function lastWayPath(scope: Scope, task: Task): string {
  const { stage, partition } = task;
  // Under a matrix on an included pipeline, it is that pipeline's one program.
  const part = shortDigest(digestOfJson([includeOf(stage.name) === '' ? partition : ownPartitionOf(task)]));
  return join(scope.store.layout.lastWays, `${programId(scope, stage.name)}.${part}.json`);
}

/** Why the task must run although it has a checkpoint, if it must. */
export async function whyEffectsAreGone(scope: Scope, task: Task): Promise<string | undefined> {
  const [{ pipeline, store }, { stage, partition, key }] = [scope, task];
  if (!stage.neededFor) return undefined;
  const effects = store.disk.json<Effects>(store.layout.effects(stage.name, partition));
  const lastKey = effects
    ? effects.key
    : store.latestRecord(stage.name)?.current.parts.find((part) => part.partition === partition)?.key;
  const lastCounts = stage.neededFor.byProgram || (effects?.writes ?? true);
  const lastWay = stage.neededFor.byProgram ? store.disk.json<LastWay>(lastWayPath(scope, task)) : undefined;
  // Ways that one pipeline runs side by side must write to places of their own, and the compiler warns of that.
  const mayBeOthers = lastWay ? lastWay.pipeline !== store.pipeline : stage.neededFor.byProgram && effects?.hasLastWay;
  if ((lastCounts && lastKey !== key) || (mayBeOthers && lastWay?.sharedKey !== sharedKeyOf(task)))
    return 'other stages need what it does, and it has run in another way since';
  for (const [name, digest] of effects?.wrote ?? []) {
    const path = resolve(dirname(fileOf(pipeline, stage.name)), name);
    if (!(await store.disk.holds(path, digest))) return `${displayPath(path)}, which it wrote, is changed or gone`;
  }
  // It last ran before anything needed it, so it isn't known which files are its own.
  for (const { path, ifFile } of effects ? [] : stage.neededFor.files) {
    if (!ifFile && (await store.disk.files([path], 'code').catch(() => undefined)) === undefined)
      return `${displayPath(path)}, which it may write, is missing`;
  }
  return undefined;
}

/** Runs an attempt at the task, and notes which of its dependants' files that changed. */
export async function recordingEffects(scope: Scope, task: Task, attempt: () => Promise<void>): Promise<void> {
  const [{ pipeline, store }, { stage, partition, key }] = [scope, task];
  if (!stage.neededFor) return attempt();
  const [base, recordPath] = [dirname(fileOf(pipeline, stage.name)), store.layout.effects(stage.name, partition)];
  const save = (effects: Effects): void => writeAtomically(recordPath, JSON.stringify(effects), 'durable');
  const { key: lastKey, wrote: earlier = [], writes = false } = readJson<Effects>(recordPath) ?? {};
  // An attempt that doesn't finish may have written anything.
  save({ wrote: earlier, writes: true });
  const saveWay = (way: LastWay): void => writeAtomically(lastWayPath(scope, task), JSON.stringify(way), 'durable');
  saveWay({ pipeline: store.pipeline });
  const before = await signaturesOf(stage.neededFor.files);
  await attempt();
  // A program may leave a file of its own alone where that is right already.
  const own = new Set(earlier.map(([name]) => resolve(base, name)));
  const wrote: Effects['wrote'][number][] = [];
  for (const [path, signature] of await signaturesOf(stage.neededFor.files)) {
    if (own.has(path) || before.get(path) !== signature)
      wrote.push([portablePath(base, path), (await store.digests.of(path)).digest]);
  }
  save({ key, wrote, writes: wrote.length > 0 || (writes && lastKey !== undefined), hasLastWay: true });
  saveWay({ pipeline: store.pipeline, sharedKey: sharedKeyOf(task) });
}

async function signaturesOf(wanted: Needed['files']): Promise<Map<string, string>> {
  const signatures = new Map<string, string>();
  for (const { path, ifFile } of wanted) {
    const found =
      ifFile && !statOf(path)?.isFile() ? undefined : await listFiles([path], 'code').catch(() => undefined);
    for (const file of found?.files ?? [])
      signatures.set(file.path, signatureOf(statSync(file.path, { bigint: true })));
  }
  return signatures;
}
