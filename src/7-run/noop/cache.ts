import { digestOfJson, sortedByKey } from '../../1-base/digest.js';
import { BUILD_ID } from '../../1-base/installation.js';
import { readJson, writeAtomically } from '../../1-base/system/files.js';
import type { Invocation } from '../../3-pipeline/invocation.js';
import { type DiskTrace, isTraceCurrent } from '../../4-store/recording-disk.js';
import { isUnchanged, warmUpIfEdited } from '../../6-plan/compile-inputs.js';
import { type FileAccess, fileAccessOf, guardExports } from '../../6-plan/export-guard.js';
import type { PipelineLoader } from '../../6-plan/loader.js';
import type { NoopRun, TracedPlan } from './detect.js';

// What a run with nothing to do says follows from the pipeline's files, the invocation, and what the planner read
// from disk. The next such run need only repeat those reads. If one gives another result, it plans afresh.

interface Entry {
  readonly key: string;
  readonly fileAccess: FileAccess;
  readonly trace: DiskTrace;
  readonly run: NoopRun;
}

function keyOf({ file, project, store, config }: PipelineLoader, invocation: Invocation): string {
  // Any other flag may change the plan. The shell's folder counts because messages give paths from it.
  const {
    jobs: _jobs,
    threads: _threads,
    memoryBytes: _memory,
    keepGoing: _keepGoing,
    force = false,
    ...flags
  } = invocation;
  return digestOfJson([BUILD_ID, file, project, store.root, config, sortedByKey(flags), force, process.cwd()]);
}

export function saveNoopRun(loader: PipelineLoader, invocation: Invocation, { scan, noop, trace }: TracedPlan): void {
  if (!noop || !trace) return;
  const entry: Entry = {
    key: keyOf(loader, invocation),
    fileAccess: fileAccessOf(scan.pipeline),
    trace,
    run: noop,
  };
  writeAtomically(loader.store.layout.noopRun, JSON.stringify(entry), 'disposable');
}

/** Gives actions a start on a run that follows an edit. The last run with nothing to do tells which there are. */
export async function warmUp({ store }: PipelineLoader, signal: AbortSignal): Promise<void> {
  const compiledFrom = readJson<Partial<Entry>>(store.layout.noopRun)?.fileAccess?.compiledFrom;
  if (compiledFrom) await warmUpIfEdited(compiledFrom, signal);
}

export async function loadNoopRun(loader: PipelineLoader, invocation: Invocation): Promise<NoopRun | undefined> {
  const { store } = loader;
  const entry = readJson<Entry>(store.layout.noopRun);
  const isCurrent =
    entry?.key === keyOf(loader, invocation) &&
    (await isUnchanged(entry.fileAccess.compiledFrom)) &&
    (await isTraceCurrent(entry.trace, store.disk)) &&
    (await guardExports(entry.fileAccess, store)).length === 0;
  return isCurrent ? entry.run : undefined;
}
