import { type Dirent, existsSync, readdirSync, realpathSync, type Stats, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { Sources, SourceUse } from '../../4-store/disk.js';
import { byCodeUnit } from '../digest.js';
import { isMissing, Refusal } from '../errors.js';
import { displayPath, isInside, portablePath } from '../paths.js';
import { nearestName } from '../text/nearest.js';

const GLOB = /[*?[{]/;
/** Spark and others keep their bookkeeping in such files. */
const HIDDEN_IN_FOLDER = /(^|\/)(\.|_[^/=]*(\/|$))/;
/** What tools leave among code, and no result depends on. */
const LITTER = [
  '.git',
  '.venv',
  '.cairn',
  '.cairn-cache',
  '__pycache__',
  '.*_cache',
  '.ipynb_checkpoints',
  '.DS_Store',
  '.*.sw?',
  '.#*',
].map((name) => `**/${name}`);

export function statOf(path: string): Stats | undefined {
  try {
    return statSync(path);
  } catch (error) {
    if (
      isMissing(error) ||
      (error instanceof Error && /^(ENAMETOOLONG|ERR_INVALID_ARG_VALUE)/.test(String(Reflect.get(error, 'code'))))
    )
      return undefined;
    throw error;
  }
}

/** A path that exists is taken as it is, brackets and all. Only what lies below its last existing folder can be a pattern. */
function split(path: string): { base: string; pattern: string } {
  let base = path;
  while (!statOf(base)?.isDirectory() && dirname(base) !== base) base = dirname(base);
  return { base, pattern: portablePath(base, path) };
}

/** Brackets and braces mean something in a glob; round ones, as in "report (2)", don't. */
const asGlob = (pattern: string): string =>
  pattern.replace(/[()!|]/g, (mark, at: number) => (mark === '!' && pattern[at - 1] === '[' ? '^' : `\\${mark}`));

/** The glob library would pass over a link whose file is gone, and the table would lack its rows without a word. */
const listWithDeadLinks = ((folder: string): Dirent[] =>
  readdirSync(folder, { withFileTypes: true }).map((entry) =>
    entry.isSymbolicLink() && !existsSync(join(folder, entry.name))
      ? Object.assign(entry, { isFile: () => true, isSymbolicLink: () => false })
      : entry,
  )) as unknown as typeof readdirSync;

async function expand(path: string, use: SourceUse): Promise<{ base: string; paths: string[] }> {
  const stats = statOf(path);
  if (stats?.isFile()) return { base: dirname(path), paths: [path] };
  if (stats && !stats.isDirectory())
    throw new Refusal(`${displayPath(path)} isn't a regular file, so it can't be hashed and read again`);
  const { base, pattern } = split(path);
  if (!stats && !GLOB.test(pattern)) {
    const nearest = nearestName(pattern.split('/')[0] ?? '', readdirSync(base));
    const hint =
      nearest === undefined
        ? undefined
        : `Did you mean ${displayPath(join(base, nearest, ...pattern.split('/').slice(1)))}?`;
    throw new Refusal({ message: `there is no file ${displayPath(path)}`, hint });
  }
  const { globSync } = await import('tinyglobby');
  const options = {
    expandDirectories: false,
    fs: { readdirSync: listWithDeadLinks },
    ignore: use === 'code' ? LITTER : [],
  };
  const filesIn = (folder: string): string[] =>
    globSync('**', { ...options, cwd: folder, dot: use === 'code' }).filter(
      (name) => use === 'code' || !HIDDEN_IN_FOLDER.test(name),
    );
  const names = stats
    ? filesIn(base)
    : globSync(asGlob(pattern), { ...options, cwd: base, onlyFiles: false }).flatMap((name) => {
        if (!name.endsWith('/')) return [name];
        // A glob may match folders of parts. Under ** their files are matches already.
        return pattern.includes('**') ? [] : filesIn(join(base, name)).map((inner) => name + inner);
      });
  const dead = names.map((name) => join(base, name)).find((each) => !existsSync(each));
  if (dead !== undefined) throw new Refusal(`${displayPath(dead)} is a link to a file that isn't there`);
  if (names.length === 0)
    throw new Refusal(
      stats ? `the folder ${displayPath(path)} has no data files` : `no file matches ${displayPath(path)}`,
    );
  return { base, paths: names.map((name) => join(base, name)) };
}

/** Expands files, folders and globs. Throws a Refusal for one that stands for nothing. */
export async function findSources(paths: readonly string[], use: SourceUse = 'data'): Promise<Sources> {
  if (paths.length === 0) throw new Refusal('the list of files to read is empty');
  const found = await Promise.all(paths.map((path) => expand(path, use)));
  let base = found[0]?.base ?? '';
  while (!found.every((each) => isInside(base, each.base)) && dirname(base) !== base) base = dirname(base);
  const all = [...new Set(found.flatMap((each) => each.paths.sort(byCodeUnit)))];
  return {
    files: all.map((path) => ({ path, name: portablePath(base, path) })),
    single: all.length === 1 && all[0] === paths[0],
  };
}

/** A path with its links resolved, as far as it exists. */
export function realPath(path: string): string {
  if (statOf(path)) return realpathSync(path);
  return dirname(path) === path ? path : join(realPath(dirname(path)), basename(path));
}

/** Whether `file`, which may not exist yet, is among what `path` stands for. */
export async function covers(path: string, file: string): Promise<boolean> {
  const target = realPath(file);
  if (isInside(realPath(path), target)) return true;
  const [source, existing] = [statOf(path), statOf(file)];
  if (source?.isFile()) return source.ino === existing?.ino && source.dev === existing.dev;
  const { pattern } = split(path);
  if (!source && !GLOB.test(pattern)) return false;
  const { files } = await findSources([path]).catch(() => ({ files: [] }));
  if (existing && files.some((each) => realPath(each.path) === target)) return true;
  const { default: picomatch } = await import('picomatch');
  const glob = asGlob(pattern);
  return !source && picomatch([glob, `${glob}/**`])(portablePath(realPath(split(path).base), target));
}
