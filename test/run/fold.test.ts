import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ran, stageOf, statuses } from '../support/project.js';
import { scratchFolder } from '../support/scratch.js';
import { errorsOf, Workspace } from '../support/workspace.js';

const PIPELINE = `params: { share: 0.05, features: { default: [latitude] } }
stages:
  points: { sql: "select range as id, range * 37 % 101 / 10 + if(range % 50 = 0, 40, 0) as latitude, nullif(range % 23, 22) / 2 as longitude from range(400)" }
  places: { sql: "from (values ('a', 1.0, 2.0), ('b', 8.0, 9.0), ('c', null, 1.0)) t(place, latitude, longitude)" }
  model: { uses: isolation-forest.train, inputs: { data: points }, with: { features: $features, contamination: $share, trees: 10 } }
  centres: { uses: kmeans, inputs: { data: points }, with: { features: [latitude, longitude], k: 3, restarts: 1 } }
  scored: { uses: isolation-forest.predict, inputs: { data: points, model: model } }
  grouped: { uses: kmeans.assign, inputs: { data: scored, centres: centres } }
  placed: { uses: nearest, inputs: { data: grouped, places: places }, with: { id: place } }
  kept: { sql: from placed where not is_outlier, checks: [{ unique: id }] }
  result: { sql: from kept order by id }
`;
const fold = 'scored,grouped,placed,kept';
const stored = (space: Workspace) =>
  readdirSync(space.path('checkpoints/p/.cairn/stages'), { recursive: true, encoding: 'utf8' })
    .filter((name) => name.endsWith('.parquet'))
    .map((name) => name.split('/')[0]);

test.each([[['latitude']], [['latitude', 'longitude']]])(
  'folded kinds give the same rows, and store nothing: %j',
  async (features) => {
    const [plain, folded, params] = [new Workspace(PIPELINE), new Workspace(PIPELINE), { features }];
    await plain.go({ params });
    const result = await folded.go({ params, fold });
    for (const stage of ['scored', 'placed', 'kept', 'result'])
      expect(await folded.table(stage), stage).toEqual(await plain.table(stage));
    expect((await plain.table('kept')).length).toBeLessThan(400);
    expect(stored(folded).sort()).toEqual(['centres', 'model', 'places', 'points', 'result']);
    expect(stageOf(result, 'kept')).toMatchObject({ status: 'ran', files: [], checks: [{ passed: true }] });

    expect(folded.warnings).toEqual(plain.warnings);
    expect(ran(await folded.go({ params, fold }))).toEqual([]);
    expect(folded.warnings.join()).toContain('places without an id or coordinates are left out: 1');
  },
);

test('two stages of one kind keep apart within one reader', async () => {
  const space = new Workspace(`${PIPELINE}
  far: { sql: "select 'z' as place, 50.0 as latitude, 50.0 as longitude" }
  near: { uses: nearest, inputs: { data: points, places: places }, with: { id: place }, checkpoint: false }
  away: { uses: nearest, inputs: { data: points, places: far }, with: { id: place, radius: 1 }, checkpoint: false }
  both: { sql: "select near.place as a, away.place as b, near.distance > 100 and away.distance < 2 as own from near join away using (id) where id = 1" }`);
  await space.go({ to: 'both' });
  expect(await space.table('both')).toEqual([{ a: 'a', b: 'z', own: true }]);
});

test("a folded kind's options and inputs are in its readers' keys", async () => {
  const space = new Workspace(PIPELINE);
  await space.go({ fold });
  space.change('with: { id: place }', 'with: { id: place, radius: 1 }');
  expect(stageOf(await space.go({ fold }), 'result').reason).toBe('in placed, radius: unset → 1');
  expect(stageOf(await space.go({ fold, params: { share: 0.1 } }), 'result').reason).toBe('model changed');
});

