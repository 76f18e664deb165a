import type { Column } from 'cairn-pipelines/stage';
import type { ColumnGuidance, TableGuidance } from '../guidance.js';
import type { SettledColumn } from '../values/settle.js';

/** What a format's files come to together. `files` has an entry for each summary. */
export interface Agreement {
  readonly columns: readonly Column[];
  readonly settled?: readonly SettledColumn[];
  readonly warnings?: readonly string[];
  readonly files: readonly AgreedFile[];
}

export interface AgreedFile {
  readonly columns: readonly (readonly [name: string, ColumnGuidance])[];
  readonly table?: TableGuidance;
  /** Its columns in lower case, and whether every record has them. */
  readonly keys: ReadonlyMap<string, boolean>;
}
