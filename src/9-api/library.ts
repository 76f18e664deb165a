import { tmpdir } from 'node:os';
import { resolve } from 'node:path';
import { Refusal } from '../1-base/errors.js';
import { parseDuration, parseSize } from '../1-base/text/units.js';
import { LazyEngine, withReadingSession } from '../2-engine/duckdb/lazy-engine.js';
import type { Row } from '../2-engine/stage-api/types.js';
import type { Invocation } from '../3-pipeline/invocation.js';
import { splitTerms } from '../3-pipeline/selection.js';
import type { Overrides, Param } from '../3-pipeline/types.js';
import type { RunEvent, RunResult } from '../4-store/events.js';
import { scanTable } from '../4-store/scan/scan.js';
import type { Table } from '../4-store/table.js';
import { Target } from '../6-plan/loader.js';
import { forecast, type Plan, requireNoFaults } from '../6-plan/plan.js';
import type { CheckReport } from '../6-plan/preflight/index.js';
import { DEFAULT_QUEUE_WAIT, parseQueueUrl } from '../7-run/queue/address.js';
import { resumeRun } from '../7-run/resume.js';
import { type RunRequest, runPipeline } from '../7-run/run.js';
import { Lookup } from '../8-tools/checkpoint-reader.js';

export interface LoadOptions {
  readonly params?: Readonly<Record<string, Param['value']>>;
  /** A name under `config/`, or the path of a config file. */
  readonly config?: string;
  readonly store?: string;
  /** What names and relative paths are seen from. Default: the process's own folder. */
  readonly cwd?: string;
}

type Terms = string | readonly string[];

export interface PlanOptions {
  readonly only?: Terms;
  readonly from?: Terms;
  readonly to?: Terms;
  readonly skip?: Terms;
  readonly force?: boolean;
  readonly sample?: number;
}

export interface ResumeOptions {
  readonly keepGoing?: boolean;
  readonly jobs?: number;
  readonly threads?: number;
  /** Such as `2GB`. */
  readonly memory?: string;
  /** A `redis://` or `rediss://` URL: workers on that queue do the computing. */
  readonly queue?: string;
  /** How long to bear with a queue that has no workers or no connection, such as `2m`. */
  readonly queueWait?: string;
  readonly signal?: AbortSignal;
  readonly onEvent?: (event: RunEvent) => void;
}

export type RunOptions = PlanOptions & ResumeOptions;

/** The options that the library and the command line share, as the runner takes them. */
export function flagsOf(options: RunOptions, overrides: Overrides): Partial<Invocation> {
  const { force, sample, keepGoing, jobs, threads, memory } = options;
  for (const [name, count] of Object.entries({ sample, jobs, threads })) {
    if (count !== undefined && !(Number.isSafeInteger(count) && count > 0))
      throw new Refusal(`${name} must be a whole number above 0, not ${count}`);
  }
  const memoryBytes = memory === undefined ? undefined : parseSize(memory);
  if (memory !== undefined && !(memoryBytes && /[a-z]/i.test(memory)))
    throw new Refusal(`memory must be a size such as 500MB or 2GB, not "${memory}"`);
  const selection = {
    only: splitTerms(options.only),
    from: splitTerms(options.from),
    to: splitTerms(options.to),
    skip: splitTerms(options.skip),
  };
  return { overrides, selection, force, sample, keepGoing, jobs, threads, memoryBytes };
}

function watchOf({
  signal,
  onEvent,
  queue,
  queueWait = DEFAULT_QUEUE_WAIT,
}: ResumeOptions): Pick<RunRequest, 'signal' | 'onEvent' | 'connect'> {
  if (queue === undefined) return { signal, onEvent };
  const address = parseQueueUrl(queue);
  const patienceMs = parseDuration(queueWait);
  if (patienceMs === undefined)
    throw new Refusal(`the wait for the queue must be a duration such as 30s or 5m, not "${queueWait}"`);
  return {
    signal,
    onEvent,
    connect: async (workshop, emit, stop) =>
      (await import('../7-run/queue/executor.js')).QueueExecutor.connect({
        workshop,
        address,
        patienceMs,
        emit,
        signal: stop,
      }),
  };
}

/** A pipeline with its parameters and its store. Each call looks at the files afresh, so it never goes stale. */
export class Workflow {
  /** Use `load`. */
  constructor(
    private readonly target: Target,
    private readonly overrides: Overrides,
  ) {}

  get name(): string {
    return this.target.name;
  }

  /** What would run, and why. */
  async plan(options: PlanOptions = {}): Promise<Plan> {
    const { plan, faults } = await this.forecast(options);
    requireNoFaults(faults);
    return plan;
  }

  /** Finds missing files, unknown columns and wrong types, computing nothing. */
  async check(options: PlanOptions & Pick<ResumeOptions, 'signal'> = {}): Promise<CheckReport> {
    const expected = await this.forecast(options);
    const { pipeline, store } = expected.survey;
    const { checkForecast } = await import('../6-plan/preflight/index.js');
    const engine = new LazyEngine({}, tmpdir());
    const report = await checkForecast({ pipeline, store, engine }, expected, {
      signal: options.signal,
      charts: true,
    }).finally(() => engine.close());
    return { ...report, warnings: [...expected.plan.warnings, ...report.warnings] };
  }

  /** Rejects with a Refusal before any stage runs. A failed or interrupted run is a result, not a rejection. */
  async run(options: RunOptions = {}): Promise<RunResult> {
    const { target } = this;
    const invocation = target.invocation(flagsOf(options, this.overrides));
    return runPipeline({ target, invocation, ...watchOf(options) });
  }

  /** Goes on with the last unfinished run, with its parameters and selection. */
  async resume(options: ResumeOptions = {}): Promise<RunResult> {
    return resumeRun(this.target, flagsOf(options, this.overrides), watchOf(options));
  }

  /** The rows of a stage's checkpoint: the one for this workflow's parameters if it was given any, or else the latest. */
  async read<R = Row>(stage: string, { limit }: { readonly limit?: number } = {}): Promise<R[]> {
    const query = scanTable(await this.tableOf(stage));
    return withReadingSession((sql) =>
      sql.rows<R>(`select * from (${query}) limit $limit`, { limit: limit ?? Number.MAX_SAFE_INTEGER }),
    );
  }

  /** The Parquet files of that checkpoint, for tables too large to read at once. */
  async files(stage: string): Promise<string[]> {
    return (await this.tableOf(stage)).parts.map(({ checkpoint }) => checkpoint.path);
  }

  private async tableOf(stage: string): Promise<Table> {
    const lookup = new Lookup(this.target, this.target.invocation({ overrides: this.overrides }).overrides);
    const table = await lookup.table(stage);
    for (const { message } of lookup.warnings) process.emitWarning(message, 'CairnWarning');
    return table;
  }

  private async forecast(options: PlanOptions): ReturnType<typeof forecast> {
    const invocation = this.target.invocation(flagsOf(options, this.overrides));
    return forecast(await this.target.load(invocation.overrides), this.target.store, invocation);
  }
}

/** Finds a pipeline by its name or its file, and validates it. Rejects with a Refusal that lists its faults. */
export async function load(pipeline: string | undefined, options: LoadOptions = {}): Promise<Workflow> {
  const base = resolve(options.cwd ?? '');
  const overrides = Object.fromEntries(
    Object.entries(options.params ?? {}).map(([name, value]) => [name, { value, base }]),
  );
  const target = await Target.open({ ...options, pipeline, cwd: base });
  await target.load(target.invocation({ overrides }).overrides);
  return new Workflow(target, overrides);
}
