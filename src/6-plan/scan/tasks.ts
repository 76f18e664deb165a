import { posix } from 'node:path';
import { sortedByKey } from '../../1-base/digest.js';
import { codeOf, messageOf, Refusal } from '../../1-base/errors.js';
import type { Fingerprint } from '../../1-base/system/digests.js';
import type { SourceFile } from '../../1-base/system/listing.js';
import { stageOfRef } from '../../3-pipeline/model/refs.js';
import { keyedParents, reachOf } from '../../3-pipeline/model/structure.js';
import type { Pipeline, Stage, YamlPath } from '../../3-pipeline/model/types.js';
import type { Disk } from '../../4-store/disk.js';
import type { KeyRecord } from '../../4-store/records.js';
import type { Store } from '../../4-store/store.js';
import { type Checkpoint, type Table, tableOf } from '../../4-store/table.js';
import { SOURCE_TYPES } from '../../5-adapters/sources/index.js';
import { keyedContent, keyOf, PENDING } from './key.js';

/** A stage's result so far. A part without a checkpoint is still to be computed. */
export interface StageResult {
  readonly parts: readonly { readonly partition?: string; readonly checkpoint?: Checkpoint }[];
  /** Set once every part has its checkpoint. */
  readonly table?: Table;
}

export interface WatchedFile extends Fingerprint {
  readonly path: string;
}

