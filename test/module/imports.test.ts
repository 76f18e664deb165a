import { expect, test } from 'vitest';
import { Dependencies } from '../../src/3-pipeline/parse/dependencies.js';
import { bundleModule } from '../../src/5-adapters/actions/module/bundle.js';
import { Workspace } from '../support/workspace.js';

const PACKAGE = {
  'node_modules/pkg/package.json': JSON.stringify({
    version: '1.0.0',
    exports: { '.': { import: './esm.mjs', require: './cjs.cjs' }, './data.json': './data.json' },
  }),
  'node_modules/pkg/esm.mjs': '',
  'node_modules/pkg/data.json': '{ "n": 7 }',
};
const project = (head: string, files: Record<string, string> = {}) =>
  new Workspace('stages: { m: { uses: ./m.ts } }', {
    'pipelines/m.ts': `${head}\nexport default { run: ({ output }) => output.rows([{ v: String(v) }]) };`,
    ...PACKAGE,
    ...files,
  });
const resultOf = async (space: Workspace) => {
  await space.run('p');
  return (await space.table('m'))[0].v;
};
const keyOf = async (space: Workspace) => (await bundleModule(space.path('pipelines/m.ts'), new Dependencies())).code;

test.each([
  "import d from 'pkg/data.json' with { type: 'json' }; const v = d.n;",
  "import d from 'pkg/data.json' with { type: 'json' }; const v = import.meta.url && d.n;",
  "const v = (await import('pkg/data.json', { with: { type: 'json' } })).default.n;",
  "import d from './own.json' with { type: 'json' }; const v = d.n;",
])('JSON is imported: %s', async (head) => {
  expect(await resultOf(project(head, { 'pipelines/own.json': '{ "n": 7 }' }))).toBe('7');
});

test('an import runs under "sideEffects": false, and only then does that show in the key', async () => {
  const files = { 'pipelines/setup.js': 'globalThis.v = 7;', 'pipelines/h.js': 'export const v = 1;' };
  const manifest = { 'package.json': '{ "type": "module", "sideEffects": false }' };
  const [bare, used] = ["import './setup.js';", "import { v } from './h.js';"];
  const space = project(bare, { ...files, ...manifest });
  expect(await resultOf(space)).toBe('7');
  expect(await keyOf(space)).not.toEqual(await keyOf(project(bare, files)));
  expect(await keyOf(project(used, { ...files, ...manifest }))).toEqual(await keyOf(project(used, files)));
});

test('import.meta.resolve starts from the file that calls it', async () => {
  const space = project("import { all } from '../lib/h.js'; const v = [import.meta.resolve('./a.txt'), ...all];", {
    'lib/h.js': `const { resolve, url } = import.meta;
      export const all = [resolve('./b.txt'), url, import.meta.resolve('pkg'), import.meta.resolve('fs')];`,
  });
  expect((await resultOf(space)).replaceAll(`file://${space.folder}/`, '')).toBe(
    'pipelines/a.txt,lib/b.txt,lib/h.js,node_modules/pkg/esm.mjs,node:fs',
  );
});

test('require.resolve starts from the file that calls it', async () => {
  const space = project("import v from '../lib/c.cjs';", {
    'lib/c.cjs': "module.exports = require.resolve('./v.json');",
    'lib/v.json': '1',
    'pipelines/v.json': '2',
  });
  expect(await resultOf(space)).toBe(space.path('lib/v.json'));
});
