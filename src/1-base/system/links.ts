import { lstatSync, mkdirSync, promises, readdirSync, realpathSync, renameSync, rmSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { CairnError } from '../errors.js';
import { displayPath, isInside } from '../paths.js';
import { temporaryName } from './files.js';
/**
 * Replaces each link at or below `path` by a copy of what it leads to, so that the content can't change from elsewhere.
 * Throws for a link that leads out of `root`, and for anything that is neither a file nor a folder.
 */
export async function resolveLinks(path: string, root: string, label = basename(path)): Promise<void> {
  const realRoot = realpathSync(root);

  /** `within` are the real folders being copied, which no link may lead back to. */
  async function visit(from: string, to: string, name: string, within: readonly string[]): Promise<void> {
    if (name.includes('\ufffd') && !lstatSync(from, { throwIfNoEntry: false }))
      throw new CairnError(`${name} has a name that isn't UTF-8`);
    const isLink = lstatSync(from).isSymbolicLink();
    const real = isLink ? targetOf(from, name) : from;
    if (isLink && !isInside(realRoot, real))
      throw new CairnError(`${name} is a link that leads out of the stage's folder, to ${displayPath(real)}`);
    if (isLink && [...within, realpathSync(dirname(to))].some((folder) => isInside(real, folder)))
      throw new CairnError(`${name} is a link to a folder that holds it`);
    const stats = statSync(real);
    if (stats.isDirectory()) {
      if (isLink && from === to) rmSync(to);
      mkdirSync(to, { recursive: true });
      for (const entry of readdirSync(real))
        await visit(join(real, entry), join(to, entry), `${name}/${entry}`, [...within, realpathSync(real)]);
    } else if (!stats.isFile()) throw new CairnError(`${name} is neither a file nor a folder`);
    // A second hard link is a way in from elsewhere too.
    else if (real !== to || stats.nlink > 1) {
      const copy = temporaryName(join(realRoot, 'copy'));
      await promises.copyFile(real, copy);
      renameSync(copy, to);
    }
  }
  await visit(path, path, label, []);
}

function targetOf(link: string, name: string): string {
  try {
    return realpathSync(link);
  } catch {
    throw new CairnError(`${name} is a link that leads nowhere`);
  }
}
