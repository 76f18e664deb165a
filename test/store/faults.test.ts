import { spawn } from 'node:child_process';
import { appendFileSync, cpSync, readdirSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readLog } from '../../src/4-store/runs.js';
import { Store } from '../../src/4-store/store.js';
import { verifyStore } from '../../src/8-tools/maintenance/verify.js';
import { CAIRN, ROOT, Running, ran, stageOf } from '../support/project.js';
import { errorsOf, Workspace } from '../support/workspace.js';

const FILE_STEPS = join(ROOT, 'scripts/soak/file-steps.cjs');
const { onFileSteps } = createRequire(import.meta.url)(FILE_STEPS);

const ONE_STAGE = 'params: { n: 1 }\nstages:\n  a: { sql: select range * $n as x from range(3), export: ../a.csv }';
const rowsFor = (n: number) => [0, 1, 2].map((x) => ({ x: x * n }));
const storeOf = (space: Workspace) => new Store(space.path('checkpoints'), 'p');
const recordsOf = (space: Workspace, stage: string) =>
  readdirSync(join(storeOf(space).layout.stages, stage), { recursive: true }).filter((name) =>
    /^\w{24}\/[\d-]+\w{4}\.json$/.test(String(name)),
  );
const systemError = (code: string) => Object.assign(new Error(`${code}: injected`), { code });

/** A run in which `hook` sees each file-system step in the project, from the start of its stage. */
async function hooked(space: Workspace, n: number, hook: (step: string, path: string) => void) {
  let unhook = () => {};
  const onEvent = ({ type }) => {
    if (type === 'stage-started')
      unhook = onFileSteps(
        (step, path) => path.startsWith(space.folder) && !path.endsWith('log.jsonl') && hook(step, path),
      );
  };
  return space.attempt({ params: { n }, onEvent }).finally(() => unhook());
}

test.each([
  ['once', (step: number, at: number) => step === at],
  ['for good, so that no clean-up runs', (step: number, at: number) => step >= at],
])('the disk may fail at any step of publishing, %s', async (_name, fails) => {
  const space = new Workspace(ONE_STAGE);
  await space.go();
  const store = storeOf(space);
  const failedAt = new Set<string>();
  for (let at = 1, steps = 1; at <= steps; at++) {
    const n = at + 1;
    steps = 0;
    const result = await hooked(space, n, (step) => {
      if (!fails(++steps, at)) return;
      failedAt.add(step);
      throw systemError('ENOSPC');
    });
    if (result.status !== 'succeeded') expect(errorsOf(result)).toContain('the disk is full');
    expect([rowsFor(n - 1), rowsFor(n)]).toContainEqual(await space.table('a'));
    expect([n - 1, n].map((each) => `x\n0\n${each}\n${2 * each}\n`)).toContain(space.read('a.csv'));

    await space.go({ params: { n } });
    expect([await space.table('a'), space.read('a.csv')]).toEqual([rowsFor(n), `x\n0\n${n}\n${2 * n}\n`]);
    // One record for each value so far: nothing that had been published was computed again.
    expect(recordsOf(space, 'a')).toHaveLength(n);
  }
  expect([...failedAt]).toEqual(
    expect.arrayContaining(['mkdirSync', 'writeFileSync', 'fsyncSync', 'renameSync', 'symlinkSync']),
  );
  expect((await verifyStore(store)).damage).toEqual([]);
});

test('named outputs appear together, whichever step of publishing fails', async () => {
  const space = new Workspace(`params: { n: 1 }
stages:
  a: { command: [sh, -c, 'mkdir "$1"; echo $2 | tee "$0" > "$1/n"', "\${outputs.f}", "\${outputs.d}", $n], outputs: { f: f, d: d } }`);
  await space.go();
  const both = () => space.read('checkpoints/p/a/f') + space.read('checkpoints/p/a/d/n');
  for (let at = 1, steps = 1; at <= steps; at++) {
    const n = at + 1;
    steps = 0;
    await hooked(space, n, () => {
      if (++steps >= at) throw systemError('ENOSPC');
    });
    expect([n - 1, n].map((each) => `${each}\n${each}\n`)).toContain(both());
    await space.go({ params: { n } });
    expect([both(), recordsOf(space, 'a').length]).toEqual([`${n}\n${n}\n`, n]);
  }
  expect((await verifyStore(storeOf(space))).damage).toEqual([]);
});

