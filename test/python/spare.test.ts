import { readdirSync } from 'node:fs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { compilePipeline } from '../../src/6-plan/compile/index.js';
import { warmUpIfEdited } from '../../src/6-plan/compile-inputs.js';
import { Workspace } from '../support/workspace.js';
import { makeEnvironment, python, SAVES, saved, saving, starts } from './support.js';

test.skipIf(!python)(
  'after an edit, an interpreter that was started early runs the new code, or is ended',
  async () => {
    const space = new Workspace(`python: ../env\nstages:\n  a: { uses: ./a.py, ${SAVES} }`, {
      'pipelines/a.py': saving('"old " + str(os.getpid())', 'import os'),
    });
    makeEnvironment(space, 'env');
    const { compiledFrom } = await compilePipeline(space.path('pipelines/p.yaml'));
    const warmUp = async () => {
      const run = new AbortController();
      onTestFinished(() => run.abort());
      const before = readdirSync(space.path('starts'));
      await warmUpIfEdited(compiledFrom, run.signal);
      await vi.waitUntil(() => starts(space) === before.length, { timeout: 60_000 });
      return { run, id: Number(readdirSync(space.path('starts')).find((name) => !before.includes(name))) };
    };
    space.edit('pipelines/a.py', 'old', 'new');
    const used = await warmUp();
    await space.go();
    expect(saved(space)).toBe(`new ${used.id}`);

    const unused = await warmUp();
    unused.run.abort();
    await vi.waitFor(() => expect(() => process.kill(unused.id, 0)).toThrow(), { timeout: 60_000 });
  },
);
