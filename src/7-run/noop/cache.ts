import { digestOfJson } from '../../1-base/digest.js';
import { BUILD_ID } from '../../1-base/installation.js';
import { readJson, writeAtomically } from '../../1-base/system/files.js';
import type { Invocation } from '../../3-pipeline/invocation.js';
import { isUnchanged } from '../../3-pipeline/parse/dependencies.js';
import type { Outline, Pipeline } from '../../3-pipeline/types.js';
import { type Evidence, stillHolds } from '../../4-store/recording-disk.js';
import { type Exposed, exposedPart, guardExports } from '../../6-plan/export-guard.js';
import type { Target } from '../../6-plan/loader.js';
import type { IdleRun, Outlook } from './detect.js';

// What a run with nothing to do says follows from the pipeline's files, the invocation, and the file system's answers to
// the planner. The next such run need only ask those questions again. At any other answer, it plans afresh.

export interface KeptRun extends IdleRun {
  readonly pipeline: Outline;
}

interface Entry {
  readonly question: string;
  readonly exposed: Exposed;
  readonly evidence: Evidence;
  readonly run: KeptRun;
}

function questionOf({ file, project, store, config }: Target, invocation: Invocation): string {
  const { overrides, selection, force = false, sample } = invocation;
  // The shell's folder counts because messages give paths from it.
  return digestOfJson([
    BUILD_ID,
    file,
    project,
    store.root,
    config,
    overrides,
    selection,
    force,
    sample,
    process.cwd(),
  ]);
}

export function keepIdleRun(target: Target, invocation: Invocation, { expected, idle, evidence }: Outlook): void {
  if (!idle || !evidence) return;
  const { pipeline } = expected.survey;
  const entry: Entry = {
    question: questionOf(target, invocation),
    exposed: exposedPart(pipeline),
    evidence,
    run: { ...idle, pipeline: outlineOf(pipeline) },
  };
  writeAtomically(target.store.layout.idleRun, JSON.stringify(entry), 'disposable');
}

export async function recallIdleRun(target: Target, invocation: Invocation): Promise<KeptRun | undefined> {
  const { store } = target;
  const entry = readJson<Entry>(store.layout.idleRun);
  const holds =
    entry?.question === questionOf(target, invocation) &&
    (await isUnchanged(entry.exposed.seen)) &&
    (await stillHolds(entry.evidence, store.disk)) &&
    (await guardExports(entry.exposed, store)).length === 0;
  return holds ? entry.run : undefined;
}

function outlineOf({ name, file, project, source, params, warnings }: Pipeline): Outline {
  return { name, file, project, source, params, warnings };
}
