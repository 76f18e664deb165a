import { existsSync, readdirSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { type Location, Refusal } from '../1-base/errors.js';
import { displayPath, findUpwards } from '../1-base/paths.js';
import { didYouMean } from '../1-base/text/nearest.js';

const YAML_SUFFIX = /\.ya?ml$/i;

/** The nearest folder that has `pipelines/`; without one, the folder itself. */
export function projectOf(folder: string): string {
  return findUpwards(folder, 'pipelines') ?? folder;
}

/** The YAML files in a project's `pipelines/` or `config/`, by name. */
export function filesIn(project: string, folder: 'pipelines' | 'config'): Map<string, string> {
  const path = join(project, folder);
  const files = existsSync(path) ? readdirSync(path).filter((file) => YAML_SUFFIX.test(file) && file[0] !== '.') : [];
  return new Map(files.sort().map((file) => [nameOf(file), join(path, file)]));
}

export function nameOf(file: string): string {
  return basename(file).replace(YAML_SUFFIX, '');
}

/** The file that a name or a path stands for, seen from `base`. */
export function findFile(folder: 'pipelines' | 'config', reference: string, base: string, at?: Location): string {
  const noun = folder === 'config' ? 'config' : 'pipeline';
  if (YAML_SUFFIX.test(reference) || /[/\\]/.test(reference)) {
    const file = resolve(base, reference);
    if (statSync(file, { throwIfNoEntry: false })?.isFile()) return file;
    const siblings = existsSync(dirname(file))
      ? readdirSync(dirname(file)).filter((name) => YAML_SUFFIX.test(name))
      : [];
    throw new Refusal({
      message: `there is no ${noun} file ${displayPath(file)}`,
      hint: didYouMean(basename(file), siblings),
      at,
    });
  }
  const project = projectOf(base);
  const known = filesIn(project, folder);
  const file = known.get(reference);
  if (file !== undefined) return file;
  const hint =
    didYouMean(reference, known.keys()) ?? 'Give the path of a YAML file, or start a project with `cairn init`.';
  throw new Refusal({
    message: `there is no ${noun} "${reference}" in ${displayPath(join(project, folder))}`,
    hint,
    at,
  });
}
