import { listSome } from '../1-base/text/nearest.js';
import { SAMPLE_VARIABLE } from '../3-pipeline/invocation.js';
import { stageNamed } from '../3-pipeline/model/structure.js';
import type { Pipeline } from '../3-pipeline/model/types.js';
import type { Emit } from '../4-store/events.js';
import type { StageReport } from '../4-store/run-result.js';

// What is told of a run as a whole, once its stages have ended.

/** A sample leaves the store's latest alone, but a program can write anywhere. */
export function tellOfPrograms(pipeline: Pipeline, reports: readonly StageReport[], emit: Emit): void {
  const programs = reports.filter(({ name, startedAt }) => startedAt && stageNamed(pipeline, name).action.sideEffects);
  const message = `commands or your own code ran on the sample, with ${SAMPLE_VARIABLE} set: ${listSome(
    programs.map(({ name }) => name),
    5,
  )}. Any file that they write by themselves now has the sample's results`;
  if (programs.length > 0) emit({ type: 'message', level: 'info', message });
}

/** A folded stage has run if a stage that reads it has. */
export function withFolded(pipeline: Pipeline, reports: readonly StageReport[]): StageReport[] {
  const ran = new Set(reports.filter(({ status }) => status === 'ran').map(({ name }) => name));
  const read = new Set<string>();
  for (const { name, checkpoint, inputs } of pipeline.stages.toReversed()) {
    if (!checkpoint && read.has(name)) ran.add(name);
    if (ran.has(name)) for (const input of Object.values(inputs)) read.add(input);
  }
  return reports.map((report) =>
    report.status === 'cached' && ran.has(report.name) ? { ...report, status: 'ran' } : report,
  );
}
