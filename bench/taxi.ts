import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { writeTaxiTrips } from '../scripts/generate/taxi.js';
import { withReadingSession } from '../src/2-engine/duckdb/lazy-engine.js';
import { parquetScan } from '../src/2-engine/duckdb/parquet.js';
import type { RunResult } from '../src/4-store/run-result.js';
import {
  agree,
  CAIRN,
  cairn,
  coldRun,
  type Finding,
  hasPython,
  input,
  inTurn,
  type Measured,
  measure,
  PYTHON,
  STORE,
  skipped,
  spell,
  timesAsFast,
  timesAsLong,
  WORK,
} from './harness.js';

export const MONTH_ROWS = 6_500_000;
const PANDAS_ROWS = 2_000_000;

export const trips = (rows: number): Promise<string> =>
  input(`trips-${rows}.csv`, (path) => writeTaxiTrips(path, rows));
const toAggregate = (path: string): string[] => ['taxi', '--to', 'aggregate', '-p', `input=${path}`];
const bare = (job: string, path: string): Measured =>
  measure([process.execPath, 'bench/peers/bare-duckdb.mjs', job, path, WORK]);
const rowsOf = ({ stdout }: Measured, stage: string): number =>
  (JSON.parse(stdout) as RunResult).stages.find(({ name }) => name === stage)?.rows ?? 0;

export function contentOf(path: string): Promise<string> {
  return withReadingSession(async (sql) =>
    String((await sql.rows(`select count(*) || ' ' || sum(hash(t)) as c from ${parquetScan(path)} t`))[0]?.c),
  );
}

async function agreeWithBare(stage: string): Promise<void> {
  agree(
    stage,
    (await contentOf(join(STORE, 'taxi', `${stage}.parquet`))) === (await contentOf(join(WORK, `${stage}.parquet`))),
  );
}

export async function cold(): Promise<Finding[]> {
  const path = await trips(MONTH_ROWS);
  const [ours, theirs] = inTurn(
    3,
    () => coldRun(...toAggregate(path)),
    () => bare('taxi', path),
  );
  const again = [...CAIRN, 'run', ...toAggregate(path), '--store', STORE];
  const [idle, node] = inTurn(
    21,
    () => measure(again, { bare: true }),
    () => measure([process.execPath, '-e', '0'], { bare: true }),
  );
  cairn('run', ...toAggregate(path), '-p', 'contamination=0');
  await agreeWithBare('aggregate');
  return [
    {
      work: '`taxi --to aggregate`, cold, 6.5M rows',
      cairn: spell(ours),
      baseline: `bare DuckDB, no forest: ${spell(theirs)}`,
      result: timesAsLong(ours.seconds, theirs.seconds),
    },
    {
      work: 'the same with nothing to do',
      cairn: spell(idle),
      baseline: `\`node -e 0\`: ${spell(node)}`,
      result: timesAsLong(idle.seconds, node.seconds),
    },
  ];
}

export async function read(): Promise<Finding[]> {
  const path = await trips(MONTH_ROWS);
  const reading = (): Measured => coldRun('taxi', '--only', 'trips', '-p', `input=${path}`);
  const [ours, theirs] = inTurn(3, reading, () => bare('read', path));
  await agreeWithBare('trips');
  const chains = cairn('run', 'taxi', '--only', 'tag:chains', '-p', `input=${path}`);
  return [
    {
      work: '`read`, 6.5M rows of CSV',
      cairn: spell(ours),
      baseline: `DuckDB's defaults: ${spell(theirs)}`,
      result: timesAsLong(ours.seconds, theirs.seconds),
    },
    {
      work: 'both chain rankings, 6.5M trips',
      cairn: spell(chains),
      baseline: 'that `read`',
      result: timesAsLong(chains.seconds, ours.seconds),
    },
  ];
}

export async function pandas(): Promise<Finding[]> {
  const work = '`taxi --to aggregate`, cold, 2M rows';
  if (!hasPython('pandas', 'sklearn')) return [skipped(work, 'pandas and scikit-learn')];
  const path = await trips(PANDAS_ROWS);
  const [ours, theirs] = inTurn(
    1,
    () => coldRun(...toAggregate(path)),
    () => measure([PYTHON, 'bench/peers/pandas_taxi.py', path]),
  );
  const { prepared, top } = JSON.parse(theirs.stdout) as { prepared: number; top: number };
  const [first] = JSON.parse(cairn('show', 'taxi', 'aggregate', '--limit', '1').stdout) as { total_amount: number }[];
  // The two forests draw different trees, so they drop slightly different trips.
  agree('pandas', prepared === rowsOf(ours, 'prepare') && Math.abs((first?.total_amount ?? 0) / top - 1) < 0.005);
  return [
    {
      work,
      cairn: spell(ours),
      baseline: `pandas and scikit-learn: ${spell(theirs)}`,
      result: timesAsFast(ours.seconds, theirs.seconds),
    },
  ];
}

export async function large(): Promise<Finding[]> {
  const [month, ten] = [await trips(MONTH_ROWS), await trips(10 * MONTH_ROWS)];
  const [small, big] = inTurn(
    1,
    () => coldRun(...toAggregate(month)),
    () => coldRun(...toAggregate(ten), '--memory', '2GB'),
  );
  agree('rows read', rowsOf(big, 'trips') === 10 * MONTH_ROWS);
  for (const path of [STORE, ten]) rmSync(path, { recursive: true });
  return [
    {
      work: '65M rows, `--memory 2GB`',
      cairn: spell(big),
      baseline: `6.5M rows: ${spell(small)}`,
      result: timesAsLong(big.seconds, small.seconds),
    },
  ];
}
