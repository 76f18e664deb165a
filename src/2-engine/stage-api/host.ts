import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { SourceFile } from '../../1-base/system/listing.js';
import { writeParquet } from '../duckdb/parquet.js';
import { identifier } from '../duckdb/quote.js';
import { RowSpool } from '../duckdb/row-writer.js';
import { StageError } from '../stage-error.js';
import type { Column, Sql } from '../types.js';
import type { DeclaredColumns, Input, InputShape, StageContext, StageDefinition, StageLog } from './types.js';

const BREATHE_EVERY_MS = 20;

/** An input that already exists as a view on the stage's connection. */
export interface BoundInput {
  readonly view: string;
  /** Set where one Parquet file is the whole of it. */
  readonly file?: string;
}

/** Where one attempt at a stage writes, and how it is heard and stopped. */
export interface Attempt {
  readonly outputPath: string;
  readonly scratch: string;
  readonly attachmentFolder: string;
  readonly signal: AbortSignal;
  readonly log: StageLog;
  progress(fraction: number): void;
}

/** All that a kind needs from whoever runs it. */
export interface StageHost extends Attempt {
  readonly sql: Sql;
  readonly options: unknown;
  readonly inputs: Readonly<Record<string, BoundInput>>;
  readonly files: readonly SourceFile[];
  readonly threads: number;
}

/** Runs a kind, built in or a user's own, so that its table ends up at `host.outputPath`. */
export async function runDefinition(definition: StageDefinition, host: StageHost): Promise<void> {
  const { sql, options, files, scratch, signal, threads, log, progress } = host;
  const inputs: Record<string, Input> = {};
  for (const [index, [name, bound]] of Object.entries(host.inputs).entries()) {
    inputs[name] = await openInput(sql, bound, join(scratch, `cairn-input-${index}.parquet`));
  }

  let written = false;
  const spooled: { spool?: RowSpool; columns?: readonly Column[] } = {};
  let lastBreath = performance.now();
  const context: StageContext<unknown, string> = {
    ...{ options, inputs, files, sql, scratch, signal, threads, log, progress },
    output: {
      async query(query, params) {
        written = false;
        const rows = await writeParquet(sql, query, host.outputPath, params);
        written = true;
        return rows;
      },
      async rows(rows, columns) {
        spooled.spool ??= new RowSpool(
          join(scratch, 'cairn-rows.jsonl'),
          Object.values(inputs).flatMap((input) => input.columns),
        );
        spooled.columns ??= columns;
        await spooled.spool.add(rows);
      },
    },
    async breathe() {
      if (performance.now() - lastBreath > BREATHE_EVERY_MS) {
        await nextTurn();
        lastBreath = performance.now();
      }
      signal.throwIfAborted();
    },
    attachment(name) {
      if (!/^\w[\w.-]*$/.test(name)) throw new StageError(`"${name}" isn't a plain file name`);
      return join(host.attachmentFolder, name);
    },
  };
  await definition.run(context);
  if (spooled.spool) {
    if (written) throw new StageError('the stage called both output.query and output.rows, but it gives one table');
    const declared = spooled.columns ?? (await declareColumns(definition, host, true));
    await context.output.query(spooled.spool.finish(declared && 'guessed' in declared ? declared.guessed : declared));
  }
  if (!written) {
    throw new StageError('the stage wrote no table', { hint: 'Await output.query(...) or output.rows(...) in run.' });
  }
}

/** Asks a kind for its columns. */
export async function declareColumns(
  definition: StageDefinition,
  { sql, options, files, scratch, inputs: bound }: Pick<StageHost, 'sql' | 'options' | 'files' | 'scratch' | 'inputs'>,
  exact: boolean,
): Promise<DeclaredColumns> {
  const inputs: Record<string, InputShape> = {};
  for (const [name, { view }] of Object.entries(bound)) inputs[name] = await shapeOf(sql, view);
  return definition.columns?.({ options, inputs, files, sql, scratch, exact });
}

async function shapeOf(sql: Sql, view: string): Promise<InputShape> {
  return { table: identifier(view), columns: await sql.describe(`select * from ${identifier(view)}`) };
}

async function openInput(sql: Sql, bound: BoundInput, sparePath: string): Promise<Input> {
  const { table, columns } = await shapeOf(sql, bound.view);
  const everything = `select * from ${table}`;
  let file = bound.file;
  return {
    table,
    columns,
    count: async () => (await sql.rows<{ n: number }>(`select count(*) as n from ${table}`))[0]?.n ?? 0,
    batches: () => sql.batches(everything),
    columnBatches: () => sql.columnBatches(everything),
    numbers: (names) => sql.numbers(`select ${names.map(identifier).join(', ')} from ${table}`),
    async file() {
      if (file === undefined) await writeParquet(sql, everything, sparePath);
      file ??= sparePath;
      return file;
    },
  };
}
