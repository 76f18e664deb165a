import { readFileSync } from 'node:fs';
import { defineStage } from 'cairn-pipelines/stage';
import { runKind } from '../../support/run-kind.js';

/** The bytes of a Parquet file that holds the query's result. */
export async function parquet(query: string, setup: string[] = [], settings = '') {
  let bytes = Buffer.alloc(0);
  const kind = defineStage({
    async run({ sql, scratch, output }) {
      for (const statement of setup) await sql.run(statement);
      await sql.run(`copy (${query}) to '${scratch}/made.parquet' (format parquet${settings})`);
      bytes = readFileSync(`${scratch}/made.parquet`);
      await output.query('select 1');
    },
  });
  await runKind(kind, {});
  return bytes;
}
