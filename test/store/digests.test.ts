import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { digestOf } from '../../src/1-base/digest.js';
import { Digests } from '../../src/1-base/system/digests.js';
import { scratchFolder } from '../support/scratch.js';

test("another process's digest is taken for the very same file only", async () => {
  const folder = scratchFolder({ a: 'one', twin: 'one' });
  const [theirs, ours] = [1, 2].map(() => new Digests(join(folder, 'digests.json')));
  const digest = async (name: string) => (await ours.of(join(folder, name))).digest;
  theirs.remember(join(folder, 'a'), digestOf('told'));
  ours.accept([theirs.remembered(join(folder, 'a'))]);
  expect([await digest('a'), await digest('twin')]).toEqual([digestOf('told'), digestOf('one')]);
  appendFileSync(join(folder, 'a'), '!');
  expect(await digest('a')).toBe(digestOf('one!'));
});
