import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { redact } from '../../1-base/secrets.js';
import { withTimeLimit } from '../../1-base/system/time-limit.js';
import type { Attempt } from '../../2-engine/stage-api/host.js';
import type { Note } from '../../4-store/records.js';
import { recordingEffects } from '../../6-plan/scan/effects.js';
import { execute } from './execute.js';
import type { BuildContext, BuildListener, BuildRequest } from './request.js';
import { outputPathsIn } from './seal.js';

const MOST_NOTES = 50;

/** A stage's action at work. */
export interface Underway {
  readonly attempt: Attempt;
  readonly started: number;
  readonly notes: readonly Note[];
  /** What it has found out about its partition's file. */
  readonly shown: { readonly summary?: string };
  readonly ended: Promise<void>;
}

export function startAttempt(
  context: BuildContext,
  request: BuildRequest,
  listener: BuildListener,
  folder: string,
): Underway {
  const [{ stage }, { signal }, shown] = [request.task, listener, {}];
  const { guidance } = request.task.keyRecord;
  const started = performance.now();
  const notes: Note[] = [];
  const noting = (level: Note['level']) => (raw: string) => {
    const text = redact(raw);
    if (notes.length < MOST_NOTES) notes.push({ level, text });
    // A file may have to be read again, so the run tells of a reading once it stands.
    if (!guidance) listener.message(level, text);
  };
  // Only a program needs to be kept apart from its result, and a folder is a good part of a small task's time.
  const [scratch, attachmentFolder] = [
    stage.action.sideEffects ? join(folder, 'scratch') : folder,
    join(folder, 'attachments'),
  ];
  if (scratch !== folder) mkdirSync(scratch);
  const log = {
    debug: (text: string) => listener.message('debug', redact(text)),
    info: noting('info'),
    warn: noting('warn'),
  };

  const attempt: Attempt = {
    ...outputPathsIn(folder, stage),
    scratch,
    attachmentFolder,
    log,
    signal,
    progress: listener.progress,
    partition: guidance && { guidance, summarize: (summary) => void Object.assign(shown, { summary }) },
  };

  const ended = recordingEffects(context, request.task, () =>
    withTimeLimit(stage.timeoutMs, signal, (limited) => execute(context, request, { ...attempt, signal: limited })),
  );
  return { attempt, started, notes, shown, ended };
}
