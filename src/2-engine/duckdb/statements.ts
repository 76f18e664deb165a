import type { Params, Sql } from '../types.js';

/** A step of setting up a connection. It is JSON, so that a user's stage can take it to its own process. */
export interface Statement {
  readonly sql: string;
  readonly params?: Params;
}

export async function runStatements(sql: Sql, statements: readonly Statement[]): Promise<void> {
  for (const statement of statements) await sql.run(statement.sql, statement.params);
}
