import { accessSync, constants, statSync } from 'node:fs';
import PQueue from 'p-queue';
import { type Digest, digestOf } from '../1-base/digest.js';
import { isInside } from '../1-base/paths.js';
import type { Fingerprint } from '../1-base/system/digests.js';
import { statOf } from '../1-base/system/files.js';
import { isSettled, signatureOf, sizeIn } from '../1-base/system/signature.js';
import { type Reads, RecordingDisk } from './recording-disk.js';
import type { Store } from './store.js';

/** A file of this size takes longer to hash than a thread takes to start. */
export const SLOW_BYTES = 64 * 1024 * 1024;

/** Doesn't wait for a large source to be hashed, but takes it for new. What follows from that is only a guess. */
export class HastyDisk extends RecordingDisk {
  private readonly guessed = new Map<string, Fingerprint>();
  private readonly hashing: PQueue;
  private readonly stop = new AbortController();

  constructor(
    private readonly store: Store,
    threads: number,
    earlier?: Reads,
  ) {
    super(store.digests, earlier);
    this.hashing = new PQueue({ concurrency: threads });
  }

  get hasGuessed(): boolean {
    return this.guessed.size > 0;
  }

  /** The files that it guessed at can be read, and are as they were. */
  get isUndisturbed(): boolean {
    try {
      return [...this.guessed].every(([path, { signature }]) => {
        accessSync(path, constants.R_OK);
        return signatureOf(statSync(path, { bigint: true })) === signature;
      });
    } catch {
      return false;
    }
  }

  isGuessed(path: string): boolean {
    return this.guessed.has(path);
  }

  override async fingerprint(path: string): Promise<Fingerprint> {
    if (!this.guessed.has(path) && this.isLikelyNew(path)) this.hash(path);
    return this.guessed.get(path) ?? super.fingerprint(path);
  }

  /** Until `digests` knows the files that were guessed at. With `giveUp`, until it has stopped trying. */
  hashed(giveUp = false): Promise<void> {
    if (giveUp) this.stop.abort();
    return this.hashing.onIdle();
  }

  private isLikelyNew(path: string): boolean {
    const size = isInside(this.store.root, path) ? 0 : (statOf(path)?.size ?? 0);
    // One that has kept its size has most often only been touched.
    return size >= SLOW_BYTES && size !== sizeIn(this.digests.remembered(path)?.signature ?? '');
  }

  private hash(path: string): void {
    const { digests, stop } = this;
    const stats = statSync(path, { bigint: true });
    // Its signature must prove that the digest is of what was read meanwhile.
    if (!isSettled(stats)) return;
    this.guessed.set(path, { digest: digestOf(`not hashed yet: ${path}`), signature: signatureOf(stats) });
    const signal = digests.signal ? AbortSignal.any([digests.signal, stop.signal]) : stop.signal;
    const inThread = async (): Promise<Digest> =>
      (await import('../1-base/system/hash-thread.js')).hashInThread(path, signal);
    // What goes wrong here goes wrong again when the digest is asked for.
    this.hashing.add(() => digests.of(path, inThread)).catch(() => {});
  }
}
