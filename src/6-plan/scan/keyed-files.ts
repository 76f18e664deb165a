import { posix } from 'node:path';
import { digestOf, sortedByKey } from '../../1-base/digest.js';
import { codeOf, messageOf, Refusal, unlessMissing } from '../../1-base/errors.js';
import type { Fingerprint } from '../../1-base/system/digests.js';
import { realPath } from '../../1-base/system/files.js';
import type { SourceFile } from '../../1-base/system/listing.js';
import type { Stage, YamlPath } from '../../3-pipeline/model/types.js';
import type { Disk } from '../../4-store/disk.js';
import type { ListedFile } from '../sources/file-list.js';
import { PENDING } from './key.js';

export interface WatchedFile extends Fingerprint {
  readonly path: string;
}

/** A file that a stage needs isn't there. */
export class MissingSource extends Refusal {
  constructor(
    cause: unknown,
    readonly at: YamlPath,
  ) {
    super(cause instanceof Refusal ? cause.diagnostics : `can't read a file: ${messageOf(cause)}`);
  }
}

export interface KeyedFiles {
  readonly labels: Readonly<Record<string, string>>;
  readonly watched: readonly WatchedFile[];
  /** What listing them had to say. */
  readonly warnings?: readonly string[];
}

export const NO_FILES: KeyedFiles = { labels: {}, watched: [] };

const DATABASE = /\.(db3?|sqlite3?|d(uck)?db|gpkg)$/i;

/** A lone file's name can't change what is read from it, but its suffix and its `key=value` folders can. */
export function bySuffix({ name }: SourceFile): string {
  return posix.join(posix.dirname(name), `*${/(\.[^./]*)?(\.gz|\.zst)?$/i.exec(name)?.[0].toLowerCase() ?? ''}`);
}

export async function contentOfFiles(
  files: readonly ListedFile[],
  label: (file: SourceFile) => string,
  disk: Disk,
): Promise<KeyedFiles> {
  const labels: [string, string][] = [];
  const watched: WatchedFile[] = [];
  for (const file of files) {
    const fingerprint =
      file.pending === undefined && file.digest === undefined ? await disk.fingerprint(file.path) : undefined;
    labels.push([label(file), file.digest ?? fingerprint?.digest ?? PENDING]);
    if (fingerprint) watched.push({ ...fingerprint, path: file.path });
  }
  return { labels: Object.fromEntries(labels), watched };
}

export async function trackedContent(stage: Stage, disk: Disk): Promise<KeyedFiles> {
  const contents: KeyedFiles[] = [];
  for (const { label, path, ifFile, mayBeWritten, at } of stage.tracked) {
    await needing(at, async () => {
      if (ifFile && !disk.isFile(path)) return;
      const { files, single, warnings } = await disk.files([path], 'code');
      // A parameter's value isn't in the key, and code that is given a path may well use the file's name.
      const labelOf = (file: SourceFile): string =>
        single && !label.startsWith('$') ? label : `${label}: ${file.name}`;
      contents.push({
        ...(await contentOfFiles(files, labelOf, disk)),
        warnings,
        ...(mayBeWritten && { watched: [] }),
      });
      for (const file of files.filter(({ name }) => single || DATABASE.test(name)))
        contents.push(await logContent(file, labelOf(file), disk));
    });
  }
  return {
    labels: sortedByKey(Object.assign({}, ...contents.map(({ labels }) => labels))),
    watched: contents.flatMap(({ watched }) => watched),
    warnings: contents.flatMap(({ warnings = [] }) => warnings),
  };
}

/** A database's last commits may be only in the log beside it: SQLite's `-wal`, or DuckDB's `.wal`. */
async function logContent(file: SourceFile, label: string, disk: Disk): Promise<KeyedFiles> {
  // The log lies beside the file that a link leads to.
  const path = realPath(file.path);
  const labels: Record<string, string> = {};
  for (const suffix of ['-wal', '.wal'].filter((each) => disk.isFile(path + each))) {
    const digest = (await disk.fingerprint(path + suffix).catch(unlessMissing))?.digest;
    if (digest !== undefined && digest !== digestOf('')) labels[label + suffix] = digest;
  }
  // Not watched: merely reading a database can make or remove its log.
  return { labels, watched: [] };
}

export async function needing<T>(at: YamlPath, read: () => Promise<T>): Promise<T> {
  try {
    return await read();
  } catch (error) {
    throw error instanceof Refusal || /^E[A-Z]+$/.test(codeOf(error) ?? '') ? new MissingSource(error, at) : error;
  }
}
