import type { ActionType } from '../action-type.js';
import type { PythonAction } from './compile.js';
import { isSnapshotCurrent, type Snapshot } from './snapshot.js';

/** A function in a user's Python file. A run with nothing to do loads only the check of its snapshot. */
export const pythonAction: ActionType<PythonAction, Snapshot> = {
  compile: async (draft, context) => (await import('./compile.js')).compilePython(draft, context),
  execute: async (action, context) => (await import('./execute.js')).executePython(action, context),
  isCodeUnchanged: async (snapshot) => isSnapshotCurrent(snapshot),
  warmUp: async (snapshot, signal) => (await import('./runner.js')).startSpare(snapshot, signal),
};