test('the data is on disk under its name before the record that vouches for it', async () => {
  const trace: string[] = [];
  await hooked(new Workspace(ONE_STAGE), 1, (step, path) => {
    const what = /\.parquet$/.test(path)
      ? 'data'
      : /\/\w{24}$/.test(path)
        ? 'folder'
        : /\/\w{24}\/.*\.json/.test(path)
          ? 'record'
          : undefined;
    if (what && /fsync|rename/.test(step) && path.includes('.cairn/'))
      trace.push(`${step.replace('Sync', '')} ${what}`);
  });
  expect(trace.join(', ')).toMatch(/fsync data, rename data, fsync folder, fsync record, rename record, fsync folder$/);
});

test('after a kill at seeded points, run or resume gives the undisturbed result and repeats nothing', async () => {
  const pipeline = `stages:
  raw: { read: { path: ../in/*.csv, each: file }, checks: [{ unique: x }] }
  per: { sql: select sum(x) as x from raw, each: raw }
  all: { sql: from per order by all, export: ../all.csv, show: 2 }`;
  const files = { 'in/a.csv': 'x,y\n1,a\n2,b\n', 'in/b.csv': 'x,y\n5,c\n' };
  const tablesOf = async (space: Workspace) => [
    await space.table('raw'),
    await space.table('per'),
    await space.table('all'),
    space.read('all.csv'),
  ];
  const calm = new Workspace(pipeline, files);
  let steps = 0;
  const unhook = onFileSteps(() => steps++);
  await calm.go().finally(unhook);
  const expected = await tablesOf(calm);

  for (const [index, step] of fc
    .sample(fc.noBias(fc.integer({ min: 1, max: steps - 30 })), { seed: 3, numRuns: 8 })
    .entries()) {
    const space = new Workspace(pipeline, files);
    space.env = { NODE_OPTIONS: `--require ${JSON.stringify(FILE_STEPS)}`, CAIRN_KILL_AT_STEP: String(step) };
    expect((await space.cairn('run', 'p')).signal).toBe('SIGKILL');
    space.env = {};
    const canResume = (await space.json('runs', 'p')).length > 0;
    expect((await space.attempt({}, canResume && index % 2 ? 'resume' : 'run')).status).toBe('succeeded');
    expect(await tablesOf(space)).toEqual(expected);
    expect(['raw', 'per', 'all'].map((stage) => recordsOf(space, stage).length)).toEqual([2, 2, 1]);
    expect(readdirSync(storeOf(space).layout.temporary)).toEqual([]);
  }
});

test('a log that is torn at any byte still loads', async () => {
  const space = new Workspace(ONE_STAGE);
  const { runId } = await space.go();
  const path = `checkpoints/p/.cairn/runs/${runId}/log.jsonl`;
  const [text, store] = [space.read(path), storeOf(space)];
  const events = readLog(store, runId);
  expect(events.at(-1)?.type).toBe('run-finished');
  for (let length = text.length; length >= 0; length--) {
    truncateSync(space.path(path), length);
    expect(readLog(store, runId)).toEqual(events.slice(0, text.slice(0, length + 1).split('\n').length - 1));
  }
});

