import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { rmSync, symlinkSync } from 'node:fs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { quotedFiles } from '../../src/5-adapters/actions/command/script-imports.js';
import { Gate, gated } from '../support/gate.js';
import { ran, stageOf } from '../support/project.js';
import { Workspace } from '../support/workspace.js';

describe('a program that another stage needs', () => {
  const writer = (dependant = 'read: m.csv') =>
    new Workspace(`params: { v: 1 }
stages:
  write: { command: [sh, -c, 'printf "v\\n$0\\n" > m.csv; echo done', $v], output: { stdout: true, header: false } }
  it: { ${dependant}, needs: write }`);

  test('runs again for an earlier setting, since only its last run left its file', async () => {
    const space = writer();
    for (const v of [1, 2, 1]) {
      await space.go({ params: { v } });
      expect(await space.table('it')).toEqual([{ v }]);
    }
    expect([ran(await space.go()), space.warnings]).toEqual([[], []]);
  });

  test('counts as needed through the stages between', async () => {
    const space = writer();
    space.change('needs: write }', 'needs: mid }\n  mid: { sql: from write }');
    for (const v of [1, 2, 1]) await space.go({ params: { v } });
    expect(await space.table('it')).toEqual([{ v: 1 }]);
  });

  test('keeps its earlier checkpoints where it writes none of their files', async () => {
    const space = writer('read: other.csv');
    space.write({ 'pipelines/other.csv': 'v\n5\n' });
    for (const v of [1, 2]) await space.go({ params: { v } });
    expect(ran(await space.go())).toEqual([]);
  });

  test('makes two runs at once take turns', async () => {
    const space = writer('read: m.csv, export: "o${v}.csv"');
    space.change('needs: write }', `needs: [write, slow] }\n  slow: ${gated('write')}`);
    const gate = new Gate(space);
    const first = space.go();
    const visitor = await gate.next();
    await space.start('run', 'p', '-p', 'v=2').waitFor('which needs what');
    visitor.pass();
    await first;
    expect(space.read('pipelines/o1.csv')).toBe('v\n1\n');
  });

  test('runs again when its file is deleted, edited, or written by a sample', async () => {
    const space = writer();
    await space.go();
    rmSync(space.path('pipelines/m.csv'));
    expect(stageOf(await space.go(), 'write').reason).toMatch(/m\.csv, which it wrote, is changed or gone/);
    space.write({ 'pipelines/m.csv': 'v\n7\n' });
    expect(ran(await space.go())).toEqual(['write']);
    await space.go({ params: { v: 2 }, sample: 1 });
    expect(ran(await space.go())).toEqual(['write']);
    expect(await space.table('it')).toEqual([{ v: 1 }]);
  });

  test("runs again for a missing file that it wrote before anything needed it, but not for a file that isn't its own", async () => {
    const space = writer('sql: select 1 as x');
    space.change(', needs: write', '');
    await space.go();
    rmSync(space.path('pipelines/m.csv'));
    space.change('sql: select 1 as x', 'read: [m.csv, other.csv], needs: write');
    space.write({ 'pipelines/other.csv': 'v\n5\n' });
    expect(ran(await space.go())).toEqual(['write', 'it']);
    space.write({ 'pipelines/other.csv': 'v\n6\n' });
    expect(ran(await space.go())).toEqual(['it']);
  });

  test('is out of date when it is held, if it has run in another way since', async () => {
    const space = writer();
    await space.go();
    await space.go({ only: 'it' });
    expect(space.warnings).toEqual([]);
    await space.sweep({ v: [2] });
    await space.go({ only: 'it' });
    expect(space.warnings).toEqual([expect.stringMatching(/write is held.*out of date.*in another way since/)]);
  });

  test('leaves a warning on a script that names its file, once that is there', async () => {
    const space = writer("command: [sh, -c, 'cat m.csv'], output: { stdout: true }");
    for (const _run of [1, 2]) await space.go();
    expect(space.warnings).toEqual([expect.stringContaining('the command names m.csv')]);
  });

  test('leaves the earlier results of a program that needs it to be looked at', async () => {
    const space = writer("command: [sh, -c, 'echo r; echo $0', $v], output: { stdout: true }");
    for (const v of [1, 2]) await space.go({ params: { v } });
    const { stdout, stderr } = await space.cairn('show', 'p', 'it', '-p', 'v=1', '--format', 'csv');
    expect([stdout, stderr]).toEqual(['r\n1\n', '']);
    space.change('needs: write }', 'needs: write }\n  end: { sql: from it }');
    await space.go({ from: 'end' });
    expect([await space.table('end'), space.warnings]).toEqual([[{ r: 1 }], []]);
  });

  test("leaves a warning on a look at its file's reader, once it has run in another way", async () => {
    const space = writer();
    for (const v of [1, 2]) await space.go({ params: { v } });
    expect((await space.cairn('show', 'p', 'it', '-p', 'v=1')).stderr).toContain('in another way since');
  });

  test('gets a warning if it reads the file that its dependant reads, and none if it writes it', async () => {
    const space = new Workspace(
      `stages:
  gate: { command: [sh, -c, 'sort -o n.csv m.csv; echo x'], output: { stdout: true } }
  it: { read: [m.csv, n.csv], needs: gate }`,
      { 'pipelines/m.csv': 'v\nw\nx\n', 'pipelines/n.csv': '' },
    );
    await space.go();
    expect(space.warnings.filter((warning) => warning.includes(' names '))).toEqual([expect.stringContaining('m.csv')]);
  });

  test('reruns a program that needs it, even where its table is the same', async () => {
    const space = writer("command: [sh, -c, 'cat m.c?v'], output: { stdout: true }");
    await space.go();
    expect(stageOf(await space.go({ params: { v: 2 } }), 'it').reason).toBe('it needs what write last did');
    expect(await space.table('it')).toEqual([{ v: 2 }]);
  });
});

