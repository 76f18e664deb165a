import { readdirSync, readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { CycleError, Graph } from '../src/0-graph/graph.js';

/** Static, dynamic and type-only imports alike, and re-exports. */
const RELATIVE_IMPORT = /(?:\bfrom\s*|\bimport\s*\(?\s*)['"](\.[^'"]*)['"]/g;
const ENTRY = 'src/index.ts';
const STAGE_API = 'src/2-engine/stage-api/index.ts';

type Import = readonly [from: string, to: string];

/** What breaks the rules in docs/architecture.md, for the project in `root`. */
export function layerFaults(root: string): string[] {
  const files = ['src', 'stages'].flatMap((folder) =>
    readdirSync(join(root, folder), { recursive: true, encoding: 'utf8' })
      .filter((name) => name.endsWith('.ts'))
      .map((name) => posix.join(folder, name.replaceAll('\\', '/'))),
  );
  const imports = files.flatMap((file) =>
    [...readFileSync(join(root, file), 'utf8').matchAll(RELATIVE_IMPORT)].map(
      ([, path = '']): Import => [file, posix.join(posix.dirname(file), path).replace(/\.js$/, '.ts')],
    ),
  );
  const upward = imports.filter(([from, to]) => layerOf(to) > layerOf(from));
  return [
    ...files.filter((file) => Number.isNaN(layerOf(file))).map((file) => `${file} is in no layer`),
    ...upward.map(([from, to]) => `${from} imports ${to}, which is above it`),
    ...imports
      .filter(([from, to]) => from.startsWith('stages/') && to.startsWith('src/'))
      .map(([from, to]) => `${from} imports ${to}: a kind may use only cairn-pipelines/stage`),
    ...circleOf(imports.filter((each) => !upward.includes(each))),
  ];
}

/** The built-in kinds sit just above the stage API. */
function layerOf(file: string): number {
  if (file.startsWith('stages/')) return layerOf(STAGE_API) + 0.5;
  return file === ENTRY ? Infinity : Number(/^src\/(\d)-/.exec(file)?.[1]);
}

/** In src/, a folder counts as one with all that is in it, so two folders can't use each other through different files. */
function circleOf(imports: readonly Import[]): string[] {
  const uses = new Map<string, string[]>();
  for (const [from, to] of imports) {
    const [user, used] = from.startsWith('src/') && to.startsWith('src/') ? siblings(from, to) : [from, to];
    uses.set(user, [...(uses.get(user) ?? []), used]);
  }
  try {
    new Graph(uses);
    return [];
  } catch (error) {
    if (!(error instanceof CycleError)) throw error;
    return [`imports close a circle: ${error.cycle.toReversed().join(' → ')}`];
  }
}

/** The two entries of the deepest folder that holds both files. */
function siblings(a: string, b: string): Import {
  const [left, right] = [a.split('/'), b.split('/')];
  const depth = left.findIndex((step, index) => step !== right[index]) + 1 || left.length;
  return [left.slice(0, depth).join('/'), right.slice(0, depth).join('/')];
}
