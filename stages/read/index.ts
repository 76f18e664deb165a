import { setImmediate as nextTurn } from 'node:timers/promises';
import { defineStage, type SourceFile, type StageContext, StageError } from 'cairn-pipelines/stage';
import { planCsv } from './csv/index.js';
import { planJson } from './json/index.js';
import { type ReadOptions, readOptions } from './options.js';
import { planParquet } from './parquet.js';
import { explainCastError } from './parquet-casts.js';
import { partitionColumns } from './partitions.js';
import { EVERYTHING, type Extent, type Job, type Part, type Plan, type Planner } from './plan.js';
import { allColumns, unionQuery } from './query.js';
import { Rejects } from './rejects.js';
import { type Format, identify } from './source/format.js';
import { suspicions } from './suspicions.js';
import { ValueRules } from './values/rules.js';

const PLANNERS: Readonly<Record<Format, Planner>> = { CSV: planCsv, JSON: planJson, Parquet: planParquet };

const GLANCE: Extent = { files: 16, charactersPerFile: 100_000 };
/** Past this size, the engine starts on a guess while the rest is checked, rather than wait for the check. */
const HEAD_START_BYTES = 16_000_000;

async function open(files: readonly SourceFile[], given: Omit<Job, 'rules'>) {
  const job: Job = { ...given, rules: new ValueRules(given.options) };
  const { format, sources } = await identify(files, job.options);
  const partitions = partitionColumns(files, job.rules);
  const look = async (extent: Extent): Promise<Plan> => {
    const plan = await PLANNERS[format](sources, job, extent);
    if (!plan.doubt?.maybeMore) job.rules.checkNames(allColumns(plan.columns, partitions).map(({ name }) => name));
    return plan;
  };
  return { format, sources, partitions, look };
}

async function run(context: StageContext<ReadOptions, never>): Promise<void> {
  const { files, options, sql, scratch, breathe, output, log } = context;
  const { format, sources, partitions, look } = await open(files, { options, sql, scratch, breathe });

  let guess: { query: string; written: Promise<number | undefined> } | undefined;
  const bytes = sources.reduce((total, source) => total + source.bytes, 0);
  if (format === 'CSV' && context.threads > 1 && bytes > HEAD_START_BYTES) {
    const { direct, columns, doubt } = await look({ files: Infinity, charactersPerFile: bytes / sources.length / 50 });
    if (direct && !doubt?.someEmpty) {
      const query = unionQuery(direct, columns, partitions);
      // If the guess is wrong the engine may fail, and the check then says why.
      guess = { query, written: output.query(query).catch(() => undefined) };
    }
  }

  const rejects = new Rejects(() => context.attachment('rejected.csv'));
  let plan: Plan;
  let parts: readonly Part[];
  let query: string;
  try {
    plan = await look(EVERYTHING);
    parts = await plan.parts(rejects);
    query = unionQuery(parts, plan.columns, partitions);
  } finally {
    rejects.close();
    await guess?.written;
  }
  if (guess && guess.query !== query) log.debug('later rows differ from the first, so the files are read again');
  const rows =
    (guess?.query === query ? await guess.written : undefined) ?? (await output.query(query).catch(explainCastError));
  if (plan.rows !== undefined && rows !== plan.rows) {
    throw new StageError(`${plan.rows} rows were checked, but ${rows} were read`, {
      hint: 'If a file was being written meanwhile, run again.',
    });
  }
  if (plan.notes.length > 0) log.info(`detected ${plan.notes.join('; ')}`);
  for (const warning of plan.warnings ?? []) log.warn(warning);
  if (rejects.warning) log.warn(rejects.warning);
  for (const { level, message } of suspicions(plan, parts, partitions, options)) log[level](message);
}

export default defineStage({
  description: 'Reads CSV, JSON or Parquet files as one table',
  version: 3,
  inputs: [],
  options: readOptions,
  async columns({ files, options, sql, scratch, exact }) {
    const { partitions, look } = await open(files, { options, sql, scratch, breathe: pacer() });
    const plan = await look(exact ? EVERYTHING : GLANCE);
    const columns = allColumns(plan.columns, partitions);
    return plan.doubt ? { guessed: columns, ...plan.doubt } : columns;
  },
  run,
});

/** Lets signal handlers and other work in during a long check, which has no run to breathe with. */
function pacer(): () => Promise<void> {
  let last = performance.now();
  return async () => {
    if (performance.now() - last < 20) return;
    await nextTurn();
    last = performance.now();
  };
}
