import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { layerFaults } from '../scripts/layers.js';
import { ROOT } from './support/project.js';
import { scratchFolder } from './support/scratch.js';

const faultsIn = (files: Record<string, string>) =>
  layerFaults(scratchFolder({ 'src/index.ts': "export * from './2-b/b.js';", 'stages/index.ts': '', ...files }));

test('imports that point down, or sideways without a circle, pass', () => {
  expect(faultsIn({ 'src/2-b/b.ts': "import { a } from '../1-a/a.js';\nimport './c/d.js';" })).toEqual([]);
});

test.each([
  "import { b } from '../2-b/b.js';",
  "import type {\n  B,\n} from '../2-b/b.js';",
  "export * from '../2-b/b.js';",
  "const { b } = await import('../2-b/b.js');",
  "import '../2-b/b.js';",
])('an import that points up is a fault: %s', (text) => {
  expect(faultsIn({ 'src/1-a/a.ts': text })).toEqual(['src/1-a/a.ts imports src/2-b/b.ts, which is above it']);
});

test.each([
  [{ 'src/1-a/x.ts': "import './y.js';", 'src/1-a/y.ts': "import type { X } from './x.js';" }, /circle.*x\.ts.*y\.ts/],
  [{ 'src/1-a/p/1.ts': "import '../q/1.js';", 'src/1-a/q/2.ts': "import '../p/2.js';" }, /circle.*1-a\/p .*1-a\/q /],
  [{ 'stages/x.ts': "import './y.js';", 'stages/y.ts': "import './x.js';" }, /circle.*stages\/x\.ts/],
  [{ 'stages/x.ts': "import '../src/1-a/a.js';" }, /only cairn-pipelines\/stage/],
  [{ 'src/misc/x.ts': '' }, /in no layer/],
])('%j is a fault', (files, fault) => {
  expect(faultsIn(files)).toEqual([expect.stringMatching(fault)]);
});

test('every file that the page on architecture names is there', () => {
  const all = readdirSync(join(ROOT, 'src'), { recursive: true }).map((name) => `/${name}`);
  const page = readFileSync(join(ROOT, 'docs/architecture.md'), 'utf8');
  const named = [...page.matchAll(/`([\w/-]+(?:\.ts|\/))`/g)].map(([, path]) => path.replace(/\/$/, ''));
  const exists = (path: string) => existsSync(join(ROOT, path)) || all.some((each) => each.endsWith(`/${path}`));
  expect(named.length).toBeGreaterThan(30);
  expect(named.filter((path) => !path.includes('NAME') && !exists(path))).toEqual([]);
});
