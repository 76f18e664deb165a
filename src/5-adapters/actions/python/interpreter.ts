import { delimiter, join, resolve } from 'node:path';
import { Refusal } from '../../../1-base/errors.js';
import { displayPath } from '../../../1-base/paths.js';
import { statOf } from '../../../1-base/system/files.js';
import type { Env } from '../../../3-pipeline/model/types.js';

const IS_WINDOWS = process.platform === 'win32';
const DEFAULT_PROGRAM = IS_WINDOWS ? 'python' : 'python3';

/** What a pipeline file says about a stage's interpreter. The rest is up to the environment. */
export interface InterpreterChoice {
  /** The stage's `python:`, or else the pipeline's. */
  readonly python?: string;
  /** The pipeline file's folder. */
  readonly base: string;
  readonly project: string;
  readonly env?: Env;
}

/** Whether a variable may decide which interpreter starts, or where it finds modules. */
export const isSteering = (name: string): boolean =>
  /^(PYTHON|PYENV_|ASDF_|MISE_|CONDA_|UV_|LD_|DYLD_|(PATH|HOME|VIRTUAL_ENV)$)/.test(name);

export const steeringIn = <T>(env: Readonly<Record<string, T>> = {}): Record<string, T> =>
  Object.fromEntries(Object.entries(env).filter(([name]) => isSteering(name)));

/** The program to start. Throws a Refusal if there is none. */
export function findInterpreter({ python, base, project, env }: InterpreterChoice): string {
  const { VIRTUAL_ENV, PATH = '' } = { ...process.env, ...env };
  if (python !== undefined) {
    const path = resolve(base, python);
    const isPath = /[/\\]/.test(python);
    if (isPath && statOf(path)?.isFile()) return path;
    const found = isPath ? undefined : onPath(python, PATH, base);
    if (found !== undefined) return found;
    if (statOf(path)?.isDirectory()) return inEnvironment(path, 'The pipeline names it with `python:`.');
    throw new Refusal(`there is no interpreter ${isPath ? displayPath(path) : `"${python}" on the PATH`}`);
  }
  if (VIRTUAL_ENV) return inEnvironment(resolve(env?.VIRTUAL_ENV ? base : '', VIRTUAL_ENV), 'VIRTUAL_ENV names it.');
  const own = join(project, '.venv');
  if (statOf(own)?.isDirectory()) return inEnvironment(own, 'Make it again with: python3 -m venv --clear .venv');
  const found = onPath(DEFAULT_PROGRAM, PATH, base);
  if (found !== undefined) return found;
  throw new Refusal({
    message: `there is no interpreter "${DEFAULT_PROGRAM}" on the PATH`,
    hint: 'Install Python 3.9 or later, or name an interpreter with `python:`.',
  });
}

/** The variables to start it with. A relative PYTHONPATH counts from where it was written, not from the stage's folder. */
export function variablesFor({ base, env }: Pick<InterpreterChoice, 'base' | 'env'>): Env {
  const { PYTHONPATH, PYTHONHASHSEED = '0', MPLBACKEND = 'Agg' } = { ...process.env, ...env };
  const from = env?.PYTHONPATH === undefined ? '' : base;
  const folders = PYTHONPATH ? PYTHONPATH.split(delimiter).map((folder) => resolve(from, folder)) : [];
  return {
    ...env,
    PYTHONPATH: folders.join(delimiter),
    // Otherwise the order of a set, and so the bytes of a model, would differ from run to run.
    PYTHONHASHSEED,
    // A window would wait for someone to close it.
    MPLBACKEND,
    PYTHONUNBUFFERED: '1',
    PYTHONIOENCODING: 'utf-8:backslashreplace',
  };
}

function inEnvironment(folder: string, hint: string): string {
  const programs = ['bin/python', 'bin/python3', 'Scripts/python.exe', 'python.exe'].map((each) => join(folder, each));
  const found = programs.find((path) => statOf(path)?.isFile());
  if (found !== undefined) return found;
  throw new Refusal({ message: `the virtual environment ${displayPath(folder)} has no interpreter`, hint });
}

function onPath(program: string, path: string, base: string): string | undefined {
  return path
    .split(delimiter)
    .map((folder) => resolve(base, folder, IS_WINDOWS ? program.replace(/(\.exe)?$/i, '.exe') : program))
    .find((file) => {
      const stats = statOf(file);
      return stats?.isFile() && (IS_WINDOWS || (stats.mode & 0o111) !== 0);
    });
}