test.each([
  ['deleted', (_link, file) => rmSync(file), ['a']],
  ['cut', (_link, file) => truncateSync(file, 10), ['a']],
  ['overwritten through its public name', (link) => writeFileSync(link, 'junk'), ['a']],
  [
    'without its record',
    (_link, file) =>
      truncateSync(join(file, '..', readdirSync(join(file, '..')).find((name) => name.endsWith('.json')) ?? ''), 5),
    ['a'],
  ],
  ['without its public name', (link) => rmSync(link), []],
  ['hidden by another file under its public name', (link) => [rmSync(link), writeFileSync(link, 'junk')], []],
])('a checkpoint that is %s fails verify, and the next run mends it', async (_name, damage, rebuilt) => {
  const space = new Workspace(`${ONE_STAGE}\n  b: { sql: from a }`);
  const [file] = stageOf(await space.go(), 'a').files;
  damage(space.path('checkpoints/p/a.parquet'), file);
  expect(await space.cairn('verify')).toMatchObject({ code: 1, stdout: expect.stringContaining('p/a:') });
  expect(ran(await space.go())).toEqual(rebuilt);
  expect(space.read('checkpoints/p/a.parquet')).toMatch(/^PAR1/);
  expect((await space.cairn('verify', 'p')).code).toBe(0);
});

test('show refuses a damaged checkpoint rather than print it', async () => {
  const space = new Workspace(ONE_STAGE);
  appendFileSync(stageOf(await space.go(), 'a').files[0], 'x');
  expect(await space.cairn('show', 'p', 'a')).toMatchObject({
    code: 1,
    stdout: '',
    stderr: expect.stringContaining('damaged'),
  });
});

test('a read-only store is named as the cause, and can still be read', async () => {
  const space = new Workspace(ONE_STAGE);
  await space.go();
  const unhook = onFileSteps((_step, path) => {
    if (path.startsWith(space.folder)) throw systemError('EROFS');
  });
  try {
    expect(await space.refusal({ params: { n: 2 } })).toMatch(/can't write to the store.*read-only/);
    expect(await space.table('a')).toEqual(rowsFor(1));
    expect((await (await space.load()).plan()).stages[0].status).toBe('cached');
  } finally {
    unhook();
  }
});

test('a write that the system refuses inside the engine is named, and the earlier checkpoint stays', async () => {
  const space = new Workspace(ONE_STAGE);
  await space.go();
  space.change('range(3)', 'range(3000000)');
  const limited = spawn('sh', ['-c', 'ulimit -f 400; exec "$@"', 'sh', process.execPath, CAIRN, 'run', 'p'], {
    cwd: space.folder,
  });
  expect(await new Running(limited).ended).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('passed the size'),
  });
  expect(await space.table('a')).toEqual(rowsFor(1));
});

test('too little memory is named as the cause', async () => {
  const space = new Workspace('stages:\n  a: { sql: select list(range::varchar) as x from range(20000000) }');
  expect(errorsOf(await space.attempt({ memory: '30MB' }))).toMatch(/too little memory[\s\S]*--memory/);
});

test('past its memory limit the engine spills into the store, and leaves nothing there', async () => {
  const space = new Workspace(
    'stages:\n  a: { sql: "select sum(n) as total from (select row_number() over (order by hash(range)) as n from range(8000000))" }',
  );
  await space.go({ memory: '80MB', threads: 1 });
  expect([await space.table('a'), readdirSync(storeOf(space).layout.temporary)]).toEqual([
    [{ total: 32_000_004_000_000 }],
    [],
  ]);
});

test('a store from a newer Cairn is refused', async () => {
  const space = new Workspace(ONE_STAGE, { 'checkpoints/cairn-store.json': '{ "format": 3 }' });
  for (const command of [['run', 'p'], ['show', 'p', 'a'], ['gc']]) {
    expect(await space.cairn(...command)).toMatchObject({ code: 2, stderr: expect.stringContaining('newer Cairn') });
  }
});

test("a file of the user's own is never taken over as a checkpoint's name", async () => {
  const space = new Workspace(ONE_STAGE, { 'p/a.parquet': 'mine' });
  expect(await space.refusal({ store: '.' })).toContain("wasn't written by Cairn");
  expect(space.read('p/a.parquet')).toBe('mine');
});

test("a pipeline's name can't lead out of the store", async () => {
  const space = new Workspace(ONE_STAGE);
  cpSync(space.path('pipelines/p.yaml'), space.path('...yaml'));
  expect(await space.cairn('run', '...yaml')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("can't name a pipeline"),
  });
});
