import { rmSync, symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { ran } from '../support/project.js';
import { Workspace } from '../support/workspace.js';

const writing = (head: string) => `${head}\nexport default { run: ({ output }) => output.rows([{ v: String(v) }]) };`;
const value = (v: number) => `export const v = ${v};`;
const relink = (space: Workspace, target: string, name: string) => {
  rmSync(space.path(name), { force: true });
  symlinkSync(target, space.path(name));
};
const aliases = (first: string, second: string) =>
  JSON.stringify({ imports: { '#first': `./${first}.ts`, '#second': `./${second}.ts` } });
const paths = (name: string) => JSON.stringify({ compilerOptions: { paths: { '@h': [`./${name}.ts`] } } });
const fields = (defined: boolean) => JSON.stringify({ compilerOptions: { useDefineForClassFields: defined } });

test.each<[string, string, (space: Workspace, second: boolean) => void]>([
  [
    'a .tsx helper is edited',
    "import { v } from '../h.tsx';",
    (space, second) => space.write({ 'h.tsx': value(second ? 2 : 1) }),
  ],
  [
    'a link points elsewhere',
    "import { v } from '../current/h.ts';",
    (space, second) => relink(space, second ? 'two' : 'one', 'current'),
  ],
  [
    'a new file takes an import over',
    "import { v } from '../lib/h';",
    (space, second) => space.write(second ? { 'lib/h.ts': value(2) } : { 'lib/h/index.ts': value(1) }),
  ],
  [
    'two aliases swap their files',
    "import { v } from '#first'; import '#second';",
    (space, second) => space.write({ 'package.json': second ? aliases('two/h', 'one/h') : aliases('one/h', 'two/h') }),
  ],
  [
    'an extended tsconfig is edited',
    "import { v } from '@h';",
    (space, second) =>
      space.write({ 'tsconfig.json': '{ "extends": "./base.json" }', 'base.json': paths(second ? 'two/h' : 'one/h') }),
  ],
  [
    'a compiler option changes what the code means',
    'class A { x = 1 } class B extends A { x!: number } const v = new B().x ?? 2;',
    (space, second) => space.write({ 'tsconfig.json': fields(second) }),
  ],
])('a module runs again when %s', async (_name, head, arrange) => {
  const space = new Workspace('stages: { m: { uses: ./m.ts } }', {
    'pipelines/m.ts': writing(head),
    'one/h.ts': value(1),
    'two/h.ts': value(2),
  });
  arrange(space, false);
  await space.run('p');
  expect([await space.table('m'), ran(await space.run('p'))]).toEqual([[{ v: '1' }], []]);
  arrange(space, true);
  await space.run('p');
  expect(await space.table('m')).toEqual([{ v: '2' }]);
});

test.each([
  "const { v } = await import(new URL('./h.mjs', import.meta.url).href);",
  "import { Worker } from 'node:worker_threads'; const v = 1; await new Worker(new URL('./h.mjs', import.meta.url)).terminate();",
])("code that the bundler can't follow gets a warning, until the stage lists it (%#)", async (code) => {
  const space = new Workspace('stages: { m: { uses: ./m.ts } }', {
    'pipelines/m.ts': writing(code),
    'pipelines/h.mjs': value(1),
  });
  expect((await space.cairn('run', 'p')).stderr).toContain('m.ts loads code by a computed name');
  space.change('./m.ts', './m.ts, code: h.mjs');
  expect(await space.cairn('run', 'p')).toMatchObject({ code: 0, stderr: expect.not.stringContaining('warning') });
});