test.each([{}, { from: 'result' }])("a folded stage's failed check stops its readers: %j", async (selection) => {
  const space = new Workspace(PIPELINE);
  await space.go({ to: 'model,centres,places' });
  space.change('{ unique: id }', '{ not_null: longitude }');
  const result = await space.attempt({ fold, ...selection });
  expect(statuses(result)).toMatchObject({ kept: 'failed', result: 'blocked' });
  expect(errorsOf(result)).toContain('offending rows');
});

test('a mistake in or after a folded kind is refused before anything runs', async () => {
  const space = new Workspace(PIPELINE);
  space.change('not is_outlier', 'not is_outlyer');
  expect(await space.refusal({ fold })).toContain('is_outlyer');
});

test('a folded stage is exported, shown and measured, once for each content', async () => {
  const space = new Workspace(`params: { n: 2 }
stages:
  a: { sql: from range($n) }
  b: { sql: select count(*) as n from a, checkpoint: false, export: ../n.csv, show: 1, metrics: true }`);
  const first = await space.go();
  expect([space.read('n.csv'), first.metrics]).toEqual(['n\n2\n', { 'b.n': 2 }]);
  expect(space.events.find(({ type }) => type === 'stage-shown')).toMatchObject({ preview: { rows: [['2']] } });
  expect(stageOf(await space.go(), 'b').exports).toMatchObject([{ written: false }]);
  space.write({ 'n.csv': 'spoilt' });
  await space.go();
  expect(space.read('n.csv')).toBe('n\n2\n');
  expect([(await space.go({ params: { n: 3 } })).metrics, space.read('n.csv')]).toEqual([{ 'b.n': 3 }, 'n\n3\n']);
  expect([stored(space), readdirSync(space.path('checkpoints/p/.cairn/tmp'))]).toEqual([['a', 'a'], []]);
});

test('--fold gives readers the types of a checkpoint, and checkpoint: false those of the query', async () => {
  const pipeline = `stages:
  a: { sql: "select x::enum('z', 'a') as x, 1::hugeint as n from (values ('a'), ('z')) t(x)" }
  b: { sql: "select min(x)::varchar as least, typeof(any_value(n)) as type from a" }`;
  const space = new Workspace(pipeline);
  await space.go({ fold: 'a' });
  expect(await space.table('b')).toEqual([{ least: 'a', type: 'DECIMAL(38,0)' }]);
  space.change('t(x)"', 't(x)", checkpoint: false');
  await space.go();
  expect(await space.table('b')).toEqual([{ least: 'z', type: 'HUGEINT' }]);
});

test('folding drops a latest checkpoint that would go stale, and a later run finds it again', async () => {
  const space = new Workspace(PIPELINE);
  await space.go();
  const before = await space.table('kept');
  await space.go({ fold, params: { share: 0.2 } });
  await space.go({ only: 'places' });
  expect(space.has('checkpoints/p/kept.parquet')).toBe(false);
  const now = await space.table('kept');
  expect([now.length < before.length, now]).toEqual([true, await space.table('result')]);
  expect(await space.json('query', 'p', 'select count(*) as n from kept')).toEqual([{ n: now.length }]);
  expect([ran(await space.go()), await space.table('kept')]).toEqual([[], before]);
});

test("a folded sweep's results can be read by their parameters", async () => {
  const [space, plain] = [new Workspace(PIPELINE), new Workspace(PIPELINE)];
  expect((await space.sweep({ share: [0.05, 0.2] }, { fold })).status).toBe('succeeded');
  await plain.go({ params: { share: 0.05 } });
  for (const stage of ['kept', 'result'])
    expect(await space.table(stage, { params: { share: 0.05 } })).toEqual(await plain.table(stage));
});

