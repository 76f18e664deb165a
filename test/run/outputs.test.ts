import { createHash } from 'node:crypto';
import { appendFileSync, cpSync, lstatSync, readdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { ran, stageOf, statuses } from '../support/project.js';
import { errorsOf, Workspace } from '../support/workspace.js';

const FIT = `const fs = require('node:fs');
const [, , data, model, plots, scores, a, b] = process.argv;
fs.writeFileSync(model, 'model ' + a);
fs.mkdirSync(plots + '/empty', { recursive: true });
fs.writeFileSync(plots + '/b' + b + '.txt', 'plot');
fs.writeFileSync(scores, 'n,b\\n' + fs.readFileSync(data, 'utf8').trim().split('\\n').length + ',' + b + '\\n');`;

const SPLIT = `import { defineStage } from 'cairn-pipelines/stage';
export default defineStage({
  outputs: ['train', 'test'],
  async run({ inputs, outputs }) {
    await outputs.train.query('select * from ' + inputs.data.table + ' where x % 2 = 1');
    for await (const rows of inputs.data.batches()) await outputs.test.rows(rows.filter(({ x }) => x % 2 === 0));
  },
});`;

const PIPELINE = `params: { a: 1, b: 1 }
stages:
  data: { sql: select range as x from range(5) }
  split: { uses: ./split.js, inputs: { data: data }, outputs: [train, test] }
  fit:
    command: [node, fit.cjs, "\${inputs.data}", "\${outputs.model}", "\${outputs.plots}", "\${outputs.scores}", $a, $b]
    inputs: { data: split.train }
    input_format: csv
    output: csv
    outputs: { model: model.txt, plots: plots/, scores: table }
    #fit
  use:
    command: [sh, -c, 'echo said; cat "$0"', "\${inputs.fit.model}"]
    output: { format: csv, header: true, stdout: true }
  both: { sql: "select count(*) as n, max(test.x) as x, min(b) as b from split.test, fit.scores" }`;

const project = (extra = '') =>
  new Workspace(PIPELINE.replace('#fit', extra), { 'pipelines/fit.cjs': FIT, 'pipelines/split.js': SPLIT });

const shell = (script: string, rest = 'outputs: { m: m.bin }') =>
  new Workspace(`stages:\n  it:\n    command: [sh, -c, '${script}', "\${outputs.m}"]\n    ${rest}`, {
    'pipelines/own.txt': 'mine',
  });

test('outputs are tables, files and folders, each under a name of its own', async () => {
  const space = project();
  const result = await space.go();
  expect(await space.table('split.test')).toEqual([{ x: 0 }, { x: 2 }, { x: 4 }]);
  expect(await space.table('both')).toEqual([{ n: 3, x: 4, b: 1 }]);
  expect(await space.table('use')).toEqual([{ said: 'model 1' }]);
  expect(stageOf(result, 'fit').outputs).toMatchObject([
    { name: 'model', type: 'file', rows: null, bytes: 7 },
    { name: 'plots', type: 'folder', bytes: 4 },
    { name: 'scores', type: 'table', rows: 1 },
  ]);
  expect(readdirSync(space.path('checkpoints/p/fit'))).toEqual(['model.txt', 'plots', 'scores.parquet']);

  const shown = await space.json('show', 'p', 'fit.model');
  expect(shown).toEqual({
    path: stageOf(result, 'fit').files[0],
    bytes: 7,
    digest: createHash('sha256').update('model 1').digest('hex'),
  });
  expect(await (await space.load()).files('fit.model')).toEqual([shown.path]);
  expect(await space.json('query', 'p', 'select split.train.x from SPLIT.Train')).toEqual([{ x: 1 }, { x: 3 }]);
  expect(await space.cairn('show', 'p', 'fit')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('fit.model, fit.plots or fit.scores'),
  });
  await expect(space.table('fit.model')).rejects.toThrow('is a file, not a table');
});

