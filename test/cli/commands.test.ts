import { execFileSync, spawn } from 'node:child_process';
import { existsSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { CAIRN, Project, Running, ran } from '../support/project.js';
import { describeRealData, realData } from '../support/real-data.js';
import { findTool } from '../support/tools.js';
import { Workspace } from '../support/workspace.js';

const SMALL = `description: A small one
params: { n: 3 }
stages:
  a: { sql: select range as x from range($n) }
  view: { sql: select x * $n as x from a, checkpoint: false }
  end: { sql: select sum(x) as total from view, show: 1 }`;

test('results go to stdout and progress to stderr, and a run with nothing to do loads no engine, parser or validator', async () => {
  const space = new Workspace(SMALL, {
    'watch.cjs': `const fs = require('node:fs'), read = fs.readFileSync, paths = [];
fs.readFileSync = (path, ...rest) => (paths.push(path), read(path, ...rest));
process.on('exit', () => console.error([...Object.keys(require.cache), ...paths].join()));`,
  });
  space.env = { NODE_OPTIONS: '--require ./watch.cjs' };
  const [first, second] = [await space.cairn('run', 'p'), await space.cairn('run', 'p')];
  for (const { stdout } of [first, second]) expect(stdout.trim()).toBe('end\ntotal\n─────\n    9');
  expect(first.stderr).toMatch(/a +running: no checkpoint yet[\s\S]*a +ran +3 rows[\s\S]*node_modules\/@duckdb/);
  expect(first.stderr).toContain('vendor.cjs');
  expect(first.stderr).not.toMatch(/node_modules\/(@aws-sdk|@smithy|@e965|@zip.js|pg|libsql|bullmq)/);
  expect(second.stderr).not.toMatch(/vendor\.cjs|node_modules\/(@duckdb|zod|yaml|bullmq)/);
});

test('--json gives one document, also when a stage fails', async () => {
  const space = new Workspace(SMALL.replace('sum(x)', "error('no')"));
  const { code, stdout, stderr } = await space.cairn('run', 'p', '--json');
  const result = JSON.parse(stdout);
  expect([code, result]).toMatchObject([
    1,
    {
      runId: expect.any(String),
      status: 'failed',
      stages: [
        { name: 'a', status: 'ran', reason: 'no checkpoint yet', rows: 3, seconds: expect.any(Number) },
        {},
        { name: 'end', status: 'failed', rows: null, files: [] },
      ],
    },
  ]);
  expect([result.stages[0].files[0].startsWith(space.folder), existsSync(result.stages[0].files[0])]).toEqual([
    true,
    true,
  ]);
  expect(stderr).toContain('cairn resume p');
});

test.each([
  ['rn', 'p'],
  ['run', 'q'],
  ['run'],
  ['run', 'p', '--jobs', '0'],
  ['run', 'p', '-p', 'n'],
  ['run', 'p', '--memory', 'lots'],
  ['show', 'p', 'a'],
  ['show', 'p', '../x'],
  ['resume', 'p'],
])('a mistake in usage exits 2 with no stack trace: %s %s %s %s', async (...args) => {
  const { code, stdout, stderr } = await new Workspace(SMALL).cairn(...args);
  expect([code, stdout]).toEqual([2, '']);
  expect(stderr).toMatch(/^error: /);
  expect(stderr).not.toMatch(/^\s+at /m);
});

test('plan computes nothing, and can print the graph for Mermaid', async () => {
  const space = new Workspace(SMALL);
  expect((await space.cairn('plan', 'p')).stdout).toMatch(/a +run +no checkpoint yet[\s\S]*2 stages would run/);
  expect(space.has('checkpoints')).toBe(false);
  expect((await space.cairn('plan', 'p', '--format', 'mermaid')).stdout).toBe(
    'flowchart LR\n  s0["a"]\n  s1(["view"])\n  s2["end"]\n  s0 --> s1\n  s1 --> s2\n',
  );
});

test('list shows pipelines and configs, a broken one too', async () => {
  const space = new Workspace(SMALL, { 'pipelines/broken.yaml': 'stage: {}', 'config/c.yaml': 'pipeline: p' });
  expect((await space.cairn('list')).stdout).toMatch(/broken +invalid[\s\S]*p +3 stages +A small one[\s\S]*c +p/);
  expect(await space.json('list', 'p')).toMatchObject({ params: [{ name: 'n', default: 3 }] });
});

test('a chain of 10,000 stages is planned', async () => {
  const stages = Array.from(
    { length: 10_000 },
    (_, index) => `  s${index}: { sql: ${index === 0 ? 'select 1' : `from s${index - 1}`} }`,
  );
  const space = new Workspace(`stages:\n${stages.reverse().join('\n')}`);
  expect((await space.json('plan', 'p')).stages.at(-1).name).toBe('s9999');
});

describe('show and query', () => {
  const TYPES = `stages:
  a:
    sql: select 1 as small, 9007199254740993 as big, 1.50 as price, date '2021-02-01' as day, null as nothing, 'x' || chr(27) || '[2J' || chr(155) as text
  many: { sql: "select range as x, repeat('word ', 40) as words from range(300000)" }`;

  test('JSON keeps numbers as numbers unless digits would be lost, and no format lets control characters reach a terminal', async () => {
    const space = new Workspace(TYPES);
    await space.go({ only: 'a' });
    expect(await space.rows('p', 'a')).toEqual([
      { small: 1, big: '9007199254740993', price: 1.5, day: '2021-02-01', nothing: null, text: 'x\x1b[2J\x9b' },
    ]);
    for (const format of ['table', 'json'])
      expect((await space.cairn('show', 'p', 'a', '--format', format)).stdout).toContain('x\\u001b[2J\\u009b');
  });

  test('only a table is cut; it fits the width and says what was left out; a closed pipe ends quietly', async () => {
    const space = new Workspace(TYPES);
    await space.go();
    space.env = { COLUMNS: '40' };
    const lines = (await space.cairn('query', 'p', 'select * from many where x >= 5')).stdout.trimEnd().split('\n');
    expect([Math.max(...lines.map(({ length }) => length)), lines[2].slice(0, 8), lines.at(-1)]).toEqual([
      40,
      ' 5  word',
      '… 299,975 more rows',
    ]);
    expect(await space.json('query', 'p', 'select x from many where x < 5000')).toHaveLength(5000);
    expect(await space.rows('p', 'many', '--limit', '0')).toEqual([]);
    const piped = spawn(
      'bash',
      [
        '-c',
        'set -o pipefail; "$@" | head -1',
        'bash',
        process.execPath,
        CAIRN,
        'show',
        'p',
        'many',
        '--format',
        'csv',
      ],
      { cwd: space.folder },
    );
    expect(await new Running(piped).ended).toMatchObject({ code: 0, stdout: 'x,words\n', stderr: '' });
  });

  test('a huge cell is cut in a message and in the report', async () => {
    const space = new Workspace(`stages:
  a:
    sql: select repeat('x', 2000000) as x
    show: 1
    checks: [{ name: q, sql: from a, severity: warn }]`);
    await space.go();
    const { stderr } = await space.cairn('query', 'p', 'select x::int from a');
    expect(stderr).toMatch(/^.{0,100}Could not convert string 'x{1,400}…x{1,400}' to INT32/s);
    await space.cairn('report', 'p', '--out', 'r.html');
    expect(space.read('r.html').match(/<td>x+.?/g)).toEqual(Array(2).fill(expect.stringMatching(/^<td>x{1,2000}…$/)));
  });

  test("a query sees folded stages with the last run's parameters, and can't write or read files", async () => {
    const space = new Workspace(SMALL);
    await space.go({ params: { n: 2 } });
    expect(await space.json('query', 'p', 'select max(x) as x, $n as n from view')).toEqual([{ x: 2, n: 2 }]);
    for (const sql of [
      "copy a to 'x.csv'",
      "from read_text('pipelines/p.yaml')",
      'create table t as from a',
      'select y from a',
    ]) {
      expect((await space.cairn('query', 'p', sql)).code).toBe(2);
    }
    expect(space.has('x.csv')).toBe(false);
  });
});

describe('paths', () => {
  test('counts past 2^53 as a string, and limits the listing', async () => {
    const edges = Array.from({ length: 60 }, (_, i) => `j${i}->l${i}->j${i + 1}\r\nj${i} -> r${i} -> j${i + 1}`).join(
      '\r\n',
    );
    const { pathCount, paths, order } = await new Project({ 'e.txt': edges }).json(
      'paths',
      '--edges',
      'e.txt',
      '--from',
      'j0',
      '--to',
      'j60',
    );
    expect([pathCount, paths.length, order.length]).toEqual([String(2n ** 60n), 100, 181]);
  });

  test("answers for a pipeline, and points at a line that isn't an edge", async () => {
    const space = new Workspace(SMALL, { 'e.txt': 'a->b\nb-c' });
    expect(await space.json('paths', 'p', '--from', 'view', '--to', 'end')).toEqual({
      order: ['view', 'end'],
      pathCount: 1,
      paths: [['view', 'end']],
    });
    expect(await space.cairn('paths', '--edges', 'e.txt')).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('e.txt:2:1'),
    });
  });

  describeRealData('on real tasks', () => {
    test('73 to 36 has three paths and needs ten tasks', async () => {
      const { order, pathCount, paths } = await new Project().json(
        'paths',
        '--edges',
        realData('data/poi/relations.txt'),
        '--from',
        '73',
        '--to',
        '36',
      );
      expect([order.map(Number).sort((a, b) => a - b), pathCount, paths.length]).toEqual([
        [20, 21, 36, 56, 73, 94, 97, 100, 102, 112],
        3,
        3,
      ]);
    });
  });
});

