import { createHash } from 'node:crypto';
import { appendFileSync, cpSync, readdirSync, readFileSync, rmSync, statSync, utimesSync } from 'node:fs';
import { afterEach, expect, test, vi } from 'vitest';
import { isSettled } from '../../src/1-base/system/signature.js';
import { SLOW_BYTES } from '../../src/4-store/hasty-disk.js';
import { Store } from '../../src/4-store/store.js';
import { readAction } from '../../src/5-adapters/actions/read.js';
import { ran } from '../support/project.js';
import { errorsOf, Workspace } from '../support/workspace.js';

const hooks = vi.hoisted(() => ({ beforeHash: undefined }));
vi.mock('../../src/1-base/system/hash-thread.js', async (original) => {
  const { hashInThread } = await original();
  return {
    async hashInThread(path, signal) {
      await hooks.beforeHash?.(signal);
      return hashInThread(path, signal);
    },
  };
});

afterEach(() => {
  hooks.beforeHash = undefined;
  vi.restoreAllMocks();
});

const ROW = `1;${'x'.repeat(1000)}\n`;
const ROWS = Math.ceil(SLOW_BYTES / ROW.length);
const PIPELINE = `
params: { input: { type: path, default: ../a.csv } }
stages:
  big: { read: { path: "\${input}" } }
  total: { sql: "select sum(n)::int as n from big" }
`;

const settled = (path: string) => vi.waitUntil(() => isSettled(statSync(path, { bigint: true })), 10_000);

async function large(pipeline = PIPELINE, ending = '') {
  const space = new Workspace(pipeline, { 'a.csv': `n;text\n${ROW.repeat(ROWS)}${ending}` });
  await settled(space.path('a.csv'));
  return space;
}

/** The hash waits until the first read has ended, and then for `meanwhile`. */
function hashAfterRead(meanwhile = async () => {}) {
  const { execute } = readAction;
  const spy = vi.spyOn(readAction, 'execute');
  const read = new Promise((resolve) =>
    spy.mockImplementationOnce((...args) => execute(...args).finally(() => resolve(meanwhile()))),
  );
  hooks.beforeHash = () => read;
  return spy;
}

const leftovers = (space: Workspace) =>
  readdirSync(space.path('checkpoints/p/.cairn/tmp'), { recursive: true }).filter((name) => /\.parquet$/.test(name));

test('a large source is read once, while it is hashed, and is keyed by its real digest', async () => {
  const space = await large();
  const reads = hashAfterRead();
  await space.go();
  expect(reads).toHaveBeenCalledTimes(1);
  expect(await space.table('total')).toEqual([{ n: ROWS }]);
  const told = space.events.filter(({ stage }) => stage === 'big').filter(({ type }) => type !== 'stage-progress');
  expect(told[0]).toMatchObject({ type: 'stage-started' });
  expect(told).toContainEqual(expect.objectContaining({ message: expect.stringMatching(/^detected .*(;|semicolon)/) }));
  const { keyRecord } = new Store(space.path('checkpoints'), 'p').latest('big').parts[0].checkpoint.record;
  const digest = createHash('sha256').update(readFileSync(space.path('a.csv')));
  expect(JSON.stringify(keyRecord)).toContain(digest.digest('hex'));
  expect(ran(await space.go())).toEqual([]);
});

test('a wrong column is refused without waiting for the hash', async () => {
  const space = await large(PIPELINE.replace('sum(n)', 'sum(m)'));
  hooks.beforeHash = (signal) => new Promise((resolve) => signal.addEventListener('abort', resolve));
  expect(await space.refusal()).toMatch(/total: .*"m"/);
  expect(space.has('checkpoints')).toBe(false);
});

test('what was read of a file that changes before it is hashed is thrown away', async () => {
  const space = await large();
  const reads = hashAfterRead(async () => {
    appendFileSync(space.path('a.csv'), '5;late\n');
    await settled(space.path('a.csv'));
  });
  await space.go();
  expect(await space.table('total')).toEqual([{ n: ROWS + 5 }]);
  expect(reads).toHaveBeenCalledTimes(2);
  expect(leftovers(space)).toEqual([]);
});

test('a copy of a known file runs nothing, and a touched one is not even read', async () => {
  const space = await large();
  await space.go();
  cpSync(space.path('a.csv'), space.path('b.csv'));
  utimesSync(space.path('a.csv'), 1, 1);
  await settled(space.path('a.csv'));
  const reads = vi.spyOn(readAction, 'execute');
  expect(ran(await space.go())).toEqual([]);
  expect(reads).not.toHaveBeenCalled();
  expect(ran(await space.go({ params: { input: space.path('b.csv') } }))).toEqual([]);
  expect(leftovers(space)).toEqual([]);
});

test("a fault that the early read meets is its stage's failure", async () => {
  const space = await large(PIPELINE, `1;2;3\n${ROW.repeat(100)}`);
  const reads = hashAfterRead();
  const result = await space.attempt();
  expect(result.status).toBe('failed');
  expect(errorsOf(result)).toContain(`line ${ROWS + 2}`);
  expect(reads).toHaveBeenCalledTimes(1);
});

test('a run that is stopped while it hashes leaves nothing behind', async () => {
  const [space, stop] = [await large(), new AbortController()];
  hashAfterRead(async () => stop.abort(new Error('stopped')));
  await expect(space.attempt({ signal: stop.signal })).rejects.toThrow('stopped');
  expect(leftovers(space)).toEqual([]);
  expect(ran(await space.go())).toEqual(['big', 'total']);
});

test("a program that is missing doesn't refuse a run in which it turns out to be cached", async () => {
  const copy = `  copy: { command: [cp, "\${inputs.total}", "\${output}"], inputs: { total: total } }\n`;
  const space = await large(PIPELINE + copy);
  await space.go();
  cpSync(space.path('a.csv'), space.path('b.csv'));
  await settled(space.path('b.csv'));
  vi.stubEnv('PATH', space.folder);
  const result = await space.go({ params: { input: space.path('b.csv') } }).finally(() => vi.unstubAllEnvs());
  expect(ran(result)).toEqual([]);
});

test("a held stage is checked by the checkpoint that its source's real digest has", async () => {
  const space = await large();
  await space.go();
  cpSync(space.path('a.csv'), space.path('b.csv'));
  space.write({ 'other.csv': 'm\n1\n' });
  await space.go({ to: 'big', params: { input: space.path('other.csv') } });
  await settled(space.path('b.csv'));
  expect(ran(await space.go({ only: 'total', params: { input: space.path('b.csv') } }))).toEqual([]);
});

test('a source that goes while it is hashed is refused as any missing file is', async () => {
  const space = await large();
  hooks.beforeHash = () => rmSync(space.path('a.csv'));
  expect(await space.refusal()).toMatch(/big: there is no file a\.csv.*p\.yaml:4/s);
});
