import type { Params } from '../types.js';
import type { Session } from './session.js';

/** A step of setting up a connection. It is JSON, so that a user's stage can take it to its own process. */
export interface Statement {
  readonly sql: string;
  readonly params?: Params;
  /** For a step that would outlast the connection: what takes it back. */
  readonly undo?: string;
}

export async function runStatements(sql: Session, statements: readonly Statement[]): Promise<void> {
  for (const statement of statements) {
    await sql.run(statement.sql, statement.params);
    if (statement.undo !== undefined) sql.runAtClose(statement.undo);
  }
}