test('resume, a config, the plan, a remote and the report know of the fold', async () => {
  const broken = PIPELINE.replace('from kept order by id', "from kept where error('no') order by id");
  const space = new Workspace(
    broken.replace('{ unique: id }]', '{ unique: id }], charts: [{ type: histogram, x: score }]'),
    {
      'config/quick.yaml': `pipeline: p\nfold: [${fold}]`,
    },
  );
  expect(stageOf(await space.json('plan', '--config', 'quick'), 'scored').status).toBe('folded');
  expect((await space.attempt({ config: 'quick' })).status).toBe('failed');
  space.change("where error('no') ", '');
  const remote = join(scratchFolder(), 'remote');
  expect((await space.attempt({ remote, push: true }, 'resume')).status).toBe('succeeded');
  expect(stored(space)).not.toContain('scored');
  await space.cairn('report', 'p', '--out', 'r.html');
  expect(space.read('r.html')).toContain('histogram chart: Distribution of score');

  const clone = new Workspace(PIPELINE);
  expect([ran(await clone.go({ remote, fold })), await clone.table('result')]).toEqual([
    [],
    await space.table('result'),
  ]);
});

test('a module and a command read a folded kind', async () => {
  const space = new Workspace(
    `${PIPELINE}
  own: { uses: ./own.mjs, inputs: { data: scored } }
  copy: { command: [cp, "\${inputs.scored}", "\${output}"], code: [] }`,
    {
      'pipelines/own.mjs': 'export default { run: ({ inputs, output }) => output.query("from " + inputs.data.table) }',
    },
  );
  await space.go({ to: 'own,copy', fold: 'scored' });
  const rows = await space.table('scored');
  expect([rows.length, await space.table('own'), await space.table('copy')]).toEqual([400, rows, rows]);
});

test.each([
  ['{ uses: profile, inputs: { data: a } }', 'only a sql stage, or a built-in kind'],
  ['{ sql: from a, partition_by: x }', 'it has partitions'],
  ['{ sql: from a, cache: false }', 'cache: false'],
  ['{ sql: select random() from a }', 'other rows each time'],
  ['{ sql: "select x collate nocase as x from a" }', 'collation'],
])('--fold refuses %s', async (stage, why) => {
  const space = new Workspace(`stages:\n  a: { sql: select 'x' as x }\n  b: ${stage}`);
  expect(await space.refusal({ fold: 'b' })).toMatch(new RegExp(`b can't be folded: .*${why}`));
});

test('a check of rows that differ each time is refused', async () => {
  const space = new Workspace(
    'stages:\n  a: { sql: select random() as x, checkpoint: false, checks: [{ not_null: x }] }',
  );
  expect(await space.refusal()).toContain('Give a a checkpoint');
});

const SCALED = `params: { k: 1 }
stages:
  t: { sql: from range(3) }
  a: { sql: "select range * $k as v, $k from t", checks: [{ name: small, sql: from a where v > 100 }], charts: [{ type: histogram, x: v }] }
  r: { sql: select sum(v)::int as s from a }
  other: { sql: select 1 }`;
const shown = async (space: Workspace, ...flags: string[]) => {
  const { stdout, stderr } = await space.cairn('show', 'p', 'a', '--format', 'csv', ...flags);
  return [stdout.trim().split('\n').at(-1), stderr];
};

