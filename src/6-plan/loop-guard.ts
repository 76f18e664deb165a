import type { Diagnostic } from '../1-base/errors.js';
import { displayPath, isInside } from '../1-base/paths.js';
import { realPath, statOf } from '../1-base/system/files.js';
import { covers, listFiles } from '../1-base/system/listing.js';
import { graphOf } from '../3-pipeline/model/structure.js';
import type { Pipeline, Stage, YamlPath } from '../3-pipeline/model/types.js';
import type { Layout } from '../4-store/layout.js';
import type { Store } from '../4-store/store.js';

type Fault = [Diagnostic, YamlPath];

/** The stages that would read their own checkpoint, or one made from it, and so would never be up to date. */
export async function guardLoops(pipeline: Pipeline, { layout }: Store): Promise<Fault[]> {
  const faults: Fault[] = [];
  for (const { name, path, at } of pathsInStore(pipeline.stages, layout)) {
    const loop = await firstCovered(path, graphOf(pipeline).withDescendants([name]), layout);
    if (loop === undefined) continue;
    const whose = loop === name ? 'its own checkpoint' : `the checkpoint of ${loop}, which is made from its own`;
    const hint = 'Each run would change its own input. Keep the source files instead, and read them all with a glob.';
    faults.push([{ message: `${name} can't read ${displayPath(path)}: that takes in ${whose}`, hint }, at]);
  }
  return faults;
}

/**
 * Warns if a stage reads the checkpoint of a `selected` one as a file. That is renewed only by a run that `publishes`,
 * and in time only if the stage needs the other.
 */
export async function earlyReads(
  pipeline: Pipeline,
  { layout }: Store,
  stage: Stage,
  { selected, publishes = true }: { readonly selected: readonly string[]; readonly publishes?: boolean },
): Promise<string[]> {
  for (const { name, path } of pathsInStore([stage], layout)) {
    const { files } = await listFiles([path]).catch(() => ({ files: [] }));
    const folder = realPath(layout.folder);
    if (!files.some((file) => isInside(folder, realPath(file.path)))) continue;
    const graph = graphOf(pipeline);
    const ordered = new Set([...(publishes ? graph.withAncestors([name]) : []), ...graph.withDescendants([name])]);
    const maker = await firstCovered(
      path,
      selected.filter((other) => !ordered.has(other)),
      layout,
    );
    if (maker === undefined) continue;
    const remedy = `read the stage by its name, as in \`sql: from ${maker}\``;
    return [`it reads the checkpoint of ${maker} as a file, and may get that of an earlier run: ${remedy}`];
  }
  return [];
}

/** The stages' paths that may take in some of the pipeline's checkpoints. */
function pathsInStore(stages: readonly Stage[], { folder }: Layout): { name: string; path: string; at: YamlPath }[] {
  return stages
    .flatMap(({ name, action, tracked }) => [
      ...(action.source?.paths ?? []).map((path) => ({ name, path, at: ['stages', name, 'read'], reachesDown: true })),
      // A folder among a program's files is seldom meant to hold the store, and isn't data.
      ...tracked.map(({ path, at }) => ({ name, path, at, reachesDown: false })),
    ])
    .filter(({ path, reachesDown }) => {
      const above = reachesDown && folder.startsWith(path.replace(/[*?[{].*/s, ''));
      return above || isInside(folder, path) || isInside(folder, statOf(path) ? realPath(path) : path);
    });
}

async function firstCovered(path: string, stages: Iterable<string>, layout: Layout): Promise<string | undefined> {
  for (const stage of stages) {
    for (const link of layout.links(stage)) {
      if (isInside(realPath(link), realPath(path)) || (await covers(path, link))) return stage;
    }
  }
  return undefined;
}