describe('init', () => {
  test('makes a project that runs, and overwrites nothing', async () => {
    const project = new Project();
    expect((await project.cairn('init')).stdout).toContain('cairn run hello');
    expect(ran(await project.run('hello')).length).toBeGreaterThan(1);
    expect((await project.cairn('init')).code).toBe(0);
    project.write({ 'pipelines/hello.yaml': 'mine' });
    expect([(await project.cairn('init')).code, project.read('pipelines/hello.yaml')]).toEqual([2, 'mine']);
    expect((await project.cairn('init', '--example', 'taxy')).stderr).toContain('Did you mean "taxi"?');
  });
});

test.skipIf(process.platform !== 'linux' || !findTool('the test of live lines', 'script'))(
  'in a terminal, a running stage has a live line with a bar',
  () => {
    const space = new Workspace(
      'stages:\n  slow: { sql: select sum(hash(range)) from range(10000000000000), timeout: 1s }',
    );
    const command = `'${process.execPath}' '${CAIRN}' run p; true`;
    const screen = execFileSync('script', ['-qec', command, '/dev/null'], {
      cwd: space.folder,
      env: { ...process.env, TERM: 'xterm', NO_COLOR: '1' },
    }).toString();
    expect(screen).toMatch(/slow +[█░]{20} .*\d+ ms {2}no checkpoint yet/);
    expect(screen.slice(screen.lastIndexOf('\x1b[J'))).toMatch(/✗ slow +failed/);
  },
);

test.each([
  [['run', 'p', '--bogus'], "unknown option '--bogus'"],
  [['run', 'p', '--store', 'pipelines/p.yaml'], "can't be the store: it isn't a folder"],
  [['query', 'p', 'show tables'], '`cairn list` shows the stages'],
])('%j is refused, with a document under --json', async (args, message) => {
  const { code, stdout } = await new Workspace(SMALL).cairn(...args, '--json');
  expect([code, JSON.parse(stdout)]).toMatchObject([
    2,
    { status: 'refused', errors: [{ message: expect.stringContaining(message) }] },
  ]);
});
