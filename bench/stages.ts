import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Layout } from '../src/4-store/layout.js';
import type { RunResult } from '../src/4-store/run-result.js';
import {
  agree,
  CAIRN,
  cairn,
  coldRun,
  type Finding,
  hasPython,
  inTurn,
  type Measured,
  measure,
  PYTHON,
  STORE,
  skipped,
  spell,
  timesAsFast,
  WORK,
} from './harness.js';

const STAGES = 1000;

/** Nothing to do on a binary tree of stages, after each tool has really run it. */
export async function stages(): Promise<Finding[]> {
  const work = 'nothing to do, 1,000 stages';
  if (!hasPython('snakemake')) return [skipped(work, 'Snakemake')];
  const folder = join(WORK, 'stages');
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  const parents = Array.from({ length: STAGES }, (_, index) => (index === 0 ? undefined : (index - 1) >> 1));
  const pipeline = join(folder, 'tree.yaml');
  writeFileSync(
    pipeline,
    `stages:\n${parents.map((parent, index) => `  s${index}: { sql: ${parent === undefined ? 'select 0 as x' : `select x + 1 as x from s${parent}`} }\n`).join('')}`,
  );
  const rules = parents.map(
    (parent, index) =>
      `rule s${index}:\n${parent === undefined ? '' : `  input: "s${parent}.out"\n`}  output: "s${index}.out"\n  shell: "touch {output}"\n`,
  );
  writeFileSync(
    join(folder, 'Snakefile'),
    `rule all:\n  input: expand("s{i}.out", i=range(${STAGES}))\n${rules.join('')}`,
  );
  measure([PYTHON, '-m', 'snakemake', '--cores', 'all', '--quiet'], { cwd: folder });
  coldRun(pipeline);

  const again = (): Measured => measure([...CAIRN, 'run', pipeline, '--store', STORE], { bare: true });
  const snakemake = (): Measured => measure([PYTHON, '-m', 'snakemake', '--cores', 'all'], { cwd: folder, bare: true });
  const afterEviction = (): Measured => {
    rmSync(new Layout(STORE, 'tree').noopRun);
    return again();
  };
  const pairs = {
    [work]: inTurn(9, again, snakemake),
    'the same, planned afresh': inTurn(3, afterEviction, snakemake),
  };
  const planned = measure([PYTHON, '-m', 'snakemake', '--cores', 'all', '--dry-run'], { cwd: folder }).stdout;
  const runs = JSON.parse(cairn('runs', pipeline, '--limit', '100').stdout) as RunResult[];
  const idle = runs.slice(0, -1).every((run) => run.stages.every(({ status }) => status === 'cached'));
  agree(work, runs.length > 1 && idle && planned.includes('Nothing to be done'));
  return Object.entries(pairs).map(([name, [ours, theirs]]) => ({
    work: name,
    cairn: spell(ours),
    baseline: `Snakemake: ${spell(theirs)}`,
    result: timesAsFast(ours.seconds, theirs.seconds),
  }));
}