test('a folded stage is shown as the last run that got through it had it, or with a warning', async () => {
  const space = new Workspace(SCALED);
  await space.go({ fold: 'a', params: { k: 10 } });
  await space.go({ only: 'other', params: { k: 10 } });
  await space.go({ fold: 'a', to: 't' });
  expect((await space.attempt({ fold: 'a', params: { k: 1000 } })).status).toBe('failed');
  expect(Object.keys((await space.table('a'))[0])).toEqual(['v', "getvariable('k')"]);
  expect([await shown(space), await shown(space, '-p', 'k=10')]).toEqual([
    ['20,10', ''],
    ['20,10', ''],
  ]);
  expect(await shown(space, '-p', 'k=1000')).toEqual(['2000,1000', expect.stringContaining('fail its check "small"')]);

  await space.go({ fold: 'a' });
  space.change('range * $k', 'range + $k');
  expect(await shown(space)).toEqual(['3,1', expect.stringMatching(/edited since it last ran.*haven't been through/s)]);
  await space.cairn('report', 'p', '--out', 'r.html');
  expect(space.read('r.html').includes('A stores no rows to draw from')).toBe(true);
});

test('pull warns of a table from before its stage was folded', async () => {
  const [space, remote] = [new Workspace(SCALED), join(scratchFolder(), 'remote')];
  await space.go({ remote, push: true });
  await space.go({ remote, push: true, fold: 'a', params: { k: 5 } });
  expect((await space.cairn('pull', 'p', '--remote', remote)).stderr).toContain('a is from an earlier run than r');
  expect(await shown(space)).toEqual(['2,1', '']);
});

test('SQL that goes by the order of rows gets a warning where it is computed twice', async () => {
  const space = new Workspace(`stages:
  keys: { sql: "select row_number() over () as key, 'collate' as word from range(3)" }
  one: { sql: from keys }
  two: { sql: select key from keys }`);
  await space.go({ fold: 'keys' });
  expect(space.warnings).toEqual([expect.stringContaining('row_number() has no ORDER BY, so one, two may not')]);
  space.change('select key from keys', 'select key from one');
  await space.go({ fold: 'keys' });
  expect(space.warnings).toEqual([]);
});

test("a value's error names the stages that were folded in", async () => {
  const space = new Workspace(
    `stages:\n  t: { sql: select 'x' as v }\n  a: { sql: select v::int as n from t }\n  r: { sql: from a }`,
  );
  expect(errorsOf(await space.attempt({ fold: 'a' }))).toContain('The fault may be in a, folded into it');
});

test.each([
  'from range(9) using sample 3 (reservoir, 42)',
  'from range(2) a(x) positional join range(2) b(y)',
  'select sum(range) over (rows unbounded preceding) from range(3)',
])('%s goes by the order of rows too', async (sql) => {
  const space = new Workspace(
    `stages:\n  a: { sql: "${sql}" }\n  one: { sql: from a }\n  two: { sql: "select *, 1 from a" }`,
  );
  await space.go({ fold: 'a' });
  expect(space.warnings).toEqual([expect.stringContaining('one, two may not get the same rows')]);
});

test('a folded stage whose inputs have moved on, or that was edited, is shown with a warning', async () => {
  const space = new Workspace(SCALED.replace('from range(3)', 'from range(2 + $k)'));
  await space.go({ fold: 'a' });
  await space.json('gc');
  expect(await shown(space)).toEqual(['2,1', '']);
  await space.go({ to: 't', params: { k: 5 } });
  expect(await shown(space)).toEqual(['6,1', expect.stringContaining('what a reads has changed since it last ran')]);
  expect(await shown(space, '-p', 'k=1')).toEqual(['2,1', '']);
  space.change('range * $k', 'range + $k');
  expect(await shown(space, '-p', 'k=1')).toEqual(['3,1', expect.stringContaining('edited since it last ran')]);
});

test('a folded stage that fails its check keeps its last good checkpoint', async () => {
  const space = new Workspace(SCALED);
  await space.go();
  expect((await space.attempt({ fold: 'a', params: { k: 1000 } })).status).toBe('failed');
  expect(await shown(space)).toEqual(['2,1', '']);
  await space.go({ fold: 'a', params: { k: 2 } });
  expect([await shown(space), existsSync(space.path('checkpoints/p/a.parquet'))]).toEqual([['4,2', ''], false]);
});

test('gc keeps the run that a folded stage is shown by', async () => {
  const space = new Workspace(SCALED);
  await space.go({ fold: 'a', params: { k: 2 } });
  await space.go({ only: 'other' });
  await space.go({ only: 'other' });
  expect(await space.json('gc', '--older-than', '0s')).toMatchObject({ runs: 1 });
  expect(await shown(space)).toEqual(['4,2', '']);
});
