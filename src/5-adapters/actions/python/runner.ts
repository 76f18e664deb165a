import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { digestOfJson } from '../../../1-base/digest.js';
import { CairnError, codeOf } from '../../../1-base/errors.js';
import { ownPath } from '../../../1-base/installation.js';
import { displayPath } from '../../../1-base/paths.js';
import { type ChildEnd, type ChildOptions, runChild } from '../../../1-base/system/child.js';
import { readJson } from '../../../1-base/system/files.js';
import { findInterpreter, type InterpreterChoice, variablesFor } from './interpreter.js';
import { isSnapshotCurrent, type Snapshot } from './snapshot.js';

type Listener = Pick<ChildOptions, 'signal' | 'onLine'>;

export interface Exchange extends Listener {
  readonly choice: InterpreterChoice;
  /** An empty folder, for the request and the reply. */
  readonly folder: string;
  /** An interpreter that has loaded its libraries already will do. */
  readonly takesSpare?: boolean;
}

/** An interpreter that has loaded its libraries, and waits to be told which stage to run. */
interface Spare {
  readonly snapshot: Snapshot;
  run(files: readonly string[], listener: Listener): Promise<ChildEnd>;
}

/** By how they were started. */
const spares = new Map<string, Spare>();

const keyOf = (choice: InterpreterChoice): string =>
  digestOfJson([findInterpreter(choice), choice.base, { ...process.env, ...variablesFor(choice) }]);

/** Starts the runner and waits for its end. There is no reply if it died first. */
export async function askRunner<Reply>(
  mode: 'scan' | 'run',
  request: unknown,
  { choice, folder, takesSpare, ...listener }: Exchange,
): Promise<ChildEnd & { reply?: Reply }> {
  const files = [join(folder, 'request.json'), join(folder, 'reply.json')] as const;
  writeFileSync(files[0], JSON.stringify(request));
  listener.signal.throwIfAborted();
  const spare = takesSpare ? takeSpare(choice) : undefined;
  const end = await (spare?.run(files, listener) ?? start(choice, [mode, ...files], listener));
  return { ...end, reply: readJson<Reply>(files[1]) };
}

/** Loading pyarrow and pandas takes longer than compiling a pipeline, so the two are done side by side. */
export function startSpare(snapshot: Snapshot, until: AbortSignal): void {
  const { choice, usesPandas } = snapshot;
  const key = keyOf(choice);
  if (spares.has(key) || until.aborted || !isSnapshotCurrent(snapshot)) return;
  const stop = new AbortController();
  let give: (text: string) => void;
  let taker: Listener | undefined;
  const ended = start(choice, ['wait', ...(usesPandas ? ['pandas'] : [])], {
    signal: stop.signal,
    onLine: (line) => taker?.onLine(line),
    stdin: new Promise((resolve) => {
      give = resolve;
    }),
  });
  const spare: Spare = {
    snapshot,
    run(files, listener) {
      taker = listener;
      const forward = (): void => stop.abort(listener.signal.reason);
      listener.signal.addEventListener('abort', forward);
      give(JSON.stringify(files));
      return ended.finally(() => listener.signal.removeEventListener('abort', forward));
    },
  };
  const discard = (): void => {
    if (spares.get(key) === spare) spares.delete(key);
    if (!taker) stop.abort();
  };
  spares.set(key, spare);
  until.addEventListener('abort', discard, { once: true });
  ended.then(discard, discard);
}

function takeSpare(choice: InterpreterChoice): Spare | undefined {
  const key = keyOf(choice);
  const spare = spares.get(key);
  spares.delete(key);
  // It may have loaded a package that was upgraded before the key was made.
  return spare && isSnapshotCurrent(spare.snapshot) ? spare : undefined;
}

async function start(
  choice: InterpreterChoice,
  args: readonly string[],
  options: Listener & Pick<ChildOptions, 'stdin'>,
): Promise<ChildEnd> {
  const program = findInterpreter(choice);
  const main = ownPath('python', 'cairn_main.py');
  try {
    return await runChild(program, [main, ...args], { ...options, cwd: choice.base, env: variablesFor(choice) });
  } catch (error) {
    const cause = { ENOENT: 'a program that it needs is missing', EACCES: "it isn't executable" }[codeOf(error) ?? ''];
    throw cause === undefined ? error : new CairnError(`can't start ${displayPath(program)}: ${cause}`);
  }
}
