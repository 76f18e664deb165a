import { expect, test } from 'vitest';
import { ran, stageOf } from '../support/project.js';
import { fixture, keysOf } from './fixtures.js';

// Neither the fixture nor these keys may ever change: they stand for the stores that users already have.
const KEYS = [
  'fit/5da8b5604b72338ebd982b2b',
  'months/6f2675e64ca8b05ef0c08d7b',
  'months/adc9933639bfec152fa9cd23',
  'notes/7084656cea44af8be221ef60',
  'notes/c1accb3b77f98e3af6549db3',
  'said/1327ec1eeca134b11c8bbe80',
  'tips/64763f5542469bb63e5838a0',
  'tips/e46e7ad007ea57304b23829a',
  'total/751eb20db6ddb96fe00e336c',
];

test('a store of format 2 opens whole, and its checkpoints are reused under their pinned keys', async () => {
  const project = fixture('store-2');
  expect(await project.json('verify')).toMatchObject({ ok: true, checkpoints: KEYS.length });
  expect(await project.rows('tiny', 'said')).not.toEqual([]);
  const held = await project.run('tiny', '--skip', 'months,said');
  expect([ran(held), keysOf(held)]).toEqual([[], KEYS.filter((key) => !key.startsWith('said/'))]);
  // Its CSV files, and what a command printed, were read by an earlier version of `read`. They give the same bytes, so the change stops there.
  const full = await project.run('tiny');
  expect([ran(full), stageOf(full, 'months').reason]).toEqual([['months', 'said'], 'read has a new version']);
  expect(await project.rows('tiny', 'total')).toEqual([{ fare: 12.5, first: '2021-02-01' }]);
  const files = ['fit/model.txt', 'fit/plots/deep/plot.txt', 'notes/b.csv/note.txt'];
  expect(files.map((name) => project.read(`checkpoints/tiny/${name}`))).toEqual(['first\n', 'first\n', 'noted\n']);

  // Its files still settle a new file's dates.
  project.write({ 'data/c.csv': 'day,fare\n02/01/2021,1\n' });
  await project.run('tiny', '--to', 'total');
  expect(await project.rows('tiny', 'total')).toEqual([{ fare: 13.5, first: '2021-01-02' }]);
});
