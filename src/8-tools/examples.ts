import { existsSync, readFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { dirname, join, resolve } from 'node:path';
import { Refusal } from '../1-base/errors.js';
import { ownPath } from '../1-base/installation.js';
import { portablePath } from '../1-base/paths.js';
import { listFiles } from '../1-base/system/listing.js';
import { didYouMean } from '../1-base/text/nearest.js';
import { compileConfig } from '../3-pipeline/parse/config.js';
import { Dependencies } from '../3-pipeline/parse/dependencies.js';
import { filesIn } from '../3-pipeline/project.js';
import { PYTHON_USES } from '../5-adapters/actions/shared/python-uses.js';
import { compilePipeline } from '../6-plan/compile/index.js';
import { schemaFiles } from '../6-plan/compile/json-schema.js';

export const STARTER = 'hello';

export interface Example {
  /** By their paths in the new project. */
  readonly files: ReadonlyMap<string, Buffer>;
  /** What any project has. One that is there already is left as it is. */
  readonly support: ReadonlyMap<string, Buffer>;
  /** What its own stages import. */
  readonly packages: readonly string[];
  /** The files that list what its Python stages import. */
  readonly requirements: readonly string[];
}

/** A shipped pipeline with all that it needs: its code, its samples and its configs. */
export async function exampleFiles(name: string): Promise<Example> {
  const root = ownPath();
  const pipelines = filesIn(root, 'pipelines');
  const file = pipelines.get(name);
  if (file === undefined)
    throw new Refusal({ message: `there is no example "${name}"`, hint: didYouMean(name, pipelines.keys()) });

  const { stages, compiledFrom } = await compilePipeline(file, { structureOnly: true });
  const own = stages.flatMap(({ label }) => (label.startsWith('.') ? [resolve(dirname(file), label)] : []));
  const modules = own.filter((path) => !PYTHON_USES.test(path));
  const scripts = own.flatMap((path) => PYTHON_USES.exec(path)?.[1] ?? []);
  const requirements = [...new Set(scripts.map((path) => join(dirname(path), 'requirements.txt')))].filter(existsSync);
  const sources = stages.flatMap(({ action }) => action.source?.paths ?? []);
  const samples = (await listFiles(sources)).files.map(({ path }) => path);
  const configs = [...filesIn(root, 'config').values()].filter(
    (config) => compileConfig(config, new Dependencies()).pipeline?.reference === name,
  );
  const imported = modules.flatMap((module) =>
    [...readFileSync(module, 'utf8').matchAll(/ from '([^.'][^']*)'/g)].map((match) => match[1] ?? ''),
  );
  const schemas = (await schemaFiles()).map(([path, text]): [string, Buffer] => [path, Buffer.from(text)]);
  return {
    files: new Map(
      [...Object.keys(compiledFrom.files), ...modules, ...scripts, ...requirements, ...configs, ...samples].map(
        (path) => [portablePath(root, path), readFileSync(path)],
      ),
    ),
    support: new Map([...schemas, ['checkpoints/.gitignore', Buffer.from('*\n!.gitignore\n')]]),
    packages: imported.filter((each) => !isBuiltin(each) && !each.startsWith('cairn-pipelines')),
    requirements: requirements.map((path) => portablePath(root, path)),
  };
}