test('a change in one output reruns only its readers, and an earlier setting comes back with no work', async () => {
  const space = project();
  await space.go();
  const first = readFileSync(space.path('checkpoints/p/fit/model.txt'));
  const second = await space.go({ params: { a: 2 } });
  expect([ran(second), stageOf(second, 'use').reason]).toEqual([['fit', 'use'], 'fit.model changed']);
  expect(await space.json('diff', 'p', 'use')).toMatchObject({
    causes: [{ change: 'a: 1 → 2' }, { change: 'fit.model changed' }],
  });
  expect(await space.json('diff', 'p', 'fit.model')).toMatchObject({
    files: [{ name: 'model.txt', change: 'changed' }],
  });
  expect(ran(await space.go())).toEqual([]);
  expect(readFileSync(space.path('checkpoints/p/fit/model.txt'))).toEqual(first);
  expect(ran(await space.go({ params: { b: 2 } }))).toEqual(['fit', 'both']);
  expect(await space.json('diff', 'p', 'fit.scores')).toMatchObject({ added: 1, removed: 1 });
  expect(statuses(await space.go({ only: 'use', force: true }))).toMatchObject({ fit: 'held', use: 'ran' });
});

test('damage to any output is found by verify, and mended by the next run', async () => {
  const space = project();
  await space.go();
  const at = (name: string) => space.path('checkpoints/p/fit', name);
  for (const damage of [
    () => appendFileSync(at('model.txt'), '!'),
    () => rmSync(at('scores.parquet')),
    () => appendFileSync(at('plots/empty/new'), ''),
    () => rmSync(at('plots/empty'), { recursive: true }),
  ]) {
    damage();
    expect((await space.cairn('verify')).code, String(damage)).toBe(1);
    expect(ran(await space.go())).toEqual(['fit']);
  }
  expect(await space.json('verify')).toMatchObject({ ok: true, checkpoints: 5 });
});

test('gc collects earlier outputs whole, and a copy of the store that followed its links still opens', async () => {
  const space = project();
  const earlier = stageOf(await space.go(), 'fit').files;
  await space.go({ params: { a: 2 } });
  expect(await space.json('gc')).toMatchObject({ checkpoints: [] });
  expect((await space.json('gc', '--keep', '0')).checkpoints.map(({ stage }) => stage).sort()).toEqual(['fit', 'use']);
  expect(earlier.filter((path) => lstatSync(path, { throwIfNoEntry: false }))).toEqual([]);
  cpSync(space.path('checkpoints'), space.path('copy'), { recursive: true, dereference: true });
  expect(await space.json('verify', '--store', 'copy')).toMatchObject({ ok: true });
  expect(ran(await space.go({ params: { a: 2 }, store: 'copy' }))).toEqual([]);
});

test('a failed check on one output publishes none of them', async () => {
  const space = project('checks: [{ not_null: n }, { sql: from fit.scores join split.train on x = b where b > 1 }]');
  await space.go();
  expect(errorsOf(await space.attempt({ params: { a: 2, b: 3 } }))).toContain('1 offending row');
  expect(space.read('checkpoints/p/fit/model.txt')).toBe('model 1');
  space.change('b > 1', 'b > 5');
  expect(ran(await space.attempt({}, 'resume'))).toEqual(['fit', 'use', 'both']);
});

test("files and folders are exported, and only an export's own files are ever removed", async () => {
  const space = project(
    'export: [{ output: model, path: ../out/m.bin }, { output: plots, path: ../out }, { output: scores, path: ../s.csv }]',
  );
  space.write({ 'out/notes.txt': 'mine' });
  await space.go();
  await space.go({ params: { a: 2, b: 2 } });
  expect(readdirSync(space.path('out'))).toEqual(['b2.txt', 'm.bin', 'notes.txt']);
  expect([space.read('out/m.bin'), space.read('s.csv')]).toEqual(['model 2', 'n,b\n3,2\n']);
  rmSync(space.path('out/b2.txt'));
  const again = stageOf(await space.go({ params: { a: 2, b: 2 } }), 'fit');
  expect(again.exports?.map(({ written }) => written)).toEqual([false, true, false]);
});

