import { describe, expect, test } from 'vitest';
import { Workspace } from '../support/workspace.js';
import { python } from './support.js';

const FIT = 'def run(data, trees=1):\n    pass\n';
const DATA = 'inputs: { data: t }';

/** Every case is a stage of one pipeline, so that one scan serves them all. */
function pipelineOf(cases: string[][], files = {}) {
  const stages = cases.map(([, rest], n) => `  s${n}: { uses: ./s${n}.py${rest} }\n`).join('');
  const sources = Object.fromEntries(cases.map(([code], n) => [`pipelines/s${n}.py`, code]));
  return new Workspace(`stages:\n  t: { sql: select 1 as x }\n${stages}`, { ...sources, ...files });
}

test('a missing file or interpreter is refused, and so is `python` on another kind of stage', async () => {
  const space = pipelineOf([
    [FIT, ', python: ./none/python'],
    [FIT, ', python: python0'],
  ]);
  space.change('as x }', 'as x, python: python3 }\n  gone: { uses: ./gone.py }');
  const text = await space.refusal();
  for (const expected of [
    'there is no file pipelines/gone.py',
    'there is no interpreter pipelines/none/python',
    'there is no interpreter "python0" on the PATH',
    '"python" goes with uses',
  ])
    expect(text).toContain(expected);
});

describe.skipIf(!python)('before any stage runs', () => {
  test('mistakes are refused with their place', async () => {
    const cases = [
      ['def run(:\n', '', 'pipelines/s0.py:1:9'],
      ['import broken\ndef run(): pass', '', "SyntaxError: 'return' outside function\n  pipelines/broken.py:2:1"],
      ['def run():\n    import absent.part', '', 'there is no module "absent.part"\n  pipelines/s2.py:2:5'],
      ['import pkg.nothing\ndef run(): pass', '', 'there is no module "pkg.nothing"'],
      ['from lazy import a as b\ndef run(): b()', '', 'there is no module "deep"\n  pipelines/lazy.py:3:5'],
      ['import mine.part\ndef run(): pass', '', 'Give the stage env: { PYTHONPATH: ../src }'],
      ['def fit(): pass', ':fti', 'has no function "fti"'],
      [FIT, `, ${DATA}, with: { tres: 2 }`, 'run() takes no option "tres"'],
      [FIT, ', inputs: { date: t }', 'run() takes no input "date"'],
      [FIT, '', 'run() needs "data", which the stage s9 doesn\'t give\n  pipelines/s9.py:1:1'],
      [FIT, `, ${DATA}, outputs: { model: m.pkl }`, 'is never told where to write the output "model"'],
      [FIT, `, ${DATA}, with: { data: 1 }`, '"data" is both an input and an option'],
      ['from pkg import fit as run', `, ${DATA}, with: { depth: 1 }`, 'takes no option "depth"'],
      ['def run(data, /): pass', `, ${DATA}`, 'only by position'],
    ];
    const space = pipelineOf(cases, {
      'pipelines/broken.py': 'x = 1\nreturn x',
      'pipelines/lazy.py': 'def a(): c()\ndef c():\n    import deep\ndef d():\n    import unused',
      'src/mine/part.py': '',
      'pipelines/pkg/__init__.py': 'def fit(data): pass',
    });
    const text = await space.refusal();
    for (const [, , expected] of cases) expect(text).toContain(expected);
    expect(text.match(/^\S/gm)).toHaveLength(cases.length);
  });

  test('what may well work is let through, and none of it is run', async () => {
    const options = `, ${DATA}, with: { anything: 1 }`;
    const space = pipelineOf(
      [
        ['raise SystemExit\ndef run(**options): pass', `${options}, outputs: { m: m.pkl }`],
        ['import functools\n@functools.cache\ndef run(other): pass', options],
        ['from json import dumps as run', options],
        ['from helper import *', options],
        ['import functools\nrun = functools.partial(print)', options],
        ['try:\n    import helper_with_extras\nexcept (OSError, ImportError):\n    pass\ndef run(): pass', ''],
        ['import typing\nif typing.TYPE_CHECKING:\n    import absent\ndef run(): pass', ''],
        ['import sys\nif sys.platform == "win32":\n    import winreg\nasync def run(): pass', ''],
        ['import os, sys\nsys.path.append(os.environ["LIB"])\nimport elsewhere\ndef run(): pass', ''],
        ['def run(gpu=False):\n    if gpu: other()\ndef other():\n    import helper_with_extras', ''],
        ['import os.path\ndef run(): pass\nif __name__ == "__main__":\n    import absent', ''],
      ],
      { 'pipelines/helper.py': '', 'pipelines/helper_with_extras.py': 'import absent' },
    );
    expect((await (await space.load()).check()).faults).toEqual([]);
  });
});
