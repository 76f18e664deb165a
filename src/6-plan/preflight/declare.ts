import { join } from 'node:path';
import type { Workshop } from '../../2-engine/duckdb/lazy-engine.js';
import { parquetScan, requireStorable, writeParquet } from '../../2-engine/duckdb/parquet.js';
import { declareColumns } from '../../2-engine/stage-api/host.js';
import type { Column, DeclaredColumns, SourceFile, Sql } from '../../2-engine/stage-api/types.js';
import { bindInputs, bindQuery, runnable, runStatements, type Scanner } from '../../3-pipeline/bind/query.js';
import type { Stage } from '../../3-pipeline/types.js';
import { scanNothing } from '../../4-store/scan/scan.js';
import { loadKind, parseOptions } from '../../5-adapters/actions/kinds/load.js';
import { askModule } from '../../5-adapters/actions/module/client.js';

export interface Declaring extends Workshop {
  readonly scratch: string;
  /** Read the sources whole rather than guess. */
  readonly exact: boolean;
  readonly signal?: AbortSignal;
}

const SURVIVES_PARQUET =
  /^(BOOLEAN|U?(TINY|SMALL|BIG)INT|U?INTEGER|FLOAT|DOUBLE|DECIMAL\(.*\)|VARCHAR|DATE|TIMESTAMP)(\[\])*$/;

/** The columns that a stage would write, from empty inputs. It throws what the stage would refuse. */
export async function declare(
  declaring: Declaring,
  stage: Stage,
  scan: Scanner,
  files: readonly SourceFile[],
): Promise<DeclaredColumns> {
  const { pipeline, engine, scratch, exact, signal } = declaring;
  const { action } = stage;
  if (action.type === 'command' || (action.type === 'module' && !action.declaresColumns)) return undefined;
  if (action.type === 'sql' && action.query.dynamicColumns) return undefined;
  const setup =
    action.type === 'sql' ? bindQuery(pipeline, action.query, scan) : bindInputs(pipeline, stage.inputs, scan);
  const inputs = Object.fromEntries(Object.keys(stage.inputs).map((view) => [view, { view }]));

  return engine.withSession(async (sql) => {
    let declared: DeclaredColumns;
    if (action.type === 'module') {
      declared = (await askModule(action, { type: 'declare', setup, inputs, threads: 1 }, signal)).columns;
    } else {
      await runStatements(sql, setup);
      if (action.type === 'sql') declared = await sql.describe(runnable(action.query));
      else {
        const kind = await loadKind(action.type === 'read' ? 'read' : action.kind);
        declared = await declareColumns(
          kind,
          { sql, inputs, files, scratch, options: parseOptions(kind, action.options) },
          exact,
        );
      }
    }
    return declared && !('guessed' in declared) && stage.checkpoint ? asStored(sql, declared, scratch) : declared;
  }, signal);
}

/** Some types come back from Parquet as others: an ENUM as text, an array as a list. */
async function asStored(sql: Sql, columns: readonly Column[], scratch: string): Promise<readonly Column[]> {
  if (columns.every(({ type }) => SURVIVES_PARQUET.test(type))) return columns;
  for (const column of columns) requireStorable(column);
  const path = join(scratch, 'cairn-empty.parquet');
  await writeParquet(sql, scanNothing(columns), path);
  return sql.describe(`select * from ${parquetScan(path)}`);
}
