import { readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, join } from 'node:path';
import { expect, test } from 'vitest';
import { writeSamples } from '../../scripts/generate/samples.js';
import { writeTaxiTrips } from '../../scripts/generate/taxi.js';
import { withReadingSession } from '../../src/2-engine/duckdb/lazy-engine.js';
import { parquetScan } from '../../src/2-engine/duckdb/parquet.js';
import { filesIn } from '../../src/3-pipeline/project.js';
import { schemaFiles } from '../../src/6-plan/compile/json-schema.js';
import { load } from '../../src/index.js';
import { Project, ROOT, ran, stageOf } from '../support/project.js';
import { scratchFolder } from '../support/scratch.js';
import { errorsOf, Workspace } from '../support/workspace.js';

const parquet = createRequire(import.meta.url)('parquetjs-lite');

// fares needs Python, and has tests of its own.
test.each([...filesIn(ROOT, 'pipelines').keys()].filter((name) => name !== 'fares'))(
  '%s runs on its sample, with its configs and its charts',
  async (name) => {
    const store = scratchFolder();
    const workflow = await load(name, { cwd: name === 'compare-forests' ? ROOT : Project.shipped().folder, store });
    const result = await workflow.run();
    expect(result.status, errorsOf(result)).toBe('succeeded');
    expect(result.stages.filter(({ rows }) => rows === 0)).toEqual([]);
    for (const [config, file] of filesIn(ROOT, 'config')) {
      if (!readFileSync(file, 'utf8').includes(`pipeline: ${name}\n`)) continue;
      const plan = await (await load(undefined, { cwd: ROOT, store, config })).plan();
      expect(plan.stages.map(({ status }) => status)).toContain('unselected');
    }
    const project = new Project();
    const { code, stderr } = await project.cairn(
      'report',
      join(ROOT, 'pipelines', `${name}.yaml`),
      '--store',
      store,
      '--out',
      'r.html',
    );
    expect([code, stderr, project.read('r.html').includes('class="plot"')]).toEqual([0, '', true]);
    if (name === 'compare-forests')
      expect((await workflow.read('comparison'))[0].rank_correlation).toBeGreaterThan(0.8);
  },
);

test('changing contamination leaves trips and prepare alone, and parquetjs-lite opens the checkpoints', async () => {
  const project = Project.shipped();
  await project.run('taxi', '--to', 'aggregate');
  const result = await project.run('taxi', '--to', 'aggregate', '-p', 'contamination=0.01');
  expect([ran(result), stageOf(result, 'train').reason]).toEqual([
    ['train', 'predict', 'clean', 'aggregate'],
    'contamination: 0.001 → 0.01',
  ]);
  for (const name of ['trips', 'prepare', 'train', 'predict', 'clean', 'aggregate']) {
    const reader = await parquet.ParquetReader.openFile(project.path(`checkpoints/taxi/${name}.parquet`));
    const rows = [];
    for (let cursor = reader.getCursor(), row = await cursor.next(); row; row = await cursor.next()) rows.push(row);
    await reader.close();
    expect(rows).toHaveLength(stageOf(result, name).rows);
    if (name === 'aggregate')
      expect(Number(rows[0].total_amount)).toBe((await project.rows('taxi', name))[0].total_amount);
  }
});

test('Cairn reads a file that parquetjs-lite wrote', async () => {
  const space = new Workspace('stages:\n  a: { read: ../in.parquet }');
  const rows = [
    { name: 'é', fare: 2.5 },
    { name: 'b', fare: 7 },
  ];
  const writer = await parquet.ParquetWriter.openFile(
    new parquet.ParquetSchema({ name: { type: 'UTF8' }, fare: { type: 'DOUBLE' } }),
    space.path('in.parquet'),
  );
  for (const row of rows) await writer.appendRow(row);
  await writer.close();
  await space.go();
  expect(await space.table('a')).toEqual(rows);
});

test('at any thread count taxi gives the same rows in the same order, and the same model bytes', async () => {
  const project = Project.shipped();
  await writeTaxiTrips(project.path('big.csv'), 260_000);
  const outcome = async (threads: number) => {
    const workflow = await load('taxi', {
      cwd: project.folder,
      store: `store-${threads}`,
      params: { input: 'big.csv' },
    });
    const result = await workflow.run({ to: 'aggregate', threads });
    const hashes = result.stages.flatMap(({ files }) =>
      files.map((file) => `(select sum(hash(t)) from (select row_number() over (), * from ${parquetScan(file)}) t)`),
    );
    const [{ contents }] = await withReadingSession((sql) => sql.rows(`select [${hashes}] as contents`));
    return { contents, model: basename(stageOf(result, 'train').files[0]) };
  };
  const alone = await outcome(1);
  expect([alone.contents.length, await outcome(3)]).toEqual([6, alone]);
});

test('the samples and the schemas are what their generators write', async () => {
  const folder = scratchFolder();
  await writeSamples(folder);
  const contents = (root: string) =>
    readdirSync(root, { recursive: true })
      .map(String)
      .filter((name) => name.includes('.'))
      .sort()
      .map((name) => [name, readFileSync(join(root, name), 'utf8')]);
  expect(contents(folder)).toEqual(contents(join(ROOT, 'samples')));
  for (const [path, text] of await schemaFiles()) expect(readFileSync(join(ROOT, path), 'utf8')).toBe(text);
});
