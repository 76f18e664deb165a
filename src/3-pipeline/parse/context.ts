import type { Action, Identity, Inputs, TrackedPath, YamlPath } from '../types.js';
import type { Dependencies } from './dependencies.js';
import type { Faults } from './faults.js';
import type { Queries } from './queries.js';
import type { StageEntry } from './schema.js';
import type { Substituter } from './substitute.js';

/** What the parts of the compiler share. */
export interface CompileContext {
  readonly faults: Faults;
  readonly substitute: Substituter;
  readonly queries: Queries;
  readonly dependencies: Dependencies;
  /** Adds a warning that a stage's key may miss something, unless the stage has `code:` or is never reused. */
  warnOfUnkeyed(draft: Draft, message: string, at: YamlPath): void;
  readonly stageNames: ReadonlySet<string>;
  /** Only the graph is wanted: no kind is loaded, and no option checked. */
  readonly structureOnly: boolean;
}

/** One stage as it was written. */
export interface Draft {
  readonly name: string;
  readonly entry: StageEntry;
  readonly path: YamlPath;
}

/** What a stage does. */
export interface Work {
  readonly action: Action;
  readonly identity: Identity;
  readonly inputs: Inputs;
  readonly tracked: readonly TrackedPath[];
}

export function asList<T>(value: T | readonly T[] | undefined): T[] {
  return value === undefined ? [] : ([value].flat() as T[]);
}
