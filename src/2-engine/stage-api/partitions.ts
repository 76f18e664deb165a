import type { Json } from '../../1-base/digest.js';

// For a kind that reads each file as a partition, where one file may settle how another is read.

/** What a file must be told to be read as it would be among the others. It is part of the partition's key. */
export interface Guidance<ColumnGuidance = Json, TableGuidance = Json> {
  /** By the column's name. */
  readonly columns?: Readonly<Record<string, ColumnGuidance>>;
  readonly table?: TableGuidance;
}

export interface PartitionContext {
  /** Empty the first time that a file is read, and whenever the file says enough by itself. */
  readonly guidance: Guidance;
  /**
   * Keeps a short text on what the file showed, also if the stage then fails. It must follow from the file's content
   * and the options alone.
   */
  summarize(summary: string): void;
}

export interface FileSummary {
  readonly name: string;
  readonly summary: string;
}

export interface ReconcileContext<Options> {
  readonly options: Options;
  /** In the order of their names. */
  readonly files: readonly FileSummary[];
  /** No file is left out for having failed. */
  readonly complete: boolean;
}

export interface Reconciled {
  /** By the file's name, for those that need any. */
  readonly guidance: ReadonlyMap<string, Guidance>;
  /** On the files taken together. Notes are shown when the stage runs, and warnings always. */
  readonly notes: readonly string[];
  readonly warnings: readonly string[];
}
