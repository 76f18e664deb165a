import { type Digest, digestOf, digestOfJson } from '../../1-base/digest.js';
import { decodeText, readSmallFile } from '../../1-base/system/text-file.js';
import type { Bundled } from '../../5-adapters/actions/module/bundle.js';

/** What was on disk when a pipeline was compiled: the digest of each file, and of each module's bundle. */
export interface Seen {
  readonly files: Readonly<Record<string, Digest>>;
  readonly modules: Readonly<Record<string, Digest>>;
}

/** Notes all that compiling reads, so that its result can be kept until any of it changes. */
export class Dependencies implements Seen {
  readonly files: Record<string, Digest> = {};
  readonly modules: Record<string, Digest> = {};

  text(file: string): string {
    const bytes = readSmallFile(file);
    this.files[file] = digestOf(bytes);
    return decodeText(file, bytes);
  }

  async module(file: string): Promise<Bundled> {
    const bundled = await (await import('../../5-adapters/actions/module/bundle.js')).bundleModule(file, this);
    this.modules[file] = digestOfJson(bundled);
    return bundled;
  }
}

export async function isUnchanged(seen: Seen): Promise<boolean> {
  try {
    if (Object.entries(seen.files).some(([file, digest]) => digestOf(readSmallFile(file)) !== digest)) return false;
    // Links, aliases, manifests and new files all steer imports, so only bundling again can tell where they lead now.
    const now = new Dependencies();
    await Promise.all(Object.keys(seen.modules).map((file) => now.module(file)));
    return Object.entries(seen.modules).every(([file, digest]) => now.modules[file] === digest);
  } catch {
    return false;
  }
}
