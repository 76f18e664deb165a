import { setImmediate as nextTurn } from 'node:timers/promises';
import {
  defineStage,
  type PartitionContext,
  type SourceFile,
  type StageContext,
  StageError,
} from 'cairn-pipelines/stage';
import { unpack } from './archive/index.js';
import { planCsv } from './csv/index.js';
import { reconcile } from './each/reconcile.js';
import type { ReadGuidance } from './guidance.js';
import { planJson } from './json/index.js';
import { type ReadOptions, readOptions } from './options.js';
import { planParquet } from './parquet.js';
import { explainCastError } from './parquet-casts.js';
import { type PartitionColumn, partitionColumns } from './partitions.js';
import { EVERYTHING, type Extent, type Job, type Part, type Plan, type Planner } from './plan.js';
import { allColumns, emptyQuery, unionQuery } from './query.js';
import { Rejects } from './rejects.js';
import { EmptyError, type Format, identify } from './source/format.js';
import type { Summary } from './summary.js';
import { suspicions } from './suspicions.js';
import { lacksNegativeZero } from './values/negative-zero.js';
import { ValueRules } from './values/rules.js';
import { planWorkbook } from './workbook/index.js';
import { inSheetTerms } from './workbook/wording.js';

type Context = StageContext<ReadOptions, never>;
type Look = Plan & { readonly partitions: readonly PartitionColumn[] };

const PLANNERS: Readonly<Record<Format, Planner>> = {
  CSV: planCsv,
  JSON: planJson,
  Parquet: planParquet,
  'a workbook': planWorkbook,
};

const GLANCE: Extent = { files: 16, charactersPerFile: 100_000 };
/** Past this size, the engine starts on a guess while the rest is checked, rather than wait for the check. */
const HEAD_START_BYTES = 16_000_000;

async function open(files: readonly SourceFile[], given: Omit<Job, 'rules'>, glance = false) {
  let job: Job = { ...given, rules: new ValueRules(given.options) };
  const { sources, notes, warnings } = await unpack(files, job, glance);
  const format = await identify(sources, job.options);
  if (given.summarize && sources.length > 1) {
    // A summary is of one file, so the members of one archive are settled among themselves.
    given.summarize({ apart: true });
    job = { ...job, guidance: {}, summarize() {} };
  }
  const look = async (extent: Extent): Promise<Look> => {
    const plan = await PLANNERS[format](sources, job, extent);
    const partitions = partitionColumns(sources, job.rules, true, given.guidance);
    return { ...plan, notes: [...notes, ...plan.notes], warnings: [...warnings, ...(plan.warnings ?? [])], partitions };
  };
  return { format, sources, look, rules: job.rules };
}

const namesOf = ({ columns, partitions }: Look): string[] => allColumns(columns, partitions).map(({ name }) => name);

async function run(context: Context): Promise<void> {
  const { options, sql, scratch, threads, breathe, partition } = context;
  const job = { options, sql, scratch, threads, breathe, guidance: (partition?.guidance ?? {}) as ReadGuidance };
  return partition ? readPartition(context, job, partition) : readFiles(context, job);
}

/** Reads one file of several. It leaves a summary even where it fails, if the other files may mend that. */
async function readPartition(context: Context, given: Omit<Job, 'rules'>, partition: PartitionContext): Promise<void> {
  const { files, options, output } = context;
  const { guidance } = given;
  let summarized = false;
  const summarize = (summary: Summary): void => {
    summarized = true;
    partition.summarize(JSON.stringify(summary));
  };
  const job = { ...given, summarize };
  try {
    await readFiles(context, job);
  } catch (error) {
    if (!(error instanceof StageError)) throw error;
    if (error instanceof EmptyError) {
      summarize({});
      if (!guidance.table?.columns) throw error;
      const folders = partitionColumns(files, new ValueRules(options), true, guidance);
      await output.query(emptyQuery(allColumns(guidance.table.columns, folders)));
      return;
    }
    // Its columns may be in another order than the first file's, so that the types went to the wrong ones.
    if (!summarized && options.columns && options.types && !guidance.table) {
      const untyped = open(files, { ...job, options: { ...options, types: undefined } });
      await untyped.then(({ look }) => look(EVERYTHING)).catch(() => {});
    }
    throw error;
  }
}

