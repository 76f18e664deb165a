import { renameSync, rmSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { makeFolder, syncFile, syncFolder, timeId, writeAtomically } from '../../1-base/system/files.js';
import { type CheckpointRecord, STORE_FORMAT } from '../../4-store/records.js';
import type { Store } from '../../4-store/store.js';
import type { Checkpoint } from '../../4-store/table.js';

const BACKDATE_MS = 3000;

export type Unpublished = Omit<CheckpointRecord, 'format' | 'id' | 'createdAt'>;

/** Sets a new file's modification time back, so that a write shows in it even within the same tick of the clock. */
export function backdate(path: string): void {
  const past = new Date(Date.now() - BACKDATE_MS);
  utimesSync(path, past, past);
}

/** The record that `result` will have. Its id sorts after the key's others even if the clock was set back. */
export function recordFor(store: Store, result: Unpublished): CheckpointRecord {
  const newest = store.find(result.stage, result.key)?.record.createdAt;
  const now = new Date(Math.max(Date.now(), newest === undefined ? 0 : Date.parse(newest) + 1));
  return { format: STORE_FORMAT, id: timeId(now), createdAt: now.toISOString(), ...result };
}

/**
 * Moves a finished file into the store. The record is written last, and only a record makes a checkpoint, so a
 * crash at any step leaves either a whole checkpoint or none. Hold the key's lock.
 */
export async function publish(
  store: Store,
  { record, path }: Checkpoint,
  attachmentFolder: string,
): Promise<Checkpoint> {
  const { layout } = store;
  const folder = layout.keyFolder(record.stage, record.key);
  const moves = [
    [path, layout.data(record)] as const,
    ...record.attachments.map((name) => [join(attachmentFolder, name), layout.attachment(record, name)] as const),
  ];
  makeFolder(folder, 'durable');
  for (const [from, to] of moves) {
    await syncFile(from);
    renameSync(from, to);
  }
  store.digests.remember(layout.data(record), record.digest);
  syncFolder(folder);
  writeAtomically(layout.record(record.stage, record.key, record.id), JSON.stringify(record, null, 1), 'durable');
  await dropDamagedSiblings(store, record);
  return { record, path: layout.data(record) };
}

/** A rebuilt checkpoint may have other bytes than the damaged one that it stands in for, which would then stay damaged. */
async function dropDamagedSiblings(store: Store, { stage, key, id: newest }: CheckpointRecord): Promise<void> {
  for (const id of store.recordIds(stage, key).filter((each) => each !== newest)) {
    const sibling = store.checkpoint(stage, { key, id });
    if (sibling && (await store.isIntact(sibling))) continue;
    rmSync(store.layout.record(stage, key, id), { force: true });
    if (sibling) rmSync(sibling.path, { force: true });
  }
}
