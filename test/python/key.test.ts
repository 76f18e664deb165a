import { execFileSync } from 'node:child_process';
import { chmodSync, cpSync, readdirSync, rmSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { Project, ran, stageOf } from '../support/project.js';
import { errorsOf, Workspace } from '../support/workspace.js';
import { distribution, makeEnvironment, python, SAVES, saved, saving, starts } from './support.js';

const ONE = `stages:\n  a: { uses: ./a.py, ${SAVES} }`;

const reason = async (space: Project) => {
  const stage = stageOf(await space.json('plan', 'p'), 'a') as { name: string; status: string; reason?: string };
  return stage.status === 'run' ? stage.reason : stage.status;
};

describe.skipIf(!python)('the key of a Python stage', () => {
  test('covers local modules however they are reached, but not comments, spacing or the folder', async () => {
    const modules = {
      'pipelines/pkg/__init__.py': '__all__ = ["starred"]\nN = 1',
      'pipelines/pkg/starred.py': 'N = 1',
      'pipelines/pkg/inner/deep.py': 'from ..sibling import N as M\nN = 1',
      'pipelines/pkg/sibling.py': 'def f():\n    import lazy\nN = 1',
      'pipelines/lazy.py': 'import pkg\nN = 1',
      'pipelines/random.py': 'N = 1',
      'pipelines/named.py': 'N = 1',
      'lib/on_path.py': 'N = 1',
      'extra/inserted.py': 'N = 1',
    };
    const imports = `import importlib, pathlib, sys
ROOT = pathlib.Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "extra"))
import inserted, on_path, random
from pkg import *
from pkg.inner import deep
named = importlib.import_module("named")`;
    const space = new Workspace(`stages:\n  a: { uses: ./a.py, env: { PYTHONPATH: ../lib }, ${SAVES} }`, {
      ...modules,
      'pipelines/unused.py': 'N = 1',
      'pipelines/a.py': saving('inserted.N + on_path.N + random.N + starred.N + deep.M + named.N', imports),
    });
    await space.go();
    expect([saved(space), space.warnings]).toEqual(['6', []]);
    expect(readdirSync(space.folder, { recursive: true }).join()).not.toContain('__pycache__');
    const status = async () => stageOf(await (await space.load()).plan(), 'a');
    for (const [path, text] of Object.entries(modules)) {
      space.edit(path, 'N = 1', 'N = 2');
      expect((await status()).reason).toBe(`${path.replace(/^\w+\//, '')} changed`);
      space.write({ [path]: `# a comment\n\n${text.replace('N = 1', 'N=(1)')}` });
    }
    space.write({ 'pipelines/unused.py': 'N = 2' });
    const moved = new Project();
    cpSync(space.folder, moved.folder, { recursive: true, verbatimSymlinks: true });
    expect(ran(await moved.run('p'))).toEqual([]);
  });

  test('a run with nothing to do starts no Python, and notices packages, shadows and other environments', async () => {
    const space = new Workspace(`${ONE}\n  b: { uses: "./a.py:run", env: { N: 2 }, ${SAVES} }`, {
      'pipelines/a.py': saving(
        'fake.VERSION',
        'import fake, mine\ntry:\n    import extra\nexcept ImportError:\n    pass',
      ),
      'src/mine.py': 'N = 1',
      'src/mine.egg-info/top_level.txt': 'mine',
    });
    space.env = { VIRTUAL_ENV: '' };
    const site = makeEnvironment(space, '.venv');
    const first = distribution(site, 'fake_dist', '1.0', 'fake', 'Requires-Dist: base>=1\n');
    space.write({ ...first, ...distribution(site, 'base', '1.0', 'base'), [`${site}/mine.pth`]: space.path('src') });
    await space.run('p');
    space.write({ 'pipelines/notes.txt': '' });
    expect([ran(await space.run('p')), starts(space)]).toEqual([[], 3]);

    const changes: [Record<string, string>, string][] = [
      [
        { [`${site}/fake_dist-1.0.dist-info/METADATA`]: 'Version: 2.0\nRequires-Dist: base\n' },
        'package fake-dist changed',
      ],
      [{ [`${site}/base-1.0.dist-info/METADATA`]: 'Version: 2.0\n' }, 'package base changed'],
      [distribution(site, 'extra', '1.0', 'extra'), 'package extra added'],
      [{ 'src/mine.py': 'N = 2' }, 'mine.py changed'],
      [{ 'pipelines/fake.py': 'VERSION = "local"' }, 'fake.py added'],
    ];
    for (const [files, expected] of changes) {
      space.write(files);
      expect(stageOf(await space.run('p', '--only', 'a'), 'a').reason).toContain(expected);
    }
    expect(saved(space)).toBe('local');

    makeEnvironment(space, 'other');
    space.env = { VIRTUAL_ENV: space.path('other') };
    expect((await space.cairn('run', 'p', '--only', 'a')).stderr).toContain('there is no module "mine"');
    space.env = { VIRTUAL_ENV: '' };
    rmSync(space.path(site, 'extra'), { recursive: true });
    expect(await reason(space)).toContain('package extra removed');
  });

  test('covers what a pickle refers to, and a module that one distribution installs inside another', async () => {
    const reading = (value: string, more: string) => saving(value, more).replace('(outputs)', '(file, outputs)');
    const space = new Workspace(
      `python: ../env
stages:
  fit: { uses: ./fit.py, outputs: { model: model.pkl } }
  a: { uses: ./a.py, inputs: { file: fit.model }, ${SAVES} }
  size: { uses: ./size.py, inputs: { file: fit.model }, ${SAVES} }`,
      {
        'pipelines/model.py': 'class Model:\n    def __call__(self): return 1',
        'pipelines/steps.py': 'def step(): return 10',
        'pipelines/fit.py': `import pickle, model, steps
from host import plugin
def run(outputs):
    outputs["model"].write_bytes(pickle.dumps([model.Model(), steps.step, plugin.part]))`,
        'pipelines/a.py': reading('sum(each() for each in pickle.loads(file.read_bytes()))', 'import pickle'),
        'pipelines/size.py': reading('file.stat().st_size', ''),
      },
    );
    const site = makeEnvironment(space, 'env');
    const plugin = (version: number) => ({
      ...distribution(site, 'host_plugin', `${version}`, 'host/plugin'),
      [`${site}/host/plugin/__init__.py`]: `def part(): return ${version}`,
    });
    space.write({ ...distribution(site, 'host', '1', 'host'), ...plugin(100) });
    await space.go();
    expect([saved(space), space.warnings]).toEqual(['111', []]);
    space.edit('pipelines/model.py', '1', '2');
    space.edit('pipelines/steps.py', '10', '20');
    expect([ran(await space.go()), saved(space), space.warnings]).toEqual([['fit', 'a'], '122', []]);
    rmSync(space.path(site, 'host_plugin-100.dist-info'), { recursive: true });
    space.write(plugin(2000));
    expect([ran(await space.go()), saved(space)]).toEqual([['fit', 'a'], '2022']);
    space.edit('pipelines/fit.py', 'def run', 'UNUSED = 1\ndef run');
    expect(ran(await space.go())).toEqual(['fit']);
  });

  test('covers a docstring only where code could read it', async () => {
    const documented = '"""Old."""\ndef tool():\n    """Old."""\n';
    const uses = {
      called: 'from called import tool\ntool()',
      passed: 'from passed import tool as other\nprint(other)',
      whole: 'import whole\nprint(whole)',
      read: 'import read\nprint(read.__doc__)',
    };
    const names = Object.keys(uses);
    const space = new Workspace(
      `stages:${names.map((name) => `\n  ${name}: { uses: ./use_${name}.py, ${SAVES} }`).join('')}`,
    );
    const write = (text: string) =>
      space.write(Object.fromEntries(names.map((name) => [`pipelines/${name}.py`, text])));
    for (const [name, code] of Object.entries(uses)) space.write({ [`pipelines/use_${name}.py`]: saving('1', code) });
    write(documented);
    await space.go();
    write(documented.replaceAll('Old', 'New'));
    const { stages } = await (await space.load()).plan();
    expect(stages.map(({ status }) => status)).toEqual(['cached', 'run', 'run', 'run']);
  });

  test('a shim that picks another interpreter is noticed, and so is a new .venv', async () => {
    const space = new Workspace(ONE, {
      'pipelines/a.py': saving('fake.VERSION', 'import fake'),
      'shims/python3': '#!/bin/sh\nexec "../$(cat ../.python-version)/bin/python" "$@"\n',
      '.python-version': 'one',
    });
    chmodSync(space.path('shims/python3'), 0o755);
    space.env = { VIRTUAL_ENV: '', PATH: `${space.path('shims')}:${process.env.PATH}` };
    for (const name of ['one', 'two']) space.write(distribution(makeEnvironment(space, name), 'fake', name, 'fake'));
    await space.run('p');
    await space.run('p');
    expect([saved(space), starts(space)]).toEqual(['one', 2]);
    space.write({ '.python-version': 'two' });
    await space.run('p');
    expect(saved(space)).toBe('two');
    space.write(distribution(makeEnvironment(space, '.venv'), 'fake', 'three', 'fake'));
    await space.run('p');
    expect(saved(space)).toBe('three');
  });

  test('what runs is what was hashed: not stale bytecode, not an edit after planning, here or in workers', async () => {
    const space = new Workspace(ONE, {
      'pipelines/helper.py': 'def value(_=0):\n    return "stale"',
      'pipelines/a.py': `import helper, joblib, multiprocessing
def own(n):
    return helper.value()
def run(outputs):
    found = [helper.value(), *joblib.Parallel(2)([joblib.delayed(own)(0)])]
    for method in ["fork", "spawn"]:
        with multiprocessing.get_context(method).Pool(1) as pool:
            found += pool.map(own, [0])
    outputs["out"].write_text(" ".join(found))`,
    });
    const compile = ['-m', 'compileall', '--invalidation-mode', 'unchecked-hash', space.path('pipelines/helper.py')];
    execFileSync(python ?? '', compile);
    space.edit('pipelines/helper.py', 'stale', 'keyed');
    await space.go({
      onEvent: ({ type }) => type === 'stage-started' && space.edit('pipelines/helper.py', 'keyed', 'later'),
    });
    expect([saved(space), space.warnings]).toEqual(['keyed keyed keyed keyed', []]);
    expect(readdirSync(space.path('pipelines/__pycache__'))).toHaveLength(1);
  });

  test('a package that is upgraded after planning fails the stage', async () => {
    const space = new Workspace(`python: ../env\n${ONE}`, { 'pipelines/a.py': saving('1', 'import fake') });
    const site = makeEnvironment(space, 'env');
    space.write(distribution(site, 'fake', '1.0', 'fake'));
    const upgrade = () => space.edit(`${site}/fake-1.0.dist-info/METADATA`, '1.0', '2.0');
    const result = await space.attempt({ onEvent: ({ type }) => type === 'stage-started' && upgrade() });
    expect(errorsOf(result)).toContain('the package fake changed after the run was planned');
  });

  test('code and files outside the key get a warning, again on reuse, until they are listed', async () => {
    const space = new Workspace(ONE, {
      'pipelines/plugin.py': '',
      'rates.csv': 'a\n1\n',
      'pipelines/zones.csv': 'a\n1\n',
      'pipelines/db.csv': '',
      'images/cats/1.png': '',
      'pipelines/a.py': `import importlib, os, pathlib, sqlite3, tempfile, pyarrow.csv
def run(outputs):
    importlib.import_module("plug" + "in")
    open("../rates.csv").read()
    pyarrow.csv.read_csv(pathlib.Path("zones.csv"))
    sqlite3.connect("file:db.csv?mode=ro", uri=True).close()
    with tempfile.TemporaryDirectory(dir=".") as folder:
        open(os.path.join(folder, "gone"), "w").close()
    pathlib.Path("model.pkl").write_text("")
    list(pathlib.Path("../images").rglob("*.png"))
    os.system("echo > " + "native.bin")
    outputs["out"].write_text("")`,
    });
    await space.go();
    const expected = [
      'a.py:3 loads code by a computed name',
      'it loaded pipelines/plugin.py, and',
      'it read pipelines/db.csv, pipelines/zones.csv, rates.csv by itself',
      'it looked through images by itself',
      'it wrote pipelines/model.pkl, pipelines/native.bin by itself',
    ].map((text) => expect.stringContaining(text));
    expect(space.warnings).toEqual(expected);
    expect([ran(await space.go()), space.warnings]).toEqual([[], expected]);
    space.change('./a.py', './a.py, code: [plugin.py, "*.csv", ../rates.csv, "../images/**/*.png"]');
    await space.go();
    expect(space.warnings).toEqual(expected.slice(4));
  });
});
