import { type Dirent, existsSync, readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { byCodeUnit } from '../digest.js';
import { Refusal } from '../errors.js';
import { displayPath, isInside, portablePath } from '../paths.js';
import { nearestName } from '../text/nearest.js';
import { realPath, statOf } from './files.js';

/** A file that a `read` stage reads. Its content is in the stage's key. */
export interface SourceFile {
  readonly path: string;
  /** The path below the folder or the glob's fixed part, with `/`; for a single file, its name. */
  readonly name: string;
}

/** The files that some paths stand for. */
export interface FileList {
  readonly files: readonly SourceFile[];
  /** One file was named outright, so its name is no part of the data. */
  readonly single: boolean;
}

/** A folder of `data` has bookkeeping files that aren't part of it. In one of `code`, `__init__.py` and `.env` count. */
export type FileUse = 'data' | 'code';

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

async function expand(path: string, use: FileUse): Promise<{ base: string; paths: string[] }> {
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
export async function listFiles(paths: readonly string[], use: FileUse = 'data'): Promise<FileList> {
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

/** Whether `file`, which may not exist yet, is among what `path` stands for. */
export async function covers(path: string, file: string): Promise<boolean> {
  const target = realPath(file);
  if (isInside(realPath(path), target)) return true;
  const [source, existing] = [statOf(path), statOf(file)];
  if (source?.isFile()) return source.ino === existing?.ino && source.dev === existing.dev;
  const { pattern } = split(path);
  if (!source && !GLOB.test(pattern)) return false;
  const { files } = await listFiles([path]).catch(() => ({ files: [] }));
  if (existing && files.some((each) => realPath(each.path) === target)) return true;
  const { default: picomatch } = await import('picomatch');
  const glob = asGlob(pattern);
  return !source && picomatch([glob, `${glob}/**`])(portablePath(realPath(split(path).base), target));
}
