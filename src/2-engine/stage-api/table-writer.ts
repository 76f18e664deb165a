import { type Writing, writeResult } from '../duckdb/added-columns.js';
import { RowSpool } from '../duckdb/row-writer.js';
import { StageError } from '../stage-error.js';
import type { Column } from '../types.js';
import type { DeclaredColumns, Output } from './types.js';

/** Writes one of a stage's tables, from a query or from rows. */
export class TableWriter {
  private written = false;
  private spool: RowSpool | undefined;
  private columns: readonly Column[] | undefined;

  /** `known` are the inputs' columns, and `label` is what the user's code calls this table. */
  constructor(
    private readonly writing: Writing,
    private readonly path: string,
    private readonly spoolPath: string,
    private readonly known: readonly Column[],
    private readonly label: string,
  ) {}

  readonly output: Output = {
    query: async (query, params, known) => {
      this.written = false;
      const rows = await writeResult(
        { ...this.writing, noNegativeZero: known?.noNegativeZero },
        query,
        this.path,
        params,
      );
      this.written = true;
      return rows;
    },
    rows: async (rows, columns) => {
      this.spool ??= new RowSpool(this.spoolPath, this.known);
      this.columns ??= columns;
      await this.spool.add(rows);
    },
  };

  /** `declare` gives the columns for rows that came without. Gives whether there is a table. */
  async finish(declare?: () => Promise<DeclaredColumns>): Promise<boolean> {
    const { spool, label } = this;
    if (!spool) return this.written;
    if (this.written)
      throw new StageError(`the stage called both ${label}.query and ${label}.rows, but it gives one table`);
    const declared = this.columns ?? (await declare?.());
    const query = spool.finish(declared && 'guessed' in declared ? declared.guessed : declared);
    await this.output.query(query).catch((error: unknown) => {
      if (error instanceof Error) error.message = spool.withNames(error.message);
      throw error;
    });
    return true;
  }
}