describe("a command's code", () => {
  const FILES = {
    'pipelines/fit.py': 'import sys\nfrom lib import (\n  helper,  # why (or not)\n)\nprint("x")\nprint(helper.x)',
    'pipelines/top.py': 'import deep\nprint("x")\nprint(deep.x)',
    'pipelines/lib/__init__.py': '',
    'pipelines/lib/helper.py': 'from .deep import x',
    'pipelines/lib/deep.py': 'x = 1',
    'pipelines/lib/beside.py': 'from pathlib import Path\nprint((Path(__file__).parent / "t.csv").read_text())',
    'pipelines/fit.cjs': "console.log('x\\n' + require('./lib/deep'))",
    'pipelines/lib/deep.js': 'module.exports = 1',
    'pipelines/fit.sh': '. "$(dirname "$0")/lib/deep.sh"\necho x; echo $x',
    'pipelines/lib/deep.sh': 'x=1',
    'pipelines/lib/beside.sh': 'cat "$(dirname "$0")/t.csv"',
  };
  const running = (command: string, rest = '') =>
    new Workspace(
      `stages:\n  it: { command: ${command}, output: { stdout: true }, env: { PYTHONDONTWRITEBYTECODE: 1 }${rest} }`,
      FILES,
    );

  test.each([
    ['[python3, fit.py]', 'deep.py'],
    ['[python3, -m, fit]', 'deep.py'],
    ['[python3, -c, import fit]', 'deep.py'],
    ['[sh, -c, "python3 fit.py | cat"]', 'deep.py'],
    ['[sh, -ec, "true && python3 -m fit"]', 'deep.py'],
    ['[python3, -mfit]', 'deep.py'],
    ['[sh, -c, "python3 -O fit.py"]', 'deep.py'],
    ['[python3, -um, fit]', 'deep.py'],
    ["[python3, -c, \"import subprocess, sys; subprocess.run([sys.executable, '-m', 'fit'])\"]", 'deep.py'],
    ['[sh, -c, "PYTHONPATH=lib python3 top.py"]', 'deep.py'],
    ['[python3, -c, "import os; os.system(\'python3 fit.py\')"]', 'deep.py'],
    ['[node, fit.cjs]', 'deep.js'],
    ['[sh, fit.sh]', 'deep.sh'],
  ])('%s reruns when %s is edited', async (command, file) => {
    const space = running(command);
    await space.go();
    expect(space.warnings).toEqual([]);
    space.edit(`pipelines/lib/${file}`, '1', '22');
    expect(stageOf(await space.go(), 'it').reason).toBe(`lib/${file} changed`);
    expect(await space.table('it')).toEqual([{ x: 22 }]);
  });

  test('a script that is a link imports from beside its file', async () => {
    const space = running('[python3, link.py]');
    space.write({ 'pipelines/lib/top.py': FILES['pipelines/top.py'] });
    symlinkSync('lib/top.py', space.path('pipelines/link.py'));
    await space.go();
    space.edit('pipelines/lib/deep.py', '1', '22');
    await space.go();
    expect(await space.table('it')).toEqual([{ x: 22 }]);
  });

  test('a script that it writes and then runs is no fault', async () => {
    const space = running('[sh, -c, "date +\'print(\\"x\\") # %N\' | tee lib/deep.py >&2; python3 lib/deep.py"]');
    expect([ran(await space.go()), space.warnings]).toEqual([['it'], []]);
  });

  test('a file that a script reads by itself gets a warning once it is there, and one that it writes gets none', async () => {
    const space = running('[python3, score.py]');
    const script = "import os\nopen('log.txt', 'a')\nprint('x')\nprint(os.path.exists('model.pkl'))";
    space.write({ 'pipelines/score.py': script });
    await space.go();
    expect(space.warnings).toEqual([]);
    space.write({ 'pipelines/model.pkl': '' });
    await space.go();
    expect(space.warnings).toEqual([expect.stringContaining('score.py names model.pkl')]);
  });

  test('a folder in a variable gets a warning', async () => {
    const space = running('[echo, x]');
    space.change('env: {', 'env: { DATA: lib,');
    await space.go();
    expect(space.warnings).toEqual([expect.stringContaining('lib is a folder')]);
  });

  test('a new local file that takes the place of a package counts', async () => {
    const space = running('[python3, fit.py]');
    space.edit('pipelines/fit.py', 'import sys', 'import sys, colorsys');
    await space.go();
    space.write({ 'pipelines/colorsys.py': '' });
    expect(ran(await space.go())).toEqual(['it']);
  });

  test.each([
    ['[sh, -c, "cd lib && python3 deep.py; echo x"]', "runs deep.py, which Cairn can't find"],
    ['[sh, -c, "cd lib && python3 -m deep; echo x"]', 'a module from another folder'],
    ['[sh, -c, "make -s 2> /dev/null; echo x"]', 'make runs code'],
    ['[sh, -c, "cat lib/*.csv"]', 'names lib/'],
    ['[sh, -c, "cat lib/t.csv"]', 'names lib/t.csv'],
    ...['-flib/t.csv', '@lib/t.csv', 'a.csv,lib/t.csv', '--db=sqlite:///lib/t.csv', 'file:lib/t.csv?mode=ro'].map(
      (word) => [`[sh, -c, 'echo x', '${word}']`, 'names lib/t.csv'],
    ),
    ["[python3, -c, \"import os; print(open(os.path.join('lib', 't.csv')).read())\"]", 'names lib/t.csv'],
    ['[sh, lib/beside.sh]', 'lib/beside.sh names t.csv'],
    ['[python3, lib/beside.py]', 'lib/beside.py names t.csv'],
    ["[python3, -c, \"import sys; sys.path.append('lib'); print('x')\"]", 'may import code from anywhere'],
  ])('%s gets a warning, until its files are listed', async (command, warning) => {
    const space = running(command);
    space.write({ 'pipelines/lib/t.csv': 'x\n1\n' });
    await space.go();
    expect(space.warnings).toEqual([expect.stringMatching(new RegExp(`${warning}[^]*code:`))]);
    space.change('} }', '}, code: lib }');
    await space.go();
    expect(space.warnings).toEqual([]);
  });
});

