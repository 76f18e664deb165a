import { join } from 'node:path';
import { listFolder } from '../../1-base/system/files.js';
import type { Store } from '../../4-store/store.js';
import type { Checkpoint } from '../../4-store/table.js';

/** A name that a digest gives. */
export const SHORT_DIGEST = /^[0-9a-f]{24}$/;

/** A record in the store. Without a checkpoint, it can't be read. */
export interface Entry {
  readonly stage: string;
  readonly key: string;
  readonly id: string;
  readonly checkpoint?: Checkpoint;
}

export function keysOf(store: Store, stage: string): string[] {
  return listFolder(join(store.layout.stages, stage)).filter((name) => SHORT_DIGEST.test(name));
}

export function entriesOf(store: Store, stage: string): Entry[] {
  return keysOf(store, stage).flatMap((key) =>
    store.recordIds(stage, key).map((id) => ({ stage, key, id, checkpoint: store.checkpoint(stage, { key, id }) })),
  );
}
