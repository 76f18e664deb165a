import { existsSync, readdirSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Store } from '../../src/4-store/store.js';
import { collectGarbage, type GcOptions } from '../../src/8-tools/maintenance/gc.js';
import { verifyStore } from '../../src/8-tools/maintenance/verify.js';
import { Gate, gated } from '../support/gate.js';
import { ran, stageOf } from '../support/project.js';
import { writeFiles } from '../support/scratch.js';
import { Workspace } from '../support/workspace.js';

const PIPELINE = 'params: { n: 1 }\nstages:\n  a: { sql: select $n as x, show: 1 }\n';
const storeOf = (space: Workspace) => new Store(space.path('checkpoints'), 'p');
const gc = (space: Workspace, options: GcOptions) => collectGarbage([storeOf(space)], options);

/** Runs with each value in turn, and gives a way to ask which of their checkpoints are left. */
async function history(values: number[], pipeline = PIPELINE) {
  const space = new Workspace(pipeline);
  const files = new Map<number, string>();
  for (const n of values) files.set(n, stageOf(await space.go({ params: { n }, to: 'a' }), 'a').files[0]);
  return { space, files, left: () => [...files].filter(([, file]) => existsSync(file)).map(([n]) => n) };
}

test('by count, it keeps the most recently used, and says what it freed; a dry run only says', async () => {
  const { space, left } = await history([1, 2, 3, 4, 1]);
  expect((await gc(space, {})).checkpoints).toEqual([]);
  const dry = await space.json('gc', '--keep', '2', '--dry-run');
  expect([dry.checkpoints.length, left()]).toEqual([2, [1, 2, 3, 4]]);
  expect((await space.cairn('gc', 'p', '--keep', '2')).stdout).toMatch(/Freed [\d.]+ k?B: 2 checkpoints/);
  expect(left()).toEqual([1, 4]);
  expect((await verifyStore(storeOf(space))).damage).toEqual([]);
  expect((await gc(space, { keep: 2 })).freedBytes).toBe(0);
});

test('by age, it goes by the last use, and removes old runs too', async () => {
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() - 10 * 864e5 });
  onTestFinished(() => void vi.useRealTimers());
  const { space, left } = await history([1, 2, 3]);
  vi.useRealTimers();
  for (const n of [1, 3]) await space.go({ params: { n } });
  expect(await gc(space, { olderThan: 5 * 864e5 })).toMatchObject({ runs: 3 });
  expect([left(), readdirSync(storeOf(space).layout.runs).length]).toEqual([[1, 3], 2]);
});

test('by size, the least recently used go first, and never the latest', async () => {
  const { space, left } = await history([1, 2, 3]);
  await gc(space, { maxSize: (await gc(space, {})).keptBytes - 1 });
  expect(left()).toEqual([2, 3]);
  await gc(space, { maxSize: 0, keep: 0, olderThan: 0 });
  expect([left(), ran(await space.go({ params: { n: 3 } }))]).toEqual([[3], []]);
});

test("it removes leftovers, and no file that Cairn didn't write", async () => {
  const { space, files } = await history([1, 2]);
  const { layout } = storeOf(space);
  const old = dirname(files.get(1) ?? '');
  const leftovers = [
    join(layout.temporary, 'work-abc123/table.parquet'),
    join(old, `${'0'.repeat(24)}.parquet`),
    `${layout.latest('a')}.0123abcd.cairn-tmp`,
  ];
  const foreign = [
    space.path('checkpoints'),
    layout.folder,
    layout.temporary,
    layout.locks,
    layout.memos('a'),
    layout.runs,
    old,
  ].map((folder) => join(folder, 'mine.parquet'));
  writeFiles('/', Object.fromEntries([...leftovers, ...foreign].map((path) => [path, 'x'])));
  await gc(space, { keep: 0, olderThan: 0 });
  expect([leftovers.filter(existsSync), foreign.filter(existsSync), readdirSync(old)]).toEqual([
    [],
    foreign,
    ['mine.parquet'],
  ]);
});

test('it keeps what a live run and a resumable one need', async () => {
  const { space, left } = await history([1, 2], `${PIPELINE}  b: ${gated('a')}`);
  const gate = new Gate(space);
  const running = space.attempt({ params: { n: 3 } });
  const visitor = await gate.next();
  expect([(await gc(space, { keep: 0 })).inUse, left()]).toEqual([['p'], [1, 2]]);
  visitor.fail();
  await running;
  await space.go({ params: { n: 2 }, to: 'a' });
  await gc(space, { keep: 0, olderThan: 0 });
  gate.open();
  expect([left(), ran(await space.attempt({}, 'resume'))]).toEqual([[2], ['b']]);
});

test('of a partitioned stage it keeps whole results', async () => {
  const space = new Workspace('stages:\n  a: { read: { path: ../in/*.csv, each: file } }', {
    'in/a.csv': 'x,y\n1,a\n',
    'in/b.csv': 'x,y\n2,a\n',
  });
  await space.go();
  space.write({ 'in/a.csv': 'x,y\n3,a\n' });
  await space.go();
  rmSync(space.path('in/b.csv'));
  space.write({ 'in/c.csv': 'x,y\n4,a\n' });
  await space.go();
  expect((await gc(space, { keep: 2 })).checkpoints).toHaveLength(1);
  expect((await gc(space, { keep: 1 })).checkpoints).toHaveLength(1);
  expect([
    readdirSync(storeOf(space).layout.sets('a')).length,
    readdirSync(space.path('checkpoints/p/a.parquet')).length,
  ]).toEqual([1, 2]);
  expect([(await verifyStore(storeOf(space))).damage, ran(await space.go())]).toEqual([[], []]);
});