test.each([
  ['app.db', '[]'],
  ['link.db', '[]'],
  ['sqlite:///app.db', '"ap?.db"'],
])("a commit that is only in a database's log reruns the command that is given %s", async (name, code) => {
  const count =
    "import sqlite3, sys; print('n'); print(sqlite3.connect(sys.argv[1].split('/')[-1]).execute('select count(*) from t').fetchone()[0])";
  const space = new Workspace(
    `stages:\n  it: { command: [python3, -c, "${count}", "${name}"], code: ${code}, output: { stdout: true } }`,
  );
  symlinkSync('app.db', space.path('pipelines/link.db'));
  const script = `import sqlite3, sys
db = sqlite3.connect('app.db', isolation_level=None)
db.executescript('pragma journal_mode = wal; create table t (x)')
for line in sys.stdin:
    db.execute('insert into t values (1)')
    print(flush=True)`;
  const app = spawn('python3', ['-c', script], { cwd: space.path('pipelines') });
  onTestFinished(() => void app.kill());
  for (const n of [1, 2]) {
    app.stdin.write('\n');
    await once(app.stdout, 'data');
    await space.go();
    expect(await space.table('it')).toEqual([{ n }]);
  }
});

test('a sample tells commands so, and tells the user that they ran', async () => {
  const space = new Workspace(
    `stages:\n  it: { command: [sh, -c, 'echo n; echo "$${'$'}{CAIRN_SAMPLE:-0}"'], output: { stdout: true }, show: 1 }`,
  );
  const { stdout, stderr } = await space.cairn('run', 'p', '--sample', '37');
  expect([stdout, stderr]).toEqual([
    expect.stringContaining('37'),
    expect.stringMatching(/commands .* ran on the sample.*: it\./),
  ]);
  await space.go();
  expect(await space.table('it')).toEqual([{ n: 0 }]);
});

test.each([
  ['checkpoints', ''],
  ['.', '?? cairn-store.json\n'],
])('the store %s keeps itself out of git, and nothing else', async (store, rest) => {
  const space = new Workspace('stages:\n  a: { sql: select 1 as x }');
  await space.go({ store });
  const git = (...args: string[]) => execFileSync('git', args, { cwd: space.folder, encoding: 'utf8', stdio: 'pipe' });
  git('init');
  expect(git('status', '--porcelain')).toBe(`${rest}?? pipelines/\n`);
});

test.each([
  ['F={"Sales EU":"a.csv"}', ['a.csv']],
  ['open(f"{d}/"+"a.csv")', ['a.csv']],
  ['pd.read_csv("a.csv").to_csv("b.csv")', ['a.csv']],
  ['open("saved_rates.csv"), open("Données 2024.csv")', ['saved_rates.csv', 'Données 2024.csv']],
  ['glob.glob("data/*.csv"), open("/data/a.csv")', ['data/*.csv', '/data/a.csv']],
  ['open("log.txt", "a"); x = "1.5"', []],
  ['folder.glob("*.csv")\nlogging.basicConfig(filename="app.log")', []],
])('the files that %s names are %j', (line, names) => {
  expect(quotedFiles(line)).toEqual(names);
});
