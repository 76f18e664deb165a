import { existsSync, lstatSync, rmdirSync, rmSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { listFolder } from '../../1-base/system/files.js';
import { type Lock, removeFreeLocks, tryLock } from '../../1-base/system/lock.js';
import { TIME_ID } from '../../4-store/layout.js';
import { retire } from '../../4-store/retire.js';
import { type RunRecord, readRuns, runPaths } from '../../4-store/runs.js';
import { mendNotes } from '../../4-store/shared.js';
import type { Store } from '../../4-store/store.js';
import { outdatedCompileCache } from '../../6-plan/compile-cache.js';
import { standingForFolded } from '../folded-stages.js';
import { SHORT_DIGEST } from './inventory.js';
import { filesOf, leftoversOf } from './leftovers.js';
import { orphansOf } from './orphans.js';
import { resumableChains, type StoredFile, usageOf } from './usage.js';

/** A checkpoint goes if any of these asks for it. With none, only leftovers go. */
export interface GcOptions {
  /** In milliseconds. */
  readonly olderThan?: number;
  readonly keep?: number;
  readonly maxSize?: number;
  readonly dryRun?: boolean;
}

export interface GcReport {
  readonly dryRun: boolean;
  readonly freedBytes: number;
  readonly checkpoints: readonly {
    readonly pipeline: string;
    readonly stage: string;
    readonly path: string;
    readonly bytes: number;
    readonly reason: string;
  }[];
  readonly leftovers: number;
  readonly runs: number;
  /** The size of the checkpoints that stay, and of those among them that nothing needs. */
  readonly keptBytes: number;
  readonly removableBytes: number;
  /** The pipelines that were left alone because a run or a worker is at work in them. */
  readonly inUse: readonly string[];
}

/** With the `project` that the pipelines are in, stages that they no longer store go too. */
export async function collectGarbage(
  stores: readonly Store[],
  options: GcOptions,
  project?: string,
): Promise<GcReport> {
  const locks: Lock[] = [];
  try {
    const idle = new Map<Store, RunRecord[]>();
    const all: StoredFile[] = [];
    const present = stores.filter(({ layout }) => existsSync(layout.privateFolder));
    for (const store of present) {
      // A live run may come to need any checkpoint, so its whole pipeline is left alone.
      const lock = options.dryRun ? undefined : await tryLock(store.layout.inUseLock, { holder: 'cairn gc' });
      if (lock) locks.push(lock);
      const runs = await readRuns(store);
      const isIdle = options.dryRun ? runs.every(({ status }) => status !== 'running') : lock !== undefined;
      if (isIdle) idle.set(store, runs);
      const orphans = isIdle && project !== undefined ? await orphansOf(store, runs, project) : [];
      for (const stage of options.dryRun ? [] : orphans) await retire(store, stage);
      for (const stored of usageOf(store, runs)) {
        const orphan = orphans.includes(stored.stage);
        all.push({ ...stored, orphan, needed: !isIdle || (stored.needed && !orphan) });
      }
    }
    const doomed = await choose(all, options);
    const kept = all.filter((stored) => !doomed.has(stored));
    const of = (store: Store, list: Iterable<StoredFile>): StoredFile[] =>
      [...list].filter((stored) => stored.store === store);
    const leftovers = [
      ...[...idle].flatMap(([store, runs]) => leftoversOf(store, runs, of(store, kept), of(store, doomed.keys()))),
      ...(stores[0] ? await outdatedCompileCache(stores[0].root) : []),
    ];
    const oldRuns = [...idle].flatMap(([store, runs]) =>
      expired(runs, options).map(({ runId }) => runPaths(store, runId)),
    );
    const paths = [
      ...[...doomed.keys()].flatMap(filesOf),
      ...leftovers,
      ...oldRuns.flatMap(({ record, log, lock, source }) => [record, log, lock, source]),
    ];
    const freedBytes = sum(paths.map(sizeOf));
    if (!options.dryRun) {
      remove(paths);
      for (const store of idle.keys()) mendNotes(store);
      if (present[0]) await removeFreeLocks(present[0].layout.keyLocks);
    }

    return {
      ...{ dryRun: options.dryRun ?? false, freedBytes, runs: oldRuns.length },
      checkpoints: [...doomed].map(([{ store, stage, path, bytes }, reason]) => ({
        pipeline: store.pipeline,
        stage,
        path,
        bytes,
        reason,
      })),
      leftovers: leftovers.length,
      keptBytes: sum(kept.map(({ bytes }) => bytes)),
      removableBytes: sum(kept.filter(({ needed }) => !needed).map(({ bytes }) => bytes)),
      inUse: present.filter((store) => !idle.has(store)).map(({ pipeline }) => pipeline),
    };
  } finally {
    for (const lock of locks) lock.release();
  }
}

const sum = (numbers: readonly number[]): number => numbers.reduce((total, each) => total + each, 0);

/** The checkpoints to remove, each with its reason. */
async function choose(
  all: readonly StoredFile[],
  { olderThan, keep, maxSize }: GcOptions,
): Promise<Map<StoredFile, string>> {
  const doomed = new Map<StoredFile, string>();
  const removable = all.filter(({ needed }) => !needed).sort((a, b) => a.lastUsed - b.lastUsed);
  for (const stored of removable) {
    const [checkpoint] = stored.checkpoints;
    if (stored.orphan) doomed.set(stored, 'no longer in the pipeline');
    else if (olderThan !== undefined && Date.now() - stored.lastUsed >= olderThan) doomed.set(stored, 'age');
    else if (keep !== undefined && stored.rank >= keep) doomed.set(stored, 'count');
    else if (checkpoint && !(await stored.store.isIntact(checkpoint))) doomed.set(stored, 'damaged');
  }
  let size = sum(all.filter((stored) => !doomed.has(stored)).map(({ bytes }) => bytes));
  for (const stored of removable.filter((each) => !doomed.has(each))) {
    if (maxSize === undefined || size <= maxSize) break;
    doomed.set(stored, 'size');
    size -= stored.bytes;
  }
  return doomed;
}

function expired(runs: readonly RunRecord[], { olderThan }: GcOptions): RunRecord[] {
  const needed = new Set([
    runs[0],
    runs.find(({ invocation }) => !invocation.sweep),
    ...resumableChains(runs),
    ...standingForFolded(runs),
  ]);
  return olderThan === undefined
    ? []
    : runs.filter((run) => !needed.has(run) && Date.now() - Date.parse(run.startedAt) >= olderThan);
}

function sizeOf(path: string): number {
  const stats = lstatSync(path, { throwIfNoEntry: false });
  return stats?.isDirectory() ? sum(listFolder(path).map((name) => sizeOf(join(path, name)))) : (stats?.size ?? 0);
}

/** In order, so that a record always goes before its file. */
function remove(paths: readonly string[]): void {
  for (const path of paths) rmSync(path, { recursive: true, force: true });
  for (const folder of new Set(paths.map((path) => dirname(path)))) {
    const name = basename(folder);
    if ((SHORT_DIGEST.test(name) || TIME_ID.test(name)) && listFolder(folder).length === 0) rmdirSync(folder);
  }
}