test('partitions have outputs too, and a reader of all gets a folder of their files', async () => {
  const space = new Workspace(
    `stages:
  raw: { read: { path: ../in/*.csv, each: file } }
  fit:
    command: [sh, -c, 'cp "$0" "$1"; tail -1 "$0" > "$2"', "\${inputs.raw}", "\${outputs.rows}", "\${outputs.m}"]
    input_format: csv
    output: csv
    outputs: { rows: table, m: m.txt }
    each: raw
    checks: [{ unique: x }]
    export: { output: m, path: ../models }
  whole: { sql: from fit.rows, checkpoint: false }
  share: { sql: "select x / (select sum(x) from whole) as share from fit.rows", each: fit }
  one: { command: [sh, -c, 'echo m; cat "$0"', "\${inputs.fit.m}"], each: fit.m, output: { stdout: true } }
  all: { command: [sh, -c, 'echo f; cd "$0"; find * -type f | sort | xargs grep .', "\${inputs.fit.m}"], output: { stdout: true, header: true, delimiter: "," } }`,
    { 'in/a.csv': 'x\n1\n', 'in/b.csv': 'x\n3\n' },
  );
  await space.go();
  expect((await space.table('share')).map(({ share }) => share)).toEqual([0.25, 0.75]);
  expect(await space.table('all')).toEqual([{ f: 'a.csv/m.txt:1' }, { f: 'b.csv/m.txt:3' }]);
  space.write({ 'in/b.csv': 'x\n4\n' });
  expect(stageOf(await space.go(), 'one').partitions).toEqual({ ran: 1, cached: 1 });
  expect([space.read('checkpoints/p/fit/b.csv/m.txt'), space.read('models/b.csv/m.txt')]).toEqual(['4\n', '4\n']);
  await space.json('gc', '--keep', '0');
  expect(readdirSync(space.path('checkpoints/p/.cairn/stages/fit/sets'))).toHaveLength(1);
  expect(await space.json('verify')).toMatchObject({ ok: true });
});

test('a module reads and writes files', async () => {
  const space = new Workspace(
    `stages:
  make: { uses: ./make.js, outputs: { m: m.txt }, env: { WORD: 1.10 } }
  read: { uses: ./read.js, inputs: { m: make.m } }`,
    {
      'pipelines/make.js': `import fs from 'node:fs';
        export default { async run({ outputs }) { fs.writeFileSync(outputs.m.path, process.env.WORD); } };`,
      'pipelines/read.js': `import fs from 'node:fs';
        export default { async run({ inputs, output }) { await output.rows([{ m: fs.readFileSync(await inputs.m.file(), 'utf8') }]); } };`,
    },
  );
  expect(stageOf(await space.go(), 'make').rows).toBeNull();
  expect(await space.table('read')).toEqual([{ m: '1.10' }]);
  space.change('1.10', 'two');
  expect(stageOf(await space.go(), 'make').reason).toBe('env.WORD: 1.10 → two');
  space.change('{ m: m.txt }', '{ m: m.txt, more: table }');
  expect(errorsOf(await space.attempt())).toContain("the output more (a table) wasn't written");
});

const exporting = (to: string, more = '') =>
  new Workspace(
    `params: { n: a }
stages:
  it: { command: [sh, -c, 'mkdir -p "$0/$1"; printf "x\\n9\\n" > "$0/$1/t.csv"', "\${outputs.m}", $n], outputs: { m: m }, export: ${to} }
  ${more}`,
    { 'pipelines/data/2021/a/t.csv': 'x\n1\n' },
  );

test.each(['data/*/a/*.csv', '"**/t.csv"'])('a folder export that holds a file of %s is refused', async (glob) => {
  expect(await exporting('data/2021', `s: { read: ${glob} }`).refusal()).toContain(
    "holds one of the pipeline's inputs",
  );
});

