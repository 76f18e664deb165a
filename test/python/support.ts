import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { findPython } from '../support/tools.js';
import type { Workspace } from '../support/workspace.js';

export const python = findPython('the tests of Python stages', 'pandas', 'polars', 'joblib', 'pytest');

const ask = (program: string, code: string) => execFileSync(program, ['-c', code], { encoding: 'utf8' }).trim();

/** Returns its table as a file, since pyarrow loads pandas to look at Python's values, which takes a while. */
export const saving = (value: string, before = '') =>
  `${before}\ndef run(outputs):\n    outputs["out"].write_text(str(${value}))\n`;

export const SAVES = 'outputs: { out: out.txt }';

export const saved = (space: Workspace, stage = 'a') => space.read(`checkpoints/p/${stage}/out.txt`);

/** A virtual environment that borrows pyarrow and logs each of its starts. Gives its site-packages. */
export function makeEnvironment(space: Workspace, folder: string) {
  execFileSync(python ?? '', ['-m', 'venv', '--without-pip', space.path(folder)]);
  const borrowed = ask(python ?? '', 'import importlib.util as u; print(u.find_spec("pyarrow").origin[:-20])');
  const site = `${folder}/lib/${readdirSync(space.path(folder, 'lib'))[0]}/site-packages`;
  space.write({
    [`${site}/borrowed.pth`]: `${borrowed}\nimport os; os.close(os.open("${space.path('starts')}/%d" % os.getpid(), os.O_CREAT))\n`,
    'starts/.keep': '',
  });
  return site;
}

export const starts = (space: Workspace) => readdirSync(space.path('starts')).length - 1;

/** The files of an installed distribution. */
export const distribution = (site: string, name: string, version: string, module: string, more = '') => ({
  [`${site}/${module}/__init__.py`]: `VERSION = "${version}"\n`,
  [`${site}/${name}-${version}.dist-info/METADATA`]: `Name: ${name}\nVersion: ${version}\n${more}`,
  [`${site}/${name}-${version}.dist-info/RECORD`]: `${module}/__init__.py,,\n`,
});
