import { createHash } from 'node:crypto';
import { promises, readFileSync, statSync } from 'node:fs';
import { type Digest, digestOf } from '../digest.js';
import { readJson, writeAtomically } from './files.js';
import { isSettled, signatureOf } from './signature.js';

const READ_BYTES = 1024 * 1024;
const SMALL_BYTES = 256 * 1024;
const MOST_REMEMBERED = 100_000;

/** A file's content, and how the file looked when that was read. */
export interface Fingerprint {
  readonly digest: Digest;
  readonly signature: string;
}

export async function hashFile(path: string, signal?: AbortSignal): Promise<Digest> {
  if (statSync(path).size <= SMALL_BYTES) return digestOf(readFileSync(path));
  const hash = createHash('sha256');
  const file = await promises.open(path, 'r');
  try {
    const size = Math.min(READ_BYTES, (await file.stat()).size + 1);
    let [filling, spare] = [Buffer.allocUnsafe(size), Buffer.allocUnsafe(size)];
    let { bytesRead } = await file.read(filling);
    while (bytesRead > 0) {
      signal?.throwIfAborted();
      [filling, spare] = [spare, filling];
      const next = file.read(filling);
      hash.update(spare.subarray(0, bytesRead));
      ({ bytesRead } = await next);
    }
  } finally {
    await file.close();
  }
  return hash.digest('hex') as Digest;
}

/** The digests of files, remembered by size, inode and both times. Losing it costs only the time to hash again. */
export class Digests {
  private known: Map<string, Fingerprint> | undefined;
  private readonly learned = new Map<string, Fingerprint>();
  private readonly told = new Map<string, Digest>();
  signal: AbortSignal | undefined;

  constructor(private readonly file: string) {}

  async of(path: string, hash = (): Promise<Digest> => hashFile(path, this.signal)): Promise<Fingerprint> {
    const stats = statSync(path, { bigint: true });
    const signature = signatureOf(stats);
    const known = this.remembered(path);
    if (known?.signature === signature) return known;
    const told = this.told.get(signature);
    const settled = told !== undefined || isSettled(stats);
    const digest = told ?? (await hash());
    const fingerprint = { digest, signature };
    if (settled) this.learned.set(path, fingerprint);
    return fingerprint;
  }

  /** What is taken for the file's content for as long as it has that signature. */
  remembered(path: string): Fingerprint | undefined {
    this.known ??= this.read();
    return this.learned.get(path) ?? this.known.get(path);
  }

  /** Takes what another process has `remembered`. It counts only for a file that has the very same signature here. */
  accept(fingerprints: readonly Fingerprint[]): void {
    if (this.told.size > MOST_REMEMBERED) this.told.clear();
    for (const { signature, digest } of fingerprints) this.told.set(signature, digest);
  }

  /** For a file that Cairn has just hashed and whose modification time it set back, so that any write will show. */
  remember(path: string, digest: Digest): void {
    this.learned.set(path, { digest, signature: signatureOf(statSync(path, { bigint: true })) });
  }

  /** Another process may have found damage that leaves a file's times as they were. */
  refresh(): void {
    this.known = undefined;
  }

  save(): void {
    if (this.learned.size === 0) return;
    const all = this.read();
    for (const [path, fingerprint] of this.learned) {
      all.delete(path);
      all.set(path, fingerprint);
    }
    writeAtomically(this.file, JSON.stringify(Object.fromEntries([...all].slice(-MOST_REMEMBERED))), 'disposable');
    this.known = all;
    this.learned.clear();
  }

  private read(): Map<string, Fingerprint> {
    return new Map(Object.entries(readJson<Record<string, Fingerprint>>(this.file) ?? {}));
  }
}
