import { plural } from '../../../1-base/text/units.js';
import { PipelineHandle, type PlanOptions } from '../../library.js';
import { type CommonFlags, openLoader, overridesOf } from '../flags.js';
import { interruptSignal } from '../interrupt.js';
import { complain, print, printJson, tell } from '../output.js';

export async function check(pipeline: string | undefined, flags: CommonFlags & PlanOptions): Promise<void> {
  const handle = new PipelineHandle(await openLoader(pipeline, flags), overridesOf(flags));
  const report = await handle.check({ ...flags, signal: interruptSignal(() => false) });
  for (const warning of report.warnings) complain('warning', warning);
  for (const fault of report.faults) complain('error', fault);
  for (const note of report.notes) tell(`note: ${note}`);
  process.exitCode = report.ok ? 0 : 2;
  if (flags.json) printJson(report);
  else if (!report.ok) tell(`${handle.name} has ${plural(report.faults.length, 'fault')}`);
  else print(`${handle.name}: no faults in ${plural(report.stages.filter(({ checked }) => checked).length, 'stage')}`);
}
