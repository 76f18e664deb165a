import { displayPath } from '../../../1-base/paths.js';
import { shellWord } from '../../../1-base/text/printable.js';
import { formatSeconds, plural } from '../../../1-base/text/units.js';
import { formatTable } from '../../../2-engine/format-table.js';
import { commandLine } from '../../../3-pipeline/invocation.js';
import { refTo } from '../../../3-pipeline/model/refs.js';
import type { RunResult } from '../../../4-store/run-result.js';
import { runPaths } from '../../../4-store/runs.js';
import type { PipelineLoader } from '../../../6-plan/loader.js';
import { FOLDED_REASON } from '../../../6-plan/plan.js';
import { withoutPassword } from '../../../7-run/queue/address.js';
import { PipelineHandle, type RunOptions } from '../../library.js';
import { type CommonFlags, openLoader, overridesOf, queueUrl } from '../flags.js';
import { EXIT_INTERRUPTED, interruptSignal } from '../interrupt.js';
import { exitOnceWritten, print, tableWidth, tell } from '../output.js';
import { RunView } from '../run-view.js';

type RunFlags = CommonFlags & Omit<RunOptions, 'queue'> & { readonly queue?: string | true };

const EXIT_CODES = { succeeded: 0, failed: 1, interrupted: EXIT_INTERRUPTED } as const;

export function run(pipeline: string | undefined, flags: RunFlags): Promise<void> {
  return follow('run', pipeline, flags);
}

export function resume(pipeline: string | undefined, flags: RunFlags): Promise<void> {
  return follow('resume', pipeline, flags);
}

async function follow(method: 'run' | 'resume', pipeline: string | undefined, flags: RunFlags): Promise<void> {
  const loader = await openLoader(pipeline, flags);
  const queue = flags.queue === undefined ? undefined : queueUrl(flags.queue);
  const view = new RunView();
  const tellHowToResume = (): void => {
    const shown = queue && withoutPassword(queue);
    const onQueue = shown === undefined ? '' : ` --queue${flags.queue === true ? '' : ` ${shellWord(shown)}`}`;
    if (flags.sample === undefined) tell(`To go on: ${commandLine('resume', loader, loader.store)}${onQueue}`);
  };
  const signal = interruptSignal(
    () => view.started,
    () => {
      view.stop();
      if (view.started) tellHowToResume();
    },
  );
  const result = await new PipelineHandle(loader, overridesOf(flags))
    [method]({ ...flags, queue, signal, onEvent: view.onEvent })
    .finally(() => view.stop());
  process.exitCode = EXIT_CODES[result.status];

  if (flags.json) print(JSON.stringify(result, null, 2));
  else {
    for (const name of result.stages.flatMap(
      (stage) => stage.outputs?.map((output) => refTo(stage.name, output.name)) ?? stage.name,
    )) {
      const preview = view.shown.get(name);
      if (preview) print(`\n${name}\n${await formatTable(preview, tableWidth())}`);
    }
    if (view.shown.size > 0) print('');
  }
  if (!view.started) return;
  tell(summary(loader, result));
  if (flags.sample !== undefined)
    tell(
      `This was a sample of ${plural(flags.sample, 'row')} of each source${result.stages.some(({ status }) => status === 'held') ? ' that it read; held stages were used as they are' : ''}. Cairn left the latest checkpoints and the exports alone.`,
    );
  if (result.status === 'failed') tell(`Log: ${displayPath(runPaths(loader.store, result.runId).log)}`);
  if (result.status !== 'succeeded') tellHowToResume();
  else if (result.stages.every(({ status }) => status !== 'ran')) await exitOnceWritten();
}

function summary(loader: PipelineLoader, { status, seconds, stages }: RunResult): string {
  const stored = stages.filter(({ reason }) => reason !== FOLDED_REASON);
  const counts = (['ran', 'cached', 'held', 'failed', 'blocked'] as const).flatMap((each) => {
    const count = stored.filter((stage) => stage.status === each).length;
    return count === 0 ? [] : [`${count} ${each}`];
  });
  const outcome = { succeeded: 'succeeded in', failed: 'failed after', interrupted: 'was interrupted after' }[status];
  return `${loader.name} ${outcome} ${formatSeconds(seconds)}${counts.length > 0 ? `: ${counts.join(', ')}` : ''}`;
}
