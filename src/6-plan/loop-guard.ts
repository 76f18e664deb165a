import type { Diagnostic } from '../1-base/errors.js';
import { displayPath, isInside } from '../1-base/paths.js';
import { realPath, statOf } from '../1-base/system/files.js';
import { covers } from '../1-base/system/listing.js';
import { graphOf } from '../3-pipeline/model/structure.js';
import type { Pipeline, YamlPath } from '../3-pipeline/model/types.js';
import type { Layout } from '../4-store/layout.js';
import type { Store } from '../4-store/store.js';

/** The stages that would read their own checkpoint, or one made from it, and so would never be up to date. */
export async function guardLoops(pipeline: Pipeline, { layout }: Store): Promise<[Diagnostic, YamlPath][]> {
  const faults: [Diagnostic, YamlPath][] = [];
  for (const { name, action, tracked } of pipeline.stages) {
    const paths = [
      ...(action.source?.paths ?? []).map((path) => ({ path, at: ['stages', name, 'read'], reachesDown: true })),
      // A folder among a program's files is seldom meant to hold the store, and isn't data.
      ...tracked.map(({ path, at }) => ({ path, at, reachesDown: false })),
    ];
    for (const { path, at, reachesDown } of paths) {
      const real = statOf(path) ? realPath(path) : path;
      const above = reachesDown && layout.folder.startsWith(path.replace(/[*?[{].*/s, ''));
      if (!above && !isInside(layout.folder, path) && !isInside(layout.folder, real)) continue;
      const loop = await firstCovered(path, graphOf(pipeline).withDescendants([name]), layout);
      if (loop === undefined) continue;
      const whose = loop === name ? 'its own checkpoint' : `the checkpoint of ${loop}, which is made from its own`;
      const hint = 'Each run would change its own input. Keep the source files instead, and read them all with a glob.';
      faults.push([{ message: `${name} can't read ${displayPath(path)}: that takes in ${whose}`, hint }, at]);
    }
  }
  return faults;
}

async function firstCovered(path: string, stages: Iterable<string>, layout: Layout): Promise<string | undefined> {
  for (const stage of stages) {
    for (const link of layout.links(stage)) {
      if (isInside(realPath(link), realPath(path)) || (await covers(path, link))) return stage;
    }
  }
  return undefined;
}
