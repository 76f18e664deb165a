import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { Refusal } from '../../../1-base/errors.js';
import { displayPath } from '../../../1-base/paths.js';
import { shellWord } from '../../../1-base/text/printable.js';
import { exampleFiles, STARTER } from '../../../8-tools/examples.js';
import type { CommonFlags } from '../flags.js';
import { print, printJson } from '../output.js';

export async function init(folder: string, flags: CommonFlags & { example?: string }): Promise<void> {
  const name = flags.example ?? STARTER;
  const project = resolve(folder);
  const { files, support, packages, requirements } = await exampleFiles(name);
  const exists = (path: string): boolean => existsSync(join(project, path));
  const differing = [...files].filter(
    ([path, content]) => exists(path) && !readFileSync(join(project, path)).equals(content),
  );
  if (differing.length > 0) {
    const paths = differing.map(([path]) => displayPath(join(project, path)));
    throw new Refusal({
      message: `init would overwrite ${paths.join(', ')}`,
      hint: 'Move it away, or give another folder. Nothing was written.',
    });
  }

  const created = [...files, ...support].filter(([path]) => !exists(path));
  for (const [path, content] of created) {
    mkdirSync(dirname(join(project, path)), { recursive: true });
    writeFileSync(join(project, path), content, { flag: 'wx' });
  }
  if (flags.json) return printJson({ pipeline: name, project, created: created.map(([path]) => path) });
  const steps = [
    ...(project === process.cwd() ? [] : [`cd ${shellWord(displayPath(project))}`]),
    ...packages.filter((each) => !exists(join('node_modules', each))).map((each) => `npm install ${each}`),
    ...requirements.flatMap((file) => pipSteps(file, exists('.venv'))),
    `cairn run ${name}`,
  ];
  for (const [path] of created) print(`created ${displayPath(join(project, path))}`);
  print(`${created.length > 0 ? '\n' : 'All its files are there already.\n'}Next: ${steps.join(' && ')}`);
}

/** Into the environment that the stages will use: the active one, or else the project's. */
function pipSteps(requirements: string, hasOwn: boolean): string[] {
  const install = `pip install -r ${requirements}`;
  if (process.env.VIRTUAL_ENV) return [install];
  return [...(hasOwn ? [] : ['python3 -m venv .venv']), `.venv/bin/${install}`];
}
