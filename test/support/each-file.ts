import { mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { withReadingSession } from '../../src/2-engine/duckdb/lazy-engine.js';
import { parquetScan } from '../../src/2-engine/duckdb/parquet.js';
import { literal } from '../../src/2-engine/duckdb/quote.js';
import read from '../../stages/read/index.js';
import { runKind } from './run-kind.js';
import { Workspace } from './workspace.js';

/** Text by file name. For a Parquet file that isn't empty, the query that gives its rows. */
export type Files = Record<string, string>;

/** A project that reads each file of `in/` as a partition of `raw`, and all of them as `whole`. */
export class EachFile extends Workspace {
  readonly names = new Set<string>();

  constructor(
    readonly options: object = {},
    more = '',
  ) {
    super(`stages:
  raw: { read: ${JSON.stringify({ path: '../in/', each: 'file', ...options })} }
  whole: { sql: select * exclude (_partition) from raw }
${more}`);
  }

  async add(files: Files) {
    for (const [name, content] of Object.entries(files)) {
      const path = this.path('in', name);
      this.names.add(name);
      mkdirSync(dirname(path), { recursive: true });
      if (!name.endsWith('.parquet') || content === '') this.write({ [`in/${name}`]: content });
      else await withReadingSession((sql) => sql.run(`copy (${content}) to ${literal(path)}`));
    }
    return this;
  }

  /** What a plain read of the same files gives. */
  async plain() {
    const files = [...this.names].sort().map((name) => ({ name, path: this.path('in', name) }));
    const { path, warnings } = await runKind(read, { files, options: this.options, threads: 1 });
    return { table: await exactly(path), warnings };
  }

  stored(stage = 'whole') {
    return exactly(this.path(`checkpoints/p/${stage}.parquet`));
  }
}

function exactly(path: string) {
  return withReadingSession(async (sql) => ({
    columns: await sql.describe(`from ${parquetScan(path)}`),
    rows: await sql.rows(`select columns(*)::varchar from ${parquetScan(path)}`),
  }));
}
