import { describe, expect, test } from 'vitest';
import { ran } from '../support/project.js';
import { freePort, REDIS_SERVER, startRedis } from '../support/redis.js';
import { Workspace } from '../support/workspace.js';

const project = () => new Workspace('stages: { one: { sql: select 1 as x } }');

async function redisWith(rights: string) {
  const port = await freePort();
  await startRedis(port, '--user', 'me', 'on', '>made-up', ...rights.split(' '));
  return `redis://me:made-up@127.0.0.1:${port}`;
}

describe.skipIf(!REDIS_SERVER)('with Redis', () => {
  test.each(['~* +@all -@dangerous', '~bull:cairn:* +@all -@dangerous +client|list'])(
    'a user with %s can run and work, and SIGTERM ends the worker',
    async (rights) => {
      const [queue, space] = [await redisWith(rights), project()];
      const worker = space.start('worker', '--queue', queue);
      await worker.waitFor('waiting for jobs');
      expect(ran(await space.run('p', '--queue', queue))).toEqual(['one']);
      worker.child.kill('SIGTERM');
      expect(await worker.ended).toMatchObject({ code: 130, stderr: expect.not.stringMatching(/trouble|NOPERM/) });
    },
  );

  test.each(['~* +@all -@scripting', '~other:* +@all', '~* +@all -@blocking', '~* +@all -@write'])(
    'a worker whose user has only %s is refused',
    async (rights) => {
      const { code, stderr } = await project().cairn('worker', '--queue', await redisWith(rights));
      expect({ code, stderr }).toEqual({ code: 2, stderr: expect.stringContaining('forbids what the queue needs') });
      expect(stderr).not.toContain('made-up');
    },
  );

  test("a worker on another database isn't the run's", async () => {
    const [queue, space] = [await redisWith('~* +@all'), project()];
    await space.start('worker', '--queue', `${queue}/1`).waitFor('waiting for jobs');
    expect(await space.cairn('run', 'p', '--queue', `${queue}/2`, '--queue-wait', '100ms')).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('no worker is on the queue'),
    });
    expect(ran(await space.run('p', '--queue', `${queue}/1`))).toEqual(['one']);
  });
});
