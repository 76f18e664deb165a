import type { Column, SourceFile, Sql } from 'cairn-pipelines/stage';
import type { ReadGuidance } from './guidance.js';
import type { Limit } from './limit.js';
import type { ReadOptions } from './options.js';
import type { Rejects } from './rejects.js';
import type { Summary } from './summary.js';
import type { ValueRules } from './values/rules.js';
import type { SettledColumn } from './values/settle.js';

/** What every format's reader works with. */
export interface Job {
  readonly options: ReadOptions;
  readonly rules: ValueRules;
  readonly sql: Sql;
  readonly scratch: string;
  readonly threads: number;
  /** What other files have settled, where one file is read as a partition. Otherwise it is empty. */
  readonly guidance: ReadGuidance;
  /** Set for a partition. It takes what the whole file showed, before anything is refused that others may settle. */
  summarize?(summary: Summary): void;
  breathe(): Promise<void>;
}

export interface Source extends SourceFile {
  readonly gzipped: boolean;
  readonly bytes: number;
  readonly limit: Limit;
  /** It was unpacked from Zstandard. */
  readonly zstd?: boolean;
  /** Set where the content is still packed in the file at `path`, so that the engine can't be given that. */
  readonly content?: () => AsyncGenerator<Buffer>;
  /** For a member of an archive: the folders above the archive, and those in it. */
  readonly folders?: readonly string[];
  /** For a workbook that is a zip: the files in it. */
  readonly parts?: readonly Member[];
  /** For a sheet's copy as text: the fields out of quotes had a type, and are spelled as the engine reads them. */
  readonly typed?: boolean;
}

/** A file in a zip. */
export interface Member {
  /** Its path in the archive. It is only ever shown and matched: no file is written by it. */
  readonly name: string;
  /** As the archive states it. `content` never gives more. */
  readonly bytes: number;
  content(): AsyncGenerator<Buffer>;
}

/** How much of the data to look at. */
export interface Extent {
  readonly files: number;
  readonly charactersPerFile: number;
}

export const EVERYTHING: Extent = { files: Infinity, charactersPerFile: Infinity };

/** How the engine reads one file. */
export interface Part {
  readonly file: SourceFile;
  /** The file itself, or a tidied copy. */
  readonly path: string;
  readonly reader: 'read_csv' | 'read_json' | 'read_parquet';
  readonly settings: readonly string[];
  /** Where the file has types of its own. In one scan, the engine would cast each file to those of the first. */
  readonly schema?: string;
  /** An expression for each column that the file has, by its name in lower case. */
  readonly expressions: ReadonlyMap<string, string>;
  /** Where `columns` replaces them: the file's own names. */
  readonly header?: readonly string[];
  /** Where records name their own columns: those that the file has, and whether every record has them. */
  readonly keys?: ReadonlyMap<string, boolean>;
}

/** What a look at the files found, and how to read them. */
export interface Plan {
  readonly columns: readonly Column[];
  /** Set where data that wasn't looked at could change the columns. */
  readonly doubt?: { readonly someEmpty: boolean; readonly maybeMore: boolean };
  /** Whatever was detected that isn't the plain default. */
  readonly notes: readonly string[];
  /** What was settled for the values of text files, nested ones included. */
  readonly settled?: readonly SettledColumn[];
  /** Guesses that the files leave in doubt, each with the option that settles it. */
  readonly warnings?: readonly string[];
  /** The number of rows seen, where they were counted. */
  readonly rows?: number;
  /** The engine can read the rows of every file as they are written, so that `parts` is quick. */
  readonly isDirect?: boolean;
  /** Makes copies of the files that need one. */
  parts(rejects: Rejects): Promise<readonly Part[]>;
}

export type Planner = (sources: readonly Source[], job: Job, extent: Extent) => Promise<Plan>;
