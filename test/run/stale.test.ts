import { chmodSync, lstatSync, readdirSync, statSync, symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { Store } from '../../src/4-store/store.js';
import { ran } from '../support/project.js';
import { Workspace } from '../support/workspace.js';

const TWO = 'params: { k: 1 }\nstages:\n  a: { sql: select $k as x }\n  b: { sql: select 2 as y }';

test.each([
  ['folded', '2 as y }', '3 as y, checkpoint: false }', '[{"y":3}]'],
  ['renamed', '  b:', '  c:', 'there is no stage "b"'],
  ['deleted', '  b: { sql: select 2 as y }', '', 'there is no stage "b"'],
])('a stage that is %s shows no old rows, and gc collects it', async (_how, from, to, shown) => {
  const space = new Workspace(TWO);
  await space.go();
  space.change(from, to);
  expect(await space.table('b').then(JSON.stringify, String)).toContain(shown);
  await space.go();
  expect(space.has('checkpoints/p/b.parquet')).toBe(false);
  expect((await space.json('gc')).checkpoints).toMatchObject([{ stage: 'b' }]);
  expect(await space.json('verify')).toMatchObject({ ok: true });
});

test('a stage that comes back before gc is not computed again', async () => {
  const space = new Workspace(TWO);
  await space.go();
  space.change('  b:', '# b:');
  await space.go();
  space.change('# b:', '  b:');
  expect([ran(await space.go()), space.has('checkpoints/p/b.parquet')]).toEqual([[], true]);
});

test('gc goes by the file without a run, but not by a broken one, nor in a store that may serve another checkout', async () => {
  const space = new Workspace(TWO);
  for (const store of ['checkpoints', 'elsewhere']) await space.go({ store });
  space.change('  b: { sql: select 2 as y }', '  c: {');
  expect((await space.json('gc')).checkpoints).toEqual([]);
  expect(await space.cairn('show', 'p', 'b')).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('has a fault'),
  });
  space.change('  c: {', '');
  expect((await space.json('gc', '--store', 'elsewhere')).checkpoints).toEqual([]);
  expect((await space.json('gc')).checkpoints).toMatchObject([{ stage: 'b' }]);
  expect(readdirSync(space.path('checkpoints/p'))).toEqual(['.cairn', 'a.parquet']);
});

test.each([
  '../checkpoints/p/all.parquet',
  '../checkpoints/p/*.parquet',
  '../checkpoints/**/old.parquet',
  '../checkpoints/p',
  '../alias.parquet',
])("reading one's own result through %s is refused", async (path) => {
  const space = new Workspace('stages:\n  old: { sql: select 1 as x }\n  all: { sql: from old union all select 2 }');
  await space.go();
  symlinkSync('checkpoints/p/all.parquet', space.path('alias.parquet'));
  space.change('sql: select 1 as x', `read: "${path}"`);
  expect(await space.refusal()).toContain('Each run would change its own input');
});

test('the checkpoint of a stage that comes before may be read by its path, and that of any other gets a warning', async () => {
  const space = new Workspace(`${TWO}\n  c: { read: ../checkpoints/p/a.parquet, needs: a }`);
  await space.go();
  expect([await space.table('c'), space.warnings]).toEqual([[{ x: 1 }], []]);
  await space.sweep({ k: [4] });
  expect(space.warnings).toEqual([expect.stringContaining('the checkpoint of a as a file')]);
  space.change(', needs: a', '');
  await space.go({ params: { k: 2 } });
  expect(space.warnings).toContainEqual(expect.stringMatching(/the checkpoint of a as a file.*`sql: from a`/));
});

test.each(['csv', 'parquet'])('an export to .%s is written through a link, and keeps its mode', async (suffix) => {
  const space = new Workspace(TWO.replace('as x }', `as x, export: ../link.${suffix} }`), { 'real/.keep': '' });
  symlinkSync('real/file', space.path(`link.${suffix}`));
  await space.go();
  const first = space.read('real/file');
  chmodSync(space.path('real/file'), 0o600);
  await space.go({ params: { k: 2 } });
  expect(lstatSync(space.path(`link.${suffix}`)).isSymbolicLink()).toBe(true);
  expect([space.read('real/file') === first, statSync(space.path('real/file')).mode & 0o777]).toEqual([false, 0o600]);
  expect(readdirSync(space.path('real'))).toEqual(['.keep', 'file']);
});

test('a failed forced run leaves nothing to resume once a plain run has succeeded', async () => {
  const space = new Workspace(
    "stages:\n  a: { command: [sh, -c, 'echo x; ! test -e f?il'], output: { stdout: true } }",
  );
  await space.go();
  space.write({ 'pipelines/fail': '' });
  expect((await space.attempt({ force: true, only: 'a' })).status).toBe('failed');
  const { runId } = await space.go();
  expect(await space.attempt({}, 'resume')).toMatchObject({ runId, status: 'succeeded' });
});

test('diff obeys -p, and a command that has no use for it says so', async () => {
  const space = new Workspace(TWO);
  for (const k of [1, 2, 3]) await space.go({ params: { k } });
  expect((await space.json('diff', 'p', 'a', '-p', 'k=1')).causes).toMatchObject([{ change: 'k: 3 → 1' }]);
  expect((await space.json('diff', 'p', 'a', '-p', 'k=3')).causes).toMatchObject([{ change: 'k: 2 → 3' }]);
  expect((await space.cairn('runs', '-p', 'k=1')).stderr).toContain('-p has no effect');
});

test('a file that is left out is named by plan, and by every run', async () => {
  const space = new Workspace('stages:\n  a: { read: ../in }', { 'in/a.csv': 'x,y\n1,2\n' });
  await space.go();
  space.write({ 'in/b.csv.part': 'x,y\n3,4\n' });
  expect((await (await space.load()).plan()).warnings).toEqual([
    { message: expect.stringMatching(/^a: .*b\.csv\.part/) },
  ]);
  for (let again = 0; again < 2; again++)
    expect([ran(await space.go()), space.warnings]).toEqual([[], [expect.stringContaining('b.csv.part')]]);
});

test('only SQL that names a type which is stored in another way has a new version', async () => {
  const space = new Workspace('stages:\n  a: { sql: select 1::bignum as x }\n  b: { sql: select 1 as orbit }');
  await space.go();
  const store = new Store(space.path('checkpoints'), 'p');
  expect(['a', 'b'].map((name) => store.latest(name)?.parts[0]?.checkpoint.record.keyRecord.version)).toEqual([2, 1]);
});
