import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { digestOfJson, sortedByKey } from '../1-base/digest.js';
import { isMissing } from '../1-base/errors.js';
import { listFolder, readJson, writeAtomically } from '../1-base/system/files.js';
import { isLocked } from '../1-base/system/lock.js';
import type { Invocation } from '../3-pipeline/invocation.js';
import type { RunEvent } from './events.js';
import { requireKnownFormat } from './format.js';
import { TIME_ID } from './layout.js';
import type { RunStatus, StageReport } from './run-result.js';
import type { Store } from './store.js';

/** A run as it is saved: before its first stage, and again when it ends. */
export interface RunRecord {
  readonly format: number;
  readonly runId: string;
  /** The first run of a chain of resumes; for any other run, itself. */
  readonly origin: string;
  /** The pipeline file, from the project. */
  readonly file: string;
  /** Its paths are relative to the project, so that a moved project can be resumed. */
  readonly invocation: Invocation;
  readonly startedAt: string;
  readonly endedAt?: string;
  readonly pid: number;
  readonly host: string;
  readonly status: RunStatus | 'running';
  /** The checkpoints that it planned to reuse, which gc keeps while it can be resumed. */
  readonly reuses: readonly (readonly [stage: string, key: string])[];
  /** Their `files` are empty: `parts` finds them, wherever the store now is. */
  readonly stages: readonly StageReport[];
}

export type LoggedEvent = RunEvent & { readonly time: string };

export function runPaths(
  store: Store,
  runId: string,
): { folder: string; record: string; log: string; lock: string; source: string } {
  const folder = join(store.layout.runs, runId);
  return {
    folder,
    record: join(folder, 'run.json'),
    log: join(folder, 'log.jsonl'),
    lock: join(folder, 'live.lock'),
    source: join(folder, 'pipeline.yaml'),
  };
}

export function saveRun(store: Store, record: RunRecord, mode: 'durable' | 'disposable'): void {
  writeAtomically(runPaths(store, record.runId).record, JSON.stringify(record), mode);
}

/** Newest first. */
export function runIds(store: Store): string[] {
  return listFolder(store.layout.runs)
    .filter((name) => TIME_ID.test(name))
    .reverse();
}

/** A run that never recorded its end is `running` while its process lives, then `interrupted`, with what its log says. */
export async function readRun(store: Store, runId: string): Promise<RunRecord | undefined> {
  const paths = runPaths(store, runId);
  const saved = readJson<RunRecord>(paths.record);
  requireKnownFormat(saved?.format, store.root);
  if (saved?.runId !== runId) return undefined;
  if (saved.status !== 'running') return saved;
  const live = await isLocked(paths.lock);
  // It may have ended between the two looks.
  const again = readJson<RunRecord>(paths.record) ?? saved;
  if (again.status !== 'running') return again;
  const events = readLog(store, runId);
  const stages = events.flatMap((event) => (event.type === 'stage-finished' ? [event.report] : []));
  return live ? { ...saved, stages } : { ...saved, stages, status: 'interrupted', endedAt: events.at(-1)?.time };
}

/** Newest first. */
export async function readRuns(store: Store, limit = Infinity): Promise<RunRecord[]> {
  const runs: RunRecord[] = [];
  for (const runId of runIds(store)) {
    if (runs.length >= limit) break;
    const run = await readRun(store, runId);
    if (run) runs.push(run);
  }
  return runs;
}

/** The newest run that wasn't a sample. */
export async function lastFullRun(store: Store): Promise<RunRecord | undefined> {
  for (const runId of runIds(store)) {
    const run = await readRun(store, runId);
    if (run && run.invocation.sample === undefined) return run;
  }
  return undefined;
}

/** The events of a run so far. A line that a crash tore is passed over. */
export function readLog(store: Store, runId: string): LoggedEvent[] {
  let text: string;
  try {
    text = readFileSync(runPaths(store, runId).log, 'utf8');
  } catch (error) {
    if (isMissing(error)) return [];
    throw error;
  }
  return text.split('\n').flatMap((line) => {
    try {
      return line.startsWith('{') ? [JSON.parse(line) as LoggedEvent] : [];
    } catch {
      return [];
    }
  });
}

/** The last run that stopped short, unless a later one has taken it up or done its work. `runs` are newest first. */
export function resumable(runs: readonly RunRecord[]): RunRecord | undefined {
  const full = runs.filter(({ invocation }) => invocation.sample === undefined);
  const index = full.findIndex(({ status }) => status === 'failed' || status === 'interrupted');
  const unfinished = full[index];
  if (!unfinished) return undefined;
  const { overrides, selection } = unfinished.invocation;
  const same = (a: object, b: object): boolean =>
    digestOfJson(sortedByKey({ ...a })) === digestOfJson(sortedByKey({ ...b }));
  // `--force` doesn't count: once a later run has left all of it up to date, the forced one is past.
  const settles = ({ origin, status, invocation: later }: RunRecord): boolean =>
    origin === unfinished.origin ||
    (status === 'succeeded' &&
      same(later.overrides, overrides) &&
      (same(later.selection, selection) || same(later.selection, {})));
  return full.slice(0, index).some(settles) ? undefined : unfinished;
}