test("a folder export writes neither through a link inside it nor over another export's file", async () => {
  const space = exporting('out', 's: { sql: select 1 as x, export: out/b/t.csv }');
  await space.go();
  expect(errorsOf(await space.attempt({ params: { n: 'b' } }))).toContain('belongs to another export');
  symlinkSync('../data/2021/a', space.path('pipelines/out/c'));
  expect(errorsOf(await space.attempt({ params: { n: 'c' } }))).toContain('through a link');
  expect(space.read('pipelines/data/2021/a/t.csv')).toBe('x\n1\n');
});

test("a folder export's earlier files go after a rename too, and are named where the store has forgotten them", async () => {
  const space = exporting('out');
  await space.go();
  space.change('  it:', '  renamed:');
  await space.go({ params: { n: 'b' } });
  expect(readdirSync(space.path('pipelines/out'))).toEqual(['b']);
  rmSync(space.path('checkpoints'), { recursive: true });
  await space.go();
  expect(space.warnings).toEqual([expect.stringContaining('also holds b')]);
});

test('a file that is exported to a folder keeps its name', async () => {
  const space = shell('echo m > "$0"', 'outputs: { m: m.bin }\n    export: out/');
  await space.go();
  expect(space.read('pipelines/out/m.bin')).toBe('m\n');
});

test('all that a command prints is its table, also through /dev/stdout', async () => {
  const space = new Workspace(
    "stages:\n  it: { command: [sh, -c, 'echo k; echo 1 > /dev/stdout; seq 2 50000'], output: { stdout: true } }",
  );
  expect(stageOf(await space.go(), 'it').rows).toBe(50_000);
});

test('Python may import from a folder output, and to need an output is not to rerun its stage', async () => {
  const space = new Workspace(`params: { n: 1 }
stages:
  lib: { command: [sh, -c, 'mkdir "$0"; echo "n = $1" > "$0/made.py"', "\${outputs.m}", $n], outputs: { m: m } }
  it:
    command: [python3, -c, 'import sys; sys.path.append(sys.argv[1]); import made; print("n"); print(made.n)', "\${inputs.lib.m}"]
    output: { stdout: true }
    needs: lib.m`);
  for (const n of [1, 2]) await space.go({ params: { n } });
  expect([ran(await space.go()), await space.table('it')]).toEqual([[], [{ n: 1 }]]);
});

test("`types` serves each of a command's tables that has the column", async () => {
  const space = new Workspace(`stages:
  it:
    command: [sh, -c, 'printf "zip\\n1\\n" > "$0"; printf "n\\n2\\n" > "$1"', "\${outputs.a}", "\${outputs.b}"]
    outputs: [a, b]
    output: { types: { zip: text } }`);
  await space.go();
  expect([await space.table('it.a'), await space.table('it.b')]).toEqual([[{ zip: '1' }], [{ n: 2 }]]);
  space.change('{ zip:', '{ zap:');
  expect(errorsOf(await space.attempt())).toContain('"zap", but there is no such column');
});

test('a variable that names a file puts that file in the key', async () => {
  const space = shell('cp "$FROM" "$0"', 'outputs: { m: m.bin }\n    env: { FROM: own.txt }');
  await space.go();
  space.write({ 'pipelines/own.txt': 'edited' });
  await space.go();
  expect(space.read('checkpoints/p/it/m.bin')).toBe('edited');
});