async function readFiles(context: Context, job: Omit<Job, 'rules'>): Promise<void> {
  const { files, output, log } = context;
  const { format, sources, look, rules } = await open(files, job);

  const rejects = new Rejects(() => context.attachment('rejected.csv'));
  const isText = format === 'CSV' || format === 'JSON';
  const known = ({ columns, partitions, settled = [] }: Look): { noNegativeZero: boolean } => ({
    noNegativeZero: isText && !job.summarize && partitions.length === 0 && lacksNegativeZero(columns, settled),
  });
  let guess: { query: string; noNegativeZero: boolean; written: Promise<number | undefined> } | undefined;
  const bytes = sources.reduce((total, source) => total + source.bytes, 0);
  if (isText && context.threads > 1 && bytes > HEAD_START_BYTES) {
    const first = await look({ files: Infinity, charactersPerFile: bytes / sources.length / 50 });
    if (first.isDirect && !first.doubt?.someEmpty) {
      const query = unionQuery(await first.parts(rejects), first.columns, first.partitions);
      // If the guess is wrong the engine may fail, and the check then says why.
      guess = { query, ...known(first), written: output.query(query, undefined, known(first)).catch(() => undefined) };
    }
  }

  let plan: Look;
  let parts: readonly Part[];
  let query: string;
  try {
    plan = await look(EVERYTHING);
    // A partition may lack a column that the others have.
    if (!job.summarize) rules.checkNames(namesOf(plan));
    parts = await plan.parts(rejects);
    query = unionQuery(parts, plan.columns, plan.partitions);
  } finally {
    rejects.close();
    await guess?.written;
  }
  const isGuessed = guess?.query === query && (!guess.noNegativeZero || known(plan).noNegativeZero);
  if (guess && !isGuessed) log.debug('later rows differ from the first, so the files are read again');
  const rows =
    (isGuessed ? await guess?.written : undefined) ??
    (await output.query(query, undefined, known(plan)).catch((error) => explainCastError(withNames(error, sources))));
  if (plan.rows !== undefined && rows !== plan.rows) {
    throw new StageError(`${plan.rows} rows were checked, but ${rows} were read`, {
      hint: 'If a file was being written meanwhile, run again.',
    });
  }
  if (plan.notes.length > 0) log.info(`detected ${plan.notes.join('; ')}`);
  for (const warning of plan.warnings ?? []) log.warn(warning);
  const worded = format === 'a workbook' ? inSheetTerms : (message: string): string => message;
  if (rejects.warning) log.warn(worded(rejects.warning));
  for (const { level, message } of suspicions(plan, parts, plan.partitions, job)) log[level](worded(message));
}

/** The engine names a file by its path, which for an unpacked or downloaded one means nothing to the user. */
function withNames(error: unknown, sources: readonly SourceFile[]): unknown {
  if (!(error instanceof Error)) return error;
  for (const { path, name } of sources) error.message = error.message.replaceAll(path, () => name);
  return error;
}

export default defineStage({
  description: 'Reads CSV, JSON, Parquet files or workbooks as one table',
  version: 7,
  inputs: [],
  options: readOptions,
  async columns({ files, options, sql, scratch, exact }) {
    const job = { options, sql, scratch, threads: 1, breathe: pacer(), guidance: {} };
    const { look, sources, rules } = await open(files, job, !exact);
    let plan = await look(exact ? EVERYTHING : GLANCE);
    // The other files' heads tell a misspelt name from a column that comes later. A broken one is left to the run.
    if (plan.doubt?.maybeMore && sources.length > GLANCE.files && rules.unknownName(namesOf(plan)) !== undefined)
      plan = await look({ ...GLANCE, files: Infinity }).catch(() => plan);
    if (!plan.doubt?.maybeMore) rules.checkNames(namesOf(plan));
    const columns = allColumns(plan.columns, plan.partitions);
    return plan.doubt ? { guessed: columns, ...plan.doubt } : columns;
  },
  reconcile,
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
