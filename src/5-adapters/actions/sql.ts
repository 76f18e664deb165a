import { sortedByKey } from '../../1-base/digest.js';
import { writeParquet } from '../../2-engine/duckdb/parquet.js';
import { watchProgress } from '../../2-engine/duckdb/progress.js';
import { normalizeSql } from '../../2-engine/sql/tokens.js';
import { runnable } from '../../3-pipeline/bind/query.js';
import type { Action, Query } from '../../3-pipeline/model/types.js';
import { type ActionType, withInputs } from './action-type.js';

const SQL_VERSION = 1;

interface SqlAction extends Action {
  readonly query: Query;
}

export const sqlAction: ActionType<SqlAction> = {
  async compile({ path }, { queries }) {
    const query = queries.at([...path, 'sql']);
    const params = Object.entries(query.params).map(([name, { value, date }]) => [
      name,
      date ? { date: value } : value,
    ]);
    return {
      action: { type: 'sql', query },
      identity: {
        kind: 'sql',
        version: SQL_VERSION,
        definition: { sql: normalizeSql(query.text) },
        params: sortedByKey(Object.fromEntries(params)),
        code: {},
      },
      inputs: Object.fromEntries(query.reads.map((stage) => [stage, stage])),
      tracked: [],
    };
  },

  async declare({ query }, context) {
    return query.dynamicColumns ? undefined : withInputs(context, (sql) => sql.describe(runnable(query)));
  },

  execute({ query }, context) {
    return withInputs(context, (sql) =>
      watchProgress(sql, context.progress, async () => {
        await writeParquet(sql, runnable(query), context.outputPath);
      }),
    );
  },
};
