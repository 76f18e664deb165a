import { mkdirSync, readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import type { SourceFile } from '../../src/1-base/system/listing.js';
import { Engine } from '../../src/2-engine/duckdb/engine.js';
import { parquetScan } from '../../src/2-engine/duckdb/parquet.js';
import { identifier } from '../../src/2-engine/duckdb/quote.js';
import { runDefinition } from '../../src/2-engine/stage-api/host.js';
import type { StageDefinition } from '../../src/2-engine/stage-api/types.js';
import type { Row } from '../../src/2-engine/types.js';
import { scratchFolder } from './scratch.js';

export interface KindCall {
  options?: unknown;
  /** A query for each input. */
  inputs?: Record<string, string>;
  files?: (string | SourceFile)[];
  threads?: number;
  signal?: AbortSignal;
}

async function withHost<T>(kind: StageDefinition, call: KindCall, limit: string, work: (host) => Promise<T>) {
  const folder = scratchFolder();
  const [scratch, attachmentFolder] = ['scratch', 'attachments'].map((name) => join(folder, name));
  for (const path of [scratch, attachmentFolder]) mkdirSync(path);
  const engine = await Engine.open({ threads: call.threads });
  const signal = call.signal ?? new AbortController().signal;
  try {
    return await engine.withSession(async (sql) => {
      const inputs = {};
      for (const [name, query] of Object.entries(call.inputs ?? {})) {
        await sql.run(`create temp view ${identifier(name)} as select * from (${query}) ${limit}`);
        inputs[name] = { view: name, table: identifier(name), columns: await sql.describe(query) };
      }
      const files = (call.files ?? []).map((file) =>
        typeof file === 'string' ? { path: file, name: basename(file) } : file,
      );
      const options = kind.options?.parse(call.options ?? {});
      const outputPath = join(folder, 'output.parquet');
      return work({
        sql,
        options,
        inputs,
        files,
        scratch,
        attachmentFolder,
        outputPath,
        signal,
        threads: engine.threads,
      });
    }, signal);
  } finally {
    engine.close();
  }
}

/** Runs one kind on its own, as the runner would. `query` reads its result, for use as another kind's input. */
export function runKind<R = Row>(kind: StageDefinition, call: KindCall) {
  return withHost(kind, call, '', async (host) => {
    const infos: string[] = [];
    const warnings: string[] = [];
    const log = { debug() {}, info: (text) => infos.push(text), warn: (text) => warnings.push(text) };
    await runDefinition(kind, { ...host, log, progress() {} });
    const query = `select * from ${parquetScan(host.outputPath)}`;
    return {
      path: host.outputPath as string,
      query,
      rows: (await host.sql.rows(query)) as R[],
      columns: await host.sql.describe(query),
      infos,
      warnings,
      attachments: readdirSync(host.attachmentFolder).map((name) => join(host.attachmentFolder, name)),
    };
  });
}

/** What a kind declares against empty inputs, as `cairn check` would ask. */
export function declareKind(kind: StageDefinition, call: KindCall & { exact?: boolean }) {
  return withHost(kind, call, 'limit 0', async (host) => kind.columns?.({ ...host, exact: call.exact ?? false }));
}
