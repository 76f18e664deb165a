import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Store } from '../../src/4-store/store.js';
import { verifyStore } from '../../src/8-tools/maintenance/verify.js';
import { type Project, ROOT, ran, stageOf } from '../support/project.js';
import { fixture, keysOf } from './fixtures.js';

// Neither the fixture nor these keys may ever change: they stand for the stores that users already have.
const KEYS = [
  'copy/4a9de3890277f24989f4d706',
  'count/83b6861efe34926d5a6f0252',
  'months/47d44f133372d6509678df7e',
  'months/71e6589924a2e863264e0aed',
  'predict/c063453bd413429242a2491a',
  'sums/3d370e93f91c354a7b53e131',
  'sums/4480bb1d26cfb3bb4264a8e7',
  'train/f0a8f5aedbee18348d879a85',
];

const formatOf = (project: Project) => JSON.parse(project.read('checkpoints/cairn-store.json')).format;

test('a store of format 1 opens whole, and every checkpoint is reused under its pinned key', async () => {
  const project = fixture('store-1');
  expect(await project.json('verify')).toMatchObject({ ok: true, checkpoints: KEYS.length });
  expect(await project.json('runs')).toMatchObject([{ status: 'succeeded' }]);
  expect([await project.rows('tiny', 'months').then((rows) => rows.length > 0), formatOf(project)]).toEqual([true, 1]);
  const result = await project.run('tiny', '--skip', 'months');
  expect([ran(result), keysOf(result), formatOf(project)]).toEqual([[], KEYS, 2]);

  // The fixture's CSV files were read by an earlier version of `read`. They give the same bytes, so the change stops there.
  const full = await project.run('tiny');
  expect([ran(full), stageOf(full, 'months').reason]).toEqual([['months'], 'read has a new version']);

  const stored = await project.rows('tiny', 'predict');
  await project.run('tiny', '--only', 'predict', '--force');
  expect([stored.length, await project.rows('tiny', 'predict')]).toEqual([4, stored]);
});

test('the migration survives a kill at each of its steps', async () => {
  const preload = `--require ${JSON.stringify(join(ROOT, 'scripts/soak/file-steps.cjs'))}`;
  const project = fixture('store-1');
  for (let step = 1; formatOf(project) === 1; step++) {
    project.env = {
      NODE_OPTIONS: preload,
      CAIRN_KILL_AT_STEP: String(step),
      CAIRN_KILL_IN: project.path('checkpoints'),
    };
    expect((await project.cairn('run', 'tiny', '--only', 'sums')).signal).toBe('SIGKILL');
    expect((await verifyStore(new Store(project.path('checkpoints'), 'tiny'))).damage).toEqual([]);
  }
  project.env = {};
  const result = await project.run('tiny', '--skip', 'months');
  expect([ran(result), keysOf(result)]).toEqual([[], KEYS]);
});
