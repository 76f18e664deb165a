import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import type { JsonObject } from '../../../1-base/digest.js';
import { CairnError } from '../../../1-base/errors.js';
import { ownPath } from '../../../1-base/installation.js';
import { displayPath } from '../../../1-base/paths.js';
import { runChild } from '../../../1-base/system/child.js';
import { formatSeconds } from '../../../1-base/text/units.js';
import type { Attempt } from '../../../2-engine/stage-api/host.js';
import type { Env } from '../../../3-pipeline/model/types.js';
import type { Answer, Connection, Question, Reply, Request } from './protocol.js';
import { errorFrom } from './thrown.js';

/** For loading a module and asking about it, which should be all but instant. */
const QUESTION_TIMEOUT_MS = 30_000;

export interface UserModule {
  readonly file: string;
  /** The module with its local imports, as it was when its key was made. */
  readonly bundle: string;
  readonly options: JsonObject;
  readonly env?: Env;
}

export async function runModule(module: UserModule, connection: Connection, attempt: Attempt): Promise<void> {
  const { outputPath, outputs, attachmentFolder } = attempt;
  await call(module, { type: 'run', ...connection, outputPath, outputs, attachmentFolder }, attempt);
}

/** Asks a module something that computes nothing. */
export async function askModule(module: UserModule, question: Question, signal?: AbortSignal): Promise<Answer> {
  const scratch = mkdtempSync(join(tmpdir(), 'cairn-module-'));
  const limit = new AbortController();
  const slow = `${displayPath(module.file)} didn't answer within ${formatSeconds(QUESTION_TIMEOUT_MS / 1000)}`;
  const timer = setTimeout(
    () => limit.abort(new CairnError({ message: slow, hint: 'Do slow work inside run, not as the module loads.' })),
    QUESTION_TIMEOUT_MS,
  );
  const stop = (): void => limit.abort(signal?.reason);
  signal?.addEventListener('abort', stop);
  try {
    const ignore = (): void => {};
    return await call(module, question, {
      scratch,
      signal: limit.signal,
      progress: ignore,
      log: { debug: ignore, info: ignore, warn: ignore },
    });
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener('abort', stop);
    rmSync(scratch, { recursive: true, force: true });
  }
}

async function call(
  module: UserModule,
  question: Question,
  { scratch, signal, log, progress }: Pick<Attempt, 'scratch' | 'signal' | 'log' | 'progress'>,
): Promise<Answer> {
  const bundlePath = join(scratch, 'cairn-stage.mjs');
  writeFileSync(bundlePath, module.bundle);
  const request: Request = { ...question, bundlePath, options: module.options, scratch };
  let last: Extract<Reply, { type: 'done' | 'failed' }> | undefined;
  const onReply = (reply: Reply): void => {
    if (reply.type === 'log') log[reply.level](reply.text);
    else if (reply.type === 'progress') progress(reply.fraction);
    else if (reply.type === 'done' || reply.type === 'failed') last ??= reply;
  };
  const { failure, tail } = await runChild(
    process.execPath,
    ['--enable-source-maps', ownPath('dist', 'module-host.js')],
    {
      cwd: dirname(module.file),
      env: module.env,
      signal,
      onLine: log.debug,
      // If the child dies before it takes the request, its exit says more than the broken pipe.
      onStart: (child) => child.on('message', onReply).send(request, () => {}),
    },
  );
  if (last?.type === 'done') return last.answer;
  if (last) throw errorFrom(last.error, tail);
  const end =
    /heap out of memory|Allocation failed/.test(tail) || failure?.includes('SIGABRT')
      ? 'crashed, perhaps for lack of memory,'
      : (failure ?? 'exited');
  throw new CairnError({ message: `${displayPath(module.file)} ${end} before it had finished`, detail: tail });
}
