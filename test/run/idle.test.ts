import { appendFileSync, readdirSync, readFileSync, realpathSync, rmSync, statSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { Store } from '../../src/4-store/store.js';
import { ran, statuses } from '../support/project.js';
import { Workspace } from '../support/workspace.js';

const KEPT = 'checkpoints/p/.cairn/idle-run.json';
const PIPELINE = `
params: { least: 0 }
stages:
  parts: { read: { path: ../parts/*.csv, each: file } }
  folded: { sql: select x from parts where x > $least, checkpoint: false }
  total:
    sql: total.sql
    show: 1
    export: ../total.csv
    checks: [{ min_rows: 2, severity: warn }]
  copy:
    command: [node, ../copy.cjs, "\${inputs.total}", "\${output}", ../note.txt]
    inputs: { total: total }
`;

async function settled() {
  const space = new Workspace(PIPELINE, {
    'parts/a.csv': 'x,y\n1,a\n2,b\n',
    'pipelines/total.sql': 'select sum(x) as x from folded',
    'copy.cjs': "require('node:fs').copyFileSync(process.argv[2], process.argv[3])",
  });
  await space.go();
  return space;
}

const stamp = (space: Workspace) => statSync(space.path(KEPT), { bigint: true }).ctimeNs;
const checkpoint = (space: Workspace) => realpathSync(space.path('checkpoints/p/total.parquet'));

test.each([{}, { only: 'total' }])(
  'a run with nothing to do says the same with and without its evidence: %j',
  async (selection) => {
    const space = await settled();
    const said = async () => {
      const { stages } = await space.go(selection);
      return { stages, events: space.events.filter(({ type }) => !type.startsWith('run-')) };
    };
    rmSync(space.path(KEPT));
    const planned = await said();
    const kept = stamp(space);
    expect(await said()).toEqual(planned);
    expect(stamp(space)).toBe(kept);
    expect(planned.events.map(({ type }) => type)).toEqual(expect.arrayContaining(['message', 'stage-shown']));
  },
);

test('the very first run after the work finds its evidence ready, also after a forced run', async () => {
  const space = await settled();
  await space.go({ force: true });
  const kept = stamp(space);
  expect([ran(await space.go()), stamp(space)]).toEqual([[], kept]);
  expect(ran(await space.go({ force: true }))).toContain('total');
});

const removeRecord = (space: Workspace) => {
  const folder = dirname(checkpoint(space));
  for (const name of readdirSync(folder)) if (name.endsWith('.json')) rmSync(join(folder, name));
};

test.each<[string, (space: Workspace) => void, string]>([
  ['a source is edited', (space) => space.edit('parts/a.csv', '1,a', '7,a'), 'parts'],
  ['a file joins a glob', (space) => space.write({ 'parts/b.csv': 'x,y\n3,c\n' }), 'parts'],
  ['a SQL file is edited', (space) => space.edit('pipelines/total.sql', 'sum', 'max'), 'total'],
  ['a default is edited', (space) => space.change('least: 0', 'least: 1'), 'total'],
  ['a program is edited', (space) => appendFileSync(space.path('copy.cjs'), ';'), 'copy'],
  ['an argument becomes a file', (space) => space.write({ 'note.txt': '' }), 'copy'],
  ['a checkpoint is damaged', (space) => appendFileSync(checkpoint(space), '!'), 'total'],
  ['a record is deleted', removeRecord, 'total'],
])('the evidence is set aside when %s', async (_name, change, stage) => {
  const space = await settled();
  change(space);
  expect(ran(await space.go())).toContain(stage);
});

test.each(['total.csv', 'checkpoints/p/total.parquet', 'checkpoints/p/.cairn/stages/total/latest.json'])(
  '%s is put back',
  async (path) => {
    const space = await settled();
    rmSync(space.path(path));
    expect([ran(await space.go()), space.has(path)]).toEqual([[], true]);
  },
);

test('an export that has become an input is still refused', async () => {
  const space = new Workspace('stages: { a: { read: ../in.csv, export: ../out.csv } }', { 'in.csv': 'x,y\n1,a\n' });
  await space.go();
  expect(space.read('out.csv')).toBe(space.read('in.csv'));
  rmSync(space.path('out.csv'));
  symlinkSync('in.csv', space.path('out.csv'));
  expect(await space.refusal()).toContain("a can't export to");
});

test('a stage with cache: false runs after a resume that reused it', async () => {
  const space = new Workspace(`stages:
  a: { sql: select 1 as x, cache: false }
  b: { sql: "select error('no') as x from a" }`);
  await space.attempt();
  space.change("error('no')", '2');
  expect(statuses(await space.attempt({}, 'resume'))).toEqual({ a: 'cached', b: 'ran' });
  expect(ran(await space.go())).toEqual(['a']);
});

test('the evidence covers every file that planning looks at', async () => {
  const space = await settled();
  space.write({
    'watch.cjs': `const fs = require('node:fs');
      const paths = new Set();
      for (const name of Object.keys(fs).filter((name) => /^(l?stat|read(File|dir|link)|exists|open)Sync$/.test(name))) {
        const original = fs[name];
        fs[name] = (path, ...rest) => (paths.add(String(path)), original(path, ...rest));
      }
      process.on('exit', () => fs.writeFileSync('looked.txt', [...paths].join('\\n')));`,
  });
  await space.run('p');
  space.env = { NODE_OPTIONS: '--require ./watch.cjs' };
  const looked = async () => {
    await space.run('p');
    const ownWrites = /\/runs\/|\.cairn-cache|digests\.json|idle-run\.json/;
    return space
      .read('looked.txt')
      .split('\n')
      .filter((path) => !ownWrites.test(path));
  };
  rmSync(space.path(KEPT));
  const planning = await looked();
  const kept = stamp(space);
  const recalling = await looked();
  expect(stamp(space)).toBe(kept);
  expect(planning).toContain(checkpoint(space));
  expect(planning.filter((path) => !recalling.includes(path))).toEqual([]);
});

test('decay that verify finds is mended, also by a program that was already running', async () => {
  const space = await settled();
  // Decay leaves size and times alone, so the store is told that these are the ones that it knew.
  const store = new Store(space.path('checkpoints'), 'p');
  const { path, record } = store.latest('total').parts[0].checkpoint;
  appendFileSync(path, '!');
  store.digests.remember(path, record.digest);
  store.digests.save();
  const workflow = await space.load();
  expect(ran(await workflow.run())).toEqual([]);
  expect((await space.cairn('verify')).code).toBe(1);
  expect(ran(await workflow.run())).toEqual(['folded', 'total']);
});

test('a long run lists only the stages that did something, and counts the rest', async () => {
  const folded = Array.from({ length: 100 }, (_, index) => `  s${index}: { sql: select 1 as x, checkpoint: false }`);
  const space = new Workspace(`stages:\n${folded.join('\n')}\n  a: { sql: from s0 }\n  b: { sql: from a }`);
  await space.go();
  space.change('from a', 'select x + 1 as x from a');
  expect((await space.cairn('run', 'p')).stderr).toMatch(
    /^> b +running.*\n✓ b +ran.*\np succeeded.*: 1 ran, 1 cached\n$/,
  );
  expect((await space.cairn('run', 'p')).stderr).toMatch(/^p succeeded.*: 2 cached\n$/);
  const [{ log, stages }] = await space.json('runs', 'p');
  expect([stages.length, readFileSync(log, 'utf8').match(/"type":"[\w-]+"/g)]).toEqual([
    102,
    ['"type":"run-started"', '"type":"run-finished"'],
  ]);
});
