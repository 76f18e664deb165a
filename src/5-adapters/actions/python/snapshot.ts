import { readFileSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';
import { type Digest, digestOfJson, sortedByKey } from '../../../1-base/digest.js';
import { listFolder, realPath, statOf } from '../../../1-base/system/files.js';
import { signatureOf } from '../../../1-base/system/signature.js';
import { findInterpreter, type InterpreterChoice, isSteering, variablesFor } from './interpreter.js';
import type { DiskSnapshot } from './protocol.js';

const SEARCH_PATH_VARIABLES = /^(PYTHON(PATH|HOME|NOUSERSITE|USERBASE|PLATLIBDIR)|HOME)$/;
const VERSION_FILES = ['.python-version', '.tool-versions', 'mise.toml', '.mise.toml', 'mise.local.toml'];
const LARGEST_SCRIPT = 64 * 1024;

/** All that a scan's answer follows from, besides the user's files. It is checked without starting Python. */
export interface Snapshot extends DiskSnapshot {
  readonly choice: InterpreterChoice;
  /** The interpreter's own path, as it gave it. */
  readonly executable: string;
  readonly launch: Digest;
  /** A spare interpreter should load it. */
  readonly usesPandas: boolean;
  /** Where each stage's file really is, since its imports count from there. */
  readonly realPaths: Readonly<Record<string, string>>;
}

export function isSnapshotCurrent({ choice, executable, launch, realPaths, signatures, folders }: Snapshot): boolean {
  return (
    digestOfLaunch(choice, executable) === launch &&
    Object.entries(realPaths).every(([file, real]) => realPath(file) === real) &&
    Object.entries(signatures).every(([file, signature]) => signatureAt(file) === signature) &&
    Object.entries(folders).every(([folder, { patterns, entries }]) => {
      const now = entriesFitting(folder, new Set(patterns));
      return now.length === entries.length && now.every((entry) => entries.includes(entry));
    })
  );
}

/** Stands for all that decides which interpreter starts, and where it looks for modules. */
export function digestOfLaunch(choice: InterpreterChoice, executable: string): Digest {
  const program = findInterpreter(choice);
  const env = { ...process.env, ...variablesFor(choice) };
  const isShim = realPath(program) !== realPath(executable);
  const script = isShim && (statOf(program)?.size ?? 0) <= LARGEST_SCRIPT ? readFileSync(program, 'latin1') : '';
  const mentioned = new Set([...script.matchAll(/\$\{?(\w+)/g)].map((match) => match[1]));
  const steers = (name: string): boolean =>
    SEARCH_PATH_VARIABLES.test(name) || (isShim && (isSteering(name) || mentioned.has(name)));
  const variables = Object.entries(sortedByKey(env)).filter(([name]) => steers(name));
  const files = [program, ...(isShim ? shimFiles(program, choice.base, env) : [])];
  return digestOfJson([variables, files.map((file) => [file, signatureAt(file)])]);
}

/** What pyenv, asdf and mise choose a version by. */
function shimFiles(shim: string, base: string, env: NodeJS.ProcessEnv): string[] {
  const home = env.HOME ?? homedir();
  const folders = [base, ...(env.PYENV_DIR ? [env.PYENV_DIR] : [])];
  for (const folder of folders) if (dirname(folder) !== folder) folders.push(dirname(folder));
  const roots = [dirname(dirname(shim)), env.PYENV_ROOT ?? join(home, '.pyenv')];
  return [
    ...[...folders, home].flatMap((folder) => VERSION_FILES.map((name) => join(folder, name))),
    ...roots.flatMap((root) => ['version', 'versions', 'installs/python'].map((name) => join(root, name))),
    join(home, '.config/mise/config.toml'),
  ];
}

function signatureAt(file: string): string | null {
  return statOf(file) ? signatureOf(statSync(file, { bigint: true })) : null;
}

function entriesFitting(folder: string, patterns: ReadonlySet<string>): string[] {
  return listFolder(folder).filter((entry) => {
    const parts = entry.split('.');
    return patterns.has(`${parts[0]}.*`) || patterns.has(`*.${parts.at(-1)}`);
  });
}