/** What one checkpoint is made from: a stage, or one of its partitions. */
export interface Task {
  readonly stage: Stage;
  readonly partition?: string;
  readonly keyRecord: KeyRecord;
  /** Undefined while an input is pending. */
  readonly key?: string;
  /** What `read` reads. */
  readonly files: readonly SourceFile[];
  /** Every file in the key, as it was when the key was made. */
  readonly watched: readonly WatchedFile[];
  /** For each reference in `each`, its checkpoint for this partition. */
  readonly slices: ReadonlyMap<string, Checkpoint>;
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

export interface TaskContext {
  readonly pipeline: Pipeline;
  readonly store: Store;
  resultOf(ref: string): StageResult | undefined;
  readonly sample?: number;
}

/** A stage's tasks with their keys. Give `only` to hash just one partition's file. Throws a MissingSource. */
export async function tasksOf(stage: Stage, context: TaskContext, only?: string): Promise<Task[]> {
  const { pipeline, store, resultOf, sample } = context;
  const { disk } = store;
  const tracked = await trackedContent(stage, disk);
  const { folded } = reachOf(pipeline, keyedParents(stage));
  const foldedNames = new Set(folded.map(({ name }) => name));
  const keyed = (table: Table | undefined): string => (table ? keyedContent(table) : PENDING);
  const wholeContent = (ref: string): string => (foldedNames.has(ref) ? `folded ${ref}` : keyed(resultOf(ref)?.table));
  const sliceContent = (checkpoint: Checkpoint | undefined): string =>
    keyed(checkpoint && tableOf(checkpoint.record.stage, [{ checkpoint }]));
  const indirect = [...stage.needs, ...folded.flatMap(keyedParents)].filter((name) => !foldedNames.has(name));

  const task = (
    partition: string | undefined,
    own: KeyedFiles,
    files: readonly SourceFile[],
    slices = new Map<string, Checkpoint>(),
  ): Task => {
    const inputs = sortedByKey(
      Object.fromEntries([
        ...Object.entries(stage.inputs).map(([input, name]) => [
          input,
          stage.each.includes(name) ? sliceContent(slices.get(name)) : wholeContent(name),
        ]),
        ...indirect.map((name) => [`(${name})`, wholeContent(name)]),
      ]) as Record<string, string>,
    );
    const keyRecord: KeyRecord = {
      ...stage.identity,
      folded: sortedByKey(Object.fromEntries(folded.map(({ name, identity }) => [name, identity]))),
      sources: { ...own.labels, ...tracked.labels },
      inputs,
      ...(sample === undefined ? {} : { sample }),
    };
    const key = Object.values(inputs).includes(PENDING) ? undefined : keyOf(keyRecord);
    return { stage, partition, keyRecord, key, files, watched: [...own.watched, ...tracked.watched], slices };
  };
  const wanted = (partition: string | undefined): boolean => only === undefined || partition === only;

  if (stage.each.length > 0) {
    const drivers = stage.each.map((name) => ({
      name,
      parts: new Map(resultOf(name)?.parts.map((part) => [part.partition, part.checkpoint])),
    }));
    const partitions = new Set(drivers.flatMap(({ parts }) => [...parts.keys()]));
    return [...partitions].filter(wanted).map((partition) => {
      const slices = new Map<string, Checkpoint>();
      for (const { name, parts } of drivers) {
        // Only a held stage can lag behind the others.
        if (!parts.has(partition) && parts.size > 0) {
          const cause = new Refusal({
            message: `${name} has no partition ${partition}`,
            hint: `Select ${stageOfRef(name)} too.`,
          });
          throw new MissingSource(cause, ['stages', stage.name, 'each']);
        }
        const checkpoint = parts.get(partition);
        if (checkpoint) slices.set(name, checkpoint);
      }
      return task(partition, NO_FILES, [], slices);
    });
  }
  const { source } = stage.action;
  if (!source) return [task(undefined, NO_FILES, [])];
  return needing(['stages', stage.name, 'read'], async () => {
    const { files, single } = await (await SOURCE_TYPES.load(source.type)).resolve(source, store);
    if (!stage.partitioned)
      return [task(undefined, await contentOfFiles(files, single ? bySuffix : (file) => file.name, disk), files)];
    const tasks: Task[] = [];
    for (const file of files.filter(({ name }) => wanted(name))) {
      tasks.push(task(file.name, await contentOfFiles([file], bySuffix, disk), [file]));
    }
    return tasks;
  });
}

interface KeyedFiles {
  readonly labels: Readonly<Record<string, string>>;
  readonly watched: readonly WatchedFile[];
}

const NO_FILES: KeyedFiles = { labels: {}, watched: [] };

/** A lone file's name can't change what is read from it, but its suffix and its `key=value` folders can. */
function bySuffix({ name }: SourceFile): string {
  return posix.join(posix.dirname(name), `*${/(\.[^./]*)?(\.gz)?$/i.exec(name)?.[0].toLowerCase() ?? ''}`);
}

async function contentOfFiles(
  files: readonly SourceFile[],
  label: (file: SourceFile) => string,
  disk: Disk,
): Promise<KeyedFiles> {
  const labels: [string, string][] = [];
  const watched: WatchedFile[] = [];
  for (const file of files) {
    const fingerprint = await disk.fingerprint(file.path);
    labels.push([label(file), fingerprint.digest]);
    watched.push({ ...fingerprint, path: file.path });
  }
  return { labels: Object.fromEntries(labels), watched };
}

async function trackedContent(stage: Stage, disk: Disk): Promise<KeyedFiles> {
  const contents: KeyedFiles[] = [];
  for (const { label, path, ifFile, at } of stage.tracked) {
    await needing(at, async () => {
      if (ifFile && !disk.isFile(path)) return;
      const { files, single } = await disk.files([path], 'code');
      // A parameter's value isn't in the key, and code that is given a path may well use the file's name.
      const labelOf = (file: SourceFile): string =>
        single && !label.startsWith('$') ? label : `${label}: ${file.name}`;
      contents.push(await contentOfFiles(files, labelOf, disk));
    });
  }
  return {
    labels: sortedByKey(Object.assign({}, ...contents.map(({ labels }) => labels))),
    watched: contents.flatMap(({ watched }) => watched),
  };
}

async function needing<T>(at: YamlPath, read: () => Promise<T>): Promise<T> {
  try {
    return await read();
  } catch (error) {
    throw error instanceof Refusal || /^E[A-Z]+$/.test(codeOf(error) ?? '') ? new MissingSource(error, at) : error;
  }
}
