import { readdirSync, realpathSync, type Stats } from 'node:fs';
import { dirname, join } from 'node:path';
import { groupBy } from '../collections.js';
import { byCodeUnit } from '../digest.js';
import { Refusal } from '../errors.js';
import { displayPath, isInside, portablePath } from '../paths.js';
import { listSome, nearestName } from '../text/nearest.js';
import { expandBraces } from './braces.js';
import { copiesAmong } from './file-names.js';
import { realPath, statOf } from './files.js';
import { leadsTo, parseGlob, type Step } from './glob.js';
import { type FileUse, type Place, type Remark, unreadable, Walk } from './walk.js';

export type { FileUse };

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
  /** What was left out, or may not be what the user meant. Undefined where there is nothing to say. */
  readonly warnings?: readonly string[];
}

/** What one path stands for. */
interface Found {
  readonly base: string;
  readonly places: readonly Place[];
  readonly warnings: readonly string[];
}

export const GLOB = /[*?[{]/;
const MOST_NAMED = 10;

const REMARKS: Readonly<Record<Remark, (names: string, path: string) => string>> = {
  leftover: (names) => `left out as a backup or an unfinished file: ${names}. To read such a file, list it by name`,
  loop: (names) => `not followed, as a link back to a folder that holds it: ${names}`,
  'dead link': (names) => `left out as a link that leads nowhere: ${names}`,
  special: (names) => `left out as not a regular file: ${names}`,
  unopened: (names, path) =>
    `left out as a folder: ${names}. With **, ${path} takes only files, so list such a folder by name`,
  brackets: (names, path) =>
    `the brackets in ${path} were taken as a choice of one character, which matches ${names}. If that is meant, write it as {a,b}`,
};

const some = (names: readonly string[]): string => listSome(names, MOST_NAMED);

function look(path: string): Stats | undefined {
  try {
    return statOf(path);
  } catch (error) {
    throw unreadable(path, error);
  }
}

/** A path that exists is taken as it is, brackets and all. Only what lies below its last existing folder can be a pattern. */
function split(path: string): { base: string; pattern: string } {
  let base = path;
  while (!look(base)?.isDirectory() && dirname(base) !== base) base = dirname(base);
  return { base, pattern: portablePath(base, path) };
}

/** A path stands for no file. For an inbox whose history is kept, that is no fault. */
export class NoFiles extends Refusal {}

function noSuchFile(base: string, pattern: string): Refusal {
  const [first = '', ...rest] = pattern.split('/');
  const nearest = nearestName(first, readdirSync(base));
  const hint = nearest === undefined ? undefined : `Did you mean ${displayPath(join(base, nearest, ...rest))}?`;
  return new NoFiles({ message: `there is no file ${displayPath(join(base, pattern))}`, hint });
}

function expand(path: string, use: FileUse): Found {
  const stats = look(path);
  if (stats?.isFile())
    return { base: dirname(path), places: [{ path, real: realpathSync.native(path) }], warnings: [] };
  if (stats && !stats.isDirectory())
    throw new Refusal(`${displayPath(path)} isn't a regular file, so it can't be hashed and read again`);
  const { base, pattern } = split(path);
  if (!stats && !GLOB.test(pattern)) throw noSuchFile(base, pattern);

  const root = { path: base, real: realpathSync.native(base) };
  const search = { path, pattern: stats ? undefined : pattern, pathOf: (below: string) => join(base, below) };
  return { base, ...gather(new Walk(use), root, search) };
}

export interface Search {
  /** The folder or the glob, in full. */
  readonly path: string;
  /** The glob, from the root. Undefined where the root itself is meant. */
  readonly pattern?: string;
  pathOf(belowRoot: string): string;
  stepsOf?(glob: string): Step[];
}

/** The files of a folder or a glob, in order. Throws a Refusal where there are none. */
export function gather(
  walk: Walk,
  root: Place,
  { path, pattern, pathOf, stepsOf = parseGlob }: Search,
): Omit<Found, 'base'> {
  const isFolder = pattern === undefined;
  const members = [...groupBy(isFolder ? [] : expandBraces(pattern), ({ member }) => member)].map(
    ([member, globs]) => ({
      name: displayPath(pathOf(member)),
      places: globs.flatMap((glob) => walk.matches(root, stepsOf(glob.pattern))),
    }),
  );
  const reached = isFolder ? walk.filesIn(root) : members.flatMap(({ places }) => places);
  const places = [...new Map(reached.map((place) => [place.path, place])).values()];
  const warnings = [...groupBy([...walk.remarks], ([, remark]) => remark)].map(([remark, noted]) =>
    REMARKS[remark](some(noted.map(([each]) => displayPath(each)).sort(byCodeUnit)), displayPath(path)),
  );
  if (places.length === 0) {
    const message = isFolder
      ? `the folder ${displayPath(path)} has no data files`
      : `no file matches ${displayPath(path)}`;
    throw new NoFiles({ message, detail: warnings.join('\n') || undefined });
  }
  const missing = members.filter((member) => member.places.length === 0).map(({ name }) => name);
  if (missing.length > 0) warnings.push(`${displayPath(path)} also stands for ${some(missing)}, which no file matches`);
  return { places: places.sort((a, b) => byCodeUnit(a.path, b.path)), warnings };
}

/** Each file once, under a name of its own rather than a link's. Code may go by any of its names, so there all count. */
function distinct(places: readonly Place[], use: FileUse): { paths: string[]; warnings: string[] } {
  if (use === 'code') return { paths: [...new Set(places.map(({ path }) => path))], warnings: [] };
  const chosen = new Map<string, Place>();
  for (const place of places) {
    const rival = chosen.get(place.real);
    if (!rival || (rival.linked && !place.linked && rival.path !== place.path)) chosen.set(place.real, place);
  }
  const paths = new Set<string>();
  const repeats = new Set<string>();
  for (const { path, real } of places) {
    const kept = chosen.get(real)?.path ?? path;
    if (kept !== path) repeats.add(`${displayPath(kept)} (also as ${displayPath(path)})`);
    else if (paths.has(path)) repeats.add(displayPath(path));
    else paths.add(path);
  }
  const warnings = [
    ...(repeats.size > 0 ? [`reached more than once, and read once: ${some([...repeats])}`] : []),
    ...copyWarnings(paths, (path) => look(path)?.size),
  ];
  return { paths: [...paths], warnings };
}

export function copyWarnings(paths: ReadonlySet<string>, sizeOf: (path: string) => number | undefined): string[] {
  const copies = copiesAmong(paths, sizeOf);
  return copies.length > 0 ? [`read, though named like a copy of another file: ${some(copies.map(displayPath))}`] : [];
}

/** Expands files, folders and globs. Throws a Refusal for one that stands for nothing, unless it `mayBeEmpty`. */
export async function listFiles(
  paths: readonly string[],
  use: FileUse = 'data',
  mayBeEmpty = false,
): Promise<FileList> {
  if (paths.length === 0) throw new Refusal('the list of files to read is empty');
  const found = paths.map((path): Found => {
    try {
      return expand(path, use);
    } catch (error) {
      if (!(mayBeEmpty && error instanceof NoFiles)) throw error;
      // It has its say in the others' names, which mustn't follow from what happens to be there.
      return { base: split(path).base, places: [], warnings: [] };
    }
  });
  let base = found[0]?.base ?? '';
  while (!found.every((each) => isInside(base, each.base)) && dirname(base) !== base) base = dirname(base);
  const all = distinct(
    found.flatMap(({ places }) => places),
    use,
  );
  const warnings = [...new Set([...found, all].flatMap((each) => each.warnings))];
  return {
    files: all.paths.map((path) => ({ path, name: portablePath(base, path) })),
    single: all.paths.length === 1 && all.paths[0] === paths[0] && !(mayBeEmpty && paths.length > 1),
    ...(warnings.length > 0 ? { warnings } : {}),
  };
}

/** Whether `file`, which may not exist yet, is among what `path` stands for. */
export async function covers(path: string, file: string): Promise<boolean> {
  const target = realPath(file);
  if (isInside(realPath(path), target)) return true;
  const [source, existing] = [statOf(path), statOf(file)];
  if (source?.isFile()) return source.ino === existing?.ino && source.dev === existing.dev;
  const { base, pattern } = split(path);
  if (!source && !GLOB.test(pattern)) return false;
  const { files } = await listFiles([path]).catch(() => ({ files: [] }));
  if (existing && files.some((each) => realPath(each.path) === target)) return true;
  if (source || !isInside(realPath(base), target)) return false;
  const names = portablePath(realPath(base), target).split('/');
  return expandBraces(pattern).some((glob) => leadsTo(parseGlob(glob.pattern), names));
}
