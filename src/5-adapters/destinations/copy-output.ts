import { promises, rmSync } from 'node:fs';
import { join } from 'node:path';
import { type Digest, digestOf, shortDigest } from '../../1-base/digest.js';
import { isInside, portablePath } from '../../1-base/paths.js';
import { makeFolder, readJson, writeAtomically } from '../../1-base/system/files.js';
import { namedFiles } from '../../4-store/outputs.js';
import type { Store } from '../../4-store/store.js';
import type { Table } from '../../4-store/table.js';
import { replaceFile } from './replace-file.js';

// A folder that is exported to may hold other things. So files are copied in one by one, and only those that an earlier
// export put there are ever removed.

/** Each name is from the export's path, and so empty where that is the file itself. */
type Copied = readonly { readonly name: string; readonly digest: Digest }[];

function copiesOf(table: Table): ReturnType<typeof namedFiles> {
  // Without partitions, the export's path stands in for the output's own name.
  return namedFiles(table).map((file) =>
    table.partitioned ? file : { ...file, name: file.name.replace(/^[^/]*\/?/, '') },
  );
}

/** By the way from the store, which stays the same when the project moves. */
const listPath = (path: string, { stage }: Table, store: Store): string =>
  join(store.layout.exports(stage), `${shortDigest(digestOf(portablePath(store.root, path)))}.json`);

export async function isCopied(path: string, table: Table, store: Store): Promise<boolean> {
  const copies = copiesOf(table);
  for (const { name, digest } of copies) if (!(await store.disk.holds(join(path, name), digest))) return false;
  const names = (files: Copied | undefined): string => JSON.stringify(files?.map(({ name }) => name));
  return names(store.disk.json<Copied>(listPath(path, table, store))) === names(copies);
}

export async function copyOutput(path: string, table: Table, store: Store, signal: AbortSignal): Promise<void> {
  const copies = copiesOf(table);
  const list = listPath(path, table, store);
  const save = (files: Copied): void =>
    writeAtomically(list, JSON.stringify(files.map(({ name, digest }) => ({ name, digest }))), 'durable');
  const wanted = new Set(copies.map(({ name }) => name));
  for (const { name, digest } of readJson<Copied>(list) ?? []) {
    const earlier = join(path, name);
    if (!wanted.has(name) && isInside(path, earlier) && (await store.disk.holds(earlier, digest))) rmSync(earlier);
  }
  // Before the files, so that a kill leaves none that the list lacks.
  save(copies);
  if (copies.length === 0) makeFolder(path, 'durable');
  for (const { path: from, name, digest } of copies) {
    if (await store.disk.holds(join(path, name), digest)) continue;
    await replaceFile(join(path, name), store, signal, (temporary) => promises.copyFile(from, temporary));
  }
}
