import { identifier } from '../../2-engine/duckdb/quote.js';
import { withVariables } from '../../2-engine/sql/tokens.js';
import type { Params, Sql } from '../../2-engine/stage-api/types.js';
import { reachOf, stageNamed } from '../structure.js';
import type { Inputs, Pipeline, Query } from '../types.js';

/** A step of setting up a connection. It is JSON, so that a user's stage can take it to its own process. */
export interface Statement {
  readonly sql: string;
  readonly params?: Params;
}

/** Gives the query for a stored stage. `direct` is false where a folded stage is what reads it. */
export type Scanner = (stage: string, direct: boolean) => string;

/** Makes each input a view of its name, with the SQL of stages that have no checkpoint folded in. */
export function bindInputs(pipeline: Pick<Pipeline, 'stages'>, inputs: Inputs, scan: Scanner): Statement[] {
  const view = (name: string, query: string): Statement => ({
    sql: `create temp view ${identifier(name)} as ${query}`,
  });
  // No stage or input can have such a name, so a folded stage's tables never collide with the reader's.
  const hidden = (stage: string): string => `cairn:${stage}`;
  const fromHidden = (stage: string): string => `select * from ${identifier(hidden(stage))}`;

  const isFolded = (stage: string): boolean => !stageNamed(pipeline, stage).checkpoint;
  const { stored, folded } = reachOf(pipeline, Object.values(inputs).filter(isFolded));
  const statements = stored.map((stage) => view(hidden(stage), scan(stage, false)));
  for (const { name, action } of folded.length > 0 ? pipeline.stages.filter((stage) => folded.includes(stage)) : []) {
    if (action.type !== 'sql') continue;
    const tables = action.query.reads.map((stage) => `${identifier(stage)} as not materialized (${fromHidden(stage)})`);
    const prefix = tables.length > 0 ? `with ${tables.join(', ')} ` : '';
    statements.push(
      ...bindParams(action.query),
      view(hidden(name), `${prefix}select * from (\n${runnable(action.query)}\n)`),
    );
  }
  for (const [input, stage] of Object.entries(inputs))
    statements.push(view(input, isFolded(stage) ? fromHidden(stage) : scan(stage, true)));
  return statements;
}

type Needs = Pick<Query, 'reads' | 'params'>;

/** All that some queries need on their connection: their tables and their parameters. */
export function bindQuery(
  pipeline: Pick<Pipeline, 'stages'>,
  query: Needs | readonly Needs[],
  scan: Scanner,
): Statement[] {
  const queries = [query].flat();
  return [
    ...bindInputs(
      pipeline,
      Object.fromEntries(queries.flatMap(({ reads }) => reads).map((stage) => [stage, stage])),
      scan,
    ),
    ...queries.flatMap(bindParams),
  ];
}

function bindParams({ params }: Needs): Statement[] {
  return Object.entries(params).map(([name, { value, date }]) => ({
    sql: `set variable ${identifier(name)} = $value${date ? `::date${Array.isArray(value) ? '[]' : ''}` : ''}`,
    params: { value },
  }));
}

/** The text of a query for a connection that `bindQuery` has set up. */
export function runnable({ text, params = {} }: Pick<Query, 'text'> & Partial<Pick<Query, 'params'>>): string {
  const empty = Object.entries(params).flatMap(([name, { value }]) =>
    Array.isArray(value) && value.length === 0 ? [name] : [],
  );
  return withVariables(text, empty).text;
}

export async function runStatements(sql: Sql, statements: readonly Statement[]): Promise<void> {
  for (const statement of statements) await sql.run(statement.sql, statement.params);
}
