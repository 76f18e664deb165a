import { readdirSync } from 'node:fs';
import { createServer, type Socket } from 'node:net';
import { describe, expect, onTestFinished, test } from 'vitest';
import { ran, stageOf } from '../support/project.js';
import { freePort, REDIS_SERVER, startRedis } from '../support/redis.js';
import { errorsOf, Workspace } from '../support/workspace.js';
import { python, SAVES, saved } from './support.js';

describe.skipIf(!python)('a Python stage', () => {
  test('gets options, files and variables, under any name and in a package, and its prints go to the log', async () => {
    const space = new Workspace(
      `params: { share: 1.0, count: 1 }
stages:
  a: { uses: ./select.py, with: { given: [1.0, 1, $share, $count, { x: 2e3 }, "1.0", null] }, env: { WHO: é }, ${SAVES} }
  b: { uses: "./pkg/sub/b.py:again", inputs: { file: a.out }, ${SAVES} }`,
      {
        'pipelines/select.py': `import os, select
def run(given, outputs):
    print("hello", os.environ["WHO"], hasattr(select, "select"))
    global left_open
    left_open = open(outputs["out"], "w")
    left_open.write(repr(given))`,
        'pipelines/pkg/__init__.py': 'MARK = "!"',
        'pipelines/pkg/sub/b.py': `from .. import MARK
async def again(**given):
    given["outputs"]["out"].write_text(given["file"].name + MARK)`,
      },
    );
    await space.go();
    expect([saved(space), saved(space, 'b')]).toEqual(["[1.0, 1, 1.0, 1, {'x': 2000.0}, '1.0', None]", 'out.txt!']);
    space.write({ 'config/c.yaml': 'params: { count: 2.0 }' });
    await space.go({ config: 'c' });
    expect(saved(space)).toContain('1.0, 2.0, {');
    expect(space.events).toContainEqual(expect.objectContaining({ level: 'debug', message: 'hello é True' }));
    space.change('[1.0,', '[1,');
    expect(stageOf(await (await space.load()).plan(), 'a').status).toBe('run');
  });

  test('gets a float where -p has one, and may set variables before its libraries load', async () => {
    const space = new Workspace(
      `params: { one: 1, many: [1] }\nstages:\n  a: { uses: ./a.py, with: { given: [$one, $many] }, ${SAVES} }`,
      {
        'pipelines/a.py': `import os, sys
os.environ["OMP_NUM_THREADS"] = "1"
EARLY = "numpy" not in sys.modules
def run(given, outputs): outputs["out"].write_text(f"{given} {EARLY}")`,
      },
    );
    await space.run('p', '-p', 'one=1.0', '-p', 'many=1,2.0');
    expect(saved(space)).toBe('[1.0, [1, 2.0]] True');
    space.edit('pipelines/a.py', '"1"', '"2"');
    await space.run('p', '-p', 'one=1', '-p', 'many=1,2');
    expect(saved(space)).toBe('[1, [1, 2]] True');
  });

  test("fails by itself, with the user's line", async () => {
    const cases = {
      raises: ['', 'ZeroDivisionError: division by zero\n  pipelines/helper.py:2:'],
      exits: ['', 'it called sys.exit(0)\n  pipelines/f.py:5:'],
      crashes: ['', 'f.py was ended by SIGSEGV before it had finished'],
      assumes: [', inputs: { data: t }', 'Call its to_pandas()'],
      strays: ['', "A stage runs in its file's folder"],
      forgets: ['', 'returned nothing where a table is wanted'],
      misnames: [
        ', outputs: [train, test]',
        'didn\'t return the table "test", and returned "tset", which isn\'t under',
      ],
      skips: [`, ${SAVES}`, "the output out (out.txt) wasn't written"],
    };
    const stages = Object.entries(cases).map(([name, [more]]) => `  ${name}: { uses: "./f.py:${name}"${more} }`);
    const space = new Workspace(`stages:\n  t: { sql: select 1 as x }\n${stages.join('\n')}`, {
      'pipelines/helper.py': 'def divide():\n    return 1 / 0',
      'pipelines/f.py': `import os, resource, signal, sys, threading, helper
def raises():
    threading.Thread(target=threading.Event().wait).start(); helper.divide()
def exits():
    sys.exit(0)
def crashes():
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0)); os.kill(os.getpid(), signal.SIGSEGV)
def assumes(data): data.x
def strays(): open("data/x.csv")
def forgets(): pass
def misnames(): return {"train": [], "tset": []}
def skips(outputs): pass`,
    });
    const result = await space.attempt({ keepGoing: true });
    const errors = (name: string) => errorsOf({ stages: [stageOf(result, name)] }).replaceAll(`${space.folder}/`, '');
    for (const [name, [, expected]] of Object.entries(cases)) expect(errors(name)).toContain(expected);
    expect(errors('raises')).toContain('called from pipelines/f.py:3');
    expect(errors('crashes')).toContain('line 7 in crashes');
  });

  test('is ended by Ctrl-C, with its workers, and by a timeout', async () => {
    const space = new Workspace('stages:\n  a: { uses: ./a.py }', {
      'pipelines/a.py': `import os, signal, socket
def run():
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    line = socket.socket(socket.AF_UNIX)
    line.connect("../gate.sock")
    os.fork()
    line.recv(1)`,
    });
    const server = createServer().listen(space.path('gate.sock'));
    onTestFinished(() => void server.close());
    const running = space.start('run', 'p');
    const socket = await new Promise<Socket>((resolve) => server.once('connection', resolve));
    running.child.kill('SIGINT');
    await new Promise((resolve) => socket.on('close', resolve).resume());
    expect((await running.ended).code).toBe(130);
    space.change('./a.py', './a.py, timeout: 0.3');
    expect(errorsOf(await space.attempt())).toContain('timed out');
  });

  const partitioned = () =>
    new Workspace(
      `stages:
  parts: { read: { path: ../in/*.csv, each: file } }
  heads: { uses: ./head.py, inputs: { data: parts }, each: parts }
  all: { uses: "./head.py:same", inputs: { data: heads } }`,
      {
        'in/a.csv': 'x\n1\n2\n3\n',
        'in/b.csv': 'x\n4\n',
        'pipelines/head.py': 'def run(data): return data.to_arrow().slice(0, 2)\ndef same(data): return data.batches()',
      },
    );

  test('runs for each partition, and on a sample', async () => {
    const space = partitioned();
    await space.go();
    expect((await space.table('all')).map(({ x }) => x)).toEqual([1, 2, 4]);
    expect(stageOf(await space.go({ sample: 1, to: 'heads' }), 'heads').rows).toBe(2);
    expect(ran(await space.go())).toEqual([]);
    expect(readdirSync(space.path('pipelines'))).toEqual(['head.py', 'p.yaml']);
  });

  test.skipIf(!REDIS_SERVER)('runs on a worker', async () => {
    const space = partitioned();
    const port = await freePort();
    await startRedis(port);
    const queue = `redis://127.0.0.1:${port}`;
    space.start('worker', '--queue', queue);
    expect(stageOf(await space.run('p', '--queue', queue, '--to', 'heads'), 'heads').rows).toBe(3);
  });
});