describe('an output must be written, and be the stage’s own', () => {
  test.each([
    ['true', 'without writing ${outputs.m}'],
    ['ln -s "$PWD/own.txt" "$0"', 'the output m is a link that leads out'],
    ['mkdir -p "$0/d"; ln -s "$PWD" "$0/d/l"', 'the output m/d/l is a link that leads out'],
    ['mkdir "$0"; ln -s . "$0/l"', 'the output m/l is a link to a folder that holds it'],
    ['mkdir -p "$0/a" "$0/b"; ln -s ../b "$0/a/l"; ln -s ../a "$0/b/l"', 'a link to a folder that holds it'],
    ['ln -s nothing "$0"', 'the output m is a link that leads nowhere'],
    ['mkfifo "$0"', 'the output m is neither a file nor a folder'],
  ])('%s fails', async (script, message) => {
    const space = shell(script);
    expect(errorsOf(await space.attempt())).toContain(message);
    expect(space.has('checkpoints/p/it')).toBe(false);
  });

  test('links within the stage, and hard links from outside, become copies', async () => {
    const space = shell('mkdir "$0"; echo v2 > "$0.v2"; ln -s ../m.bin.v2 "$0/latest"; ln "$PWD"/own.t?t "$0/hard"');
    await space.go();
    appendFileSync(space.path('pipelines/own.txt'), '!');
    expect(['latest', 'hard'].map((name) => space.read(`checkpoints/p/it/m.bin/${name}`))).toEqual(['v2\n', 'mine']);
    expect(space.warnings).toEqual([expect.stringContaining("m.bin.v2 beside its outputs, which isn't kept")]);
  });

  test("a folder of the user's is never replaced by a stage's outputs", async () => {
    const space = shell('echo > "$0"');
    space.write({ 'checkpoints/p/it/notes.txt': 'mine' });
    expect(errorsOf(await space.attempt())).toContain("wasn't written by Cairn");
    expect(space.read('checkpoints/p/it/notes.txt')).toBe('mine');
  });
});

test('a stage that gains or loses its outputs has only the name that fits', async () => {
  const space = new Workspace('stages:\n  it: { sql: select 1 as x }');
  const names = async () =>
    space.go().then(() => readdirSync(space.path('checkpoints/p')).filter((name) => name[0] !== '.'));
  expect(await names()).toEqual(['it.parquet']);
  space.change('sql: select 1 as x', 'command: [echo, "x\\n1"], outputs: [t], output: { stdout: true }');
  await expect(space.table('it.t')).rejects.toThrow('has no checkpoint yet');
  expect(await names()).toEqual(['it']);
  space.change(', outputs: [t]', '');
  expect(await names()).toEqual(['it.parquet']);
});

test.each([
  ['x: { sql: from fit }', 'fit has named outputs: say which'],
  ['x: { sql: from fit.score }', 'Write fit.scores'],
  ['x: { sql: from fit.model }', 'fit.model is a file, not a table'],
  ['x: { sql: select nothing from split.test }', 'there is no column "nothing"'],
  ['x: { uses: profile, inputs: { data: fit.model } }', 'fit.model is a file, not a table'],
  ['x: { uses: profile, inputs: { data: data.x } }', 'data gives one table'],
  ['x: { uses: profile, inputs: { data: data }, outputs: [a] }', '"outputs" goes with a module'],
  ['x: { sql: from data, env: { A: b } }', '"env" goes with uses or command, not with sql'],
  ['x: { sql: from data, checks: [{ output: a, min_rows: 1 }] }', '"output" needs a stage with `outputs`'],
  ['x: { uses: ./split.js, inputs: { data: data }, outputs: [train] }', 'Declare train, test'],
  ['x: { uses: ./split.js, inputs: { data: data }, outputs: [train, test], export: a.csv }', 'say which'],
  ['x: { command: [a, "${output}"], outputs: [t] }', 'Write ${outputs.t}'],
  ['x: { command: [a, "${outputs.t}"], outputs: [t, u] }', 'never told where to write the output "u"'],
  ['x: { command: [a, "${outputs.m}"], outputs: { m: ../m } }', "can't name an output's file"],
  ['x: { command: [a], outputs: { t: table, m: T.parquet } }', 'two outputs would be called'],
  ['x: { command: [a], outputs: [model.pkl] }', 'For a file, write'],
  ['x: { command: [a, "${output}"], output: { stdout: true } }', 'taken from what the command prints'],
  ['x: { command: [touch, "${outputs.m}"], outputs: { m: m }, export: .. }', 'holds the store'],
  ['main: { command: [a, "${outputs.t}"], outputs: [t] }\n  x: { sql: from main.t }', 'Rename the stage'],
])('%s is refused', async (stage, message) => {
  const space = project();
  if (message.includes('no column')) await space.go({ to: 'split' });
  space.write({ 'pipelines/p.yaml': `${PIPELINE}\n  ${stage}` });
  expect(await space.refusal()).toContain(message);
});
