import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CairnError, codeOf } from '../../../1-base/errors.js';
import { ownPath } from '../../../1-base/installation.js';
import { displayPath } from '../../../1-base/paths.js';
import { type ChildEnd, type ChildOptions, runChild } from '../../../1-base/system/child.js';
import { readJson } from '../../../1-base/system/files.js';
import { findInterpreter, type InterpreterChoice, variablesFor } from './interpreter.js';

export interface Exchange extends Pick<ChildOptions, 'signal' | 'onLine'> {
  readonly choice: InterpreterChoice;
  /** An empty folder, for the request and the reply. */
  readonly folder: string;
}

/** Starts the runner and waits for its end. There is no reply if it died first. */
export async function askRunner<Reply>(
  mode: 'scan' | 'run',
  request: unknown,
  { choice, folder, signal, onLine }: Exchange,
): Promise<ChildEnd & { reply?: Reply }> {
  const program = findInterpreter(choice);
  const [requestFile, replyFile] = [join(folder, 'request.json'), join(folder, 'reply.json')];
  writeFileSync(requestFile, JSON.stringify(request));
  const args = [ownPath('python', 'cairn_main.py'), mode, requestFile, replyFile];
  const end = await runChild(program, args, { cwd: choice.base, env: variablesFor(choice), signal, onLine }).catch(
    (error: unknown) => {
      const cause = { ENOENT: 'a program that it needs is missing', EACCES: "it isn't executable" }[
        codeOf(error) ?? ''
      ];
      throw cause === undefined ? error : new CairnError(`can't start ${displayPath(program)}: ${cause}`);
    },
  );
  return { ...end, reply: readJson<Reply>(replyFile) };
}
