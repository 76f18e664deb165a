import type { Checkpoint } from '../../4-store/table.js';

/** Where checkpoints are looked for by key, and where new ones go. */
export interface CheckpointCache {
  /** The newest checkpoint with this key. Its file may be gone or damaged: ask the store's `isIntact`. */
  find(stage: string, key: string): Promise<Checkpoint | undefined>;
  /** Takes over a finished result and its side files. Hold the key's lock. */
  publish(checkpoint: Checkpoint, attachmentFolder: string): Promise<Checkpoint>;
}
