import { chmodSync, chownSync, mkdirSync, renameSync, rmSync, type Stats } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { type Digest, digestOf, shortDigest } from '../../1-base/digest.js';
import { CairnError } from '../../1-base/errors.js';
import { displayPath } from '../../1-base/paths.js';
import { hashFile } from '../../1-base/system/digests.js';
import {
  backdate,
  makeFolder,
  realPath,
  statOf,
  syncFile,
  syncFolder,
  TEMPORARY_SUFFIX,
} from '../../1-base/system/files.js';
import type { Store } from '../../4-store/store.js';
/** Has `fill` write the file under another name, and renames it. A link is written through, and the mode is kept. */
export async function replaceFile(
  path: string,
  store: Store,
  signal: AbortSignal,
  fill: (temporary: string) => Promise<void>,
): Promise<Digest> {
  const real = realPath(path);
  const before = statOf(real);
  if (before && !before.isFile())
    throw new CairnError(`${displayPath(real)} is ${before.isDirectory() ? 'a folder' : 'not a regular file'}`);
  // One name for each writer, so that what a kill left behind is written over. Nobody else may look in meanwhile.
  const folder = join(dirname(real), `.${shortDigest(digestOf(`${store.layout.folder} ${real}`))}${TEMPORARY_SUFFIX}`);
  const temporary = join(folder, basename(real));
  try {
    makeFolder(dirname(real), 'durable');
    rmSync(folder, { recursive: true, force: true });
    mkdirSync(folder, { mode: 0o700 });
    await fill(temporary);
    backdate(temporary);
    const digest = await hashFile(temporary, signal);
    if (before) keepAccess(temporary, before);
    await syncFile(temporary);
    renameSync(temporary, real);
    syncFolder(dirname(real));
    store.digests.remember(path, digest);
    return digest;
  } finally {
    try {
      rmSync(folder, { recursive: true, force: true });
    } catch {
      // An earlier error says why, or the next export removes it.
    }
  }
}

function keepAccess(path: string, { mode, uid, gid }: Stats): void {
  try {
    chownSync(path, process.getuid?.() === 0 ? uid : -1, gid);
  } catch {
    // Only root and the group's members may.
  }
  chmodSync(path, mode & 0o777);
}
