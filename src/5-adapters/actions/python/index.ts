import type { ActionType } from '../action-type.js';
import type { PythonAction } from './compile.js';
import { type Evidence, isEvidenceCurrent } from './evidence.js';

/** A function in a user's Python file. A run with nothing to do loads only the check of its evidence. */
export const pythonAction: ActionType<PythonAction, Evidence> = {
  compile: async (draft, context) => (await import('./compile.js')).compilePython(draft, context),
  execute: async (action, context) => (await import('./execute.js')).executePython(action, context),
  isCodeUnchanged: async (evidence) => isEvidenceCurrent(evidence),
  warmUp: async (evidence, signal) => (await import('./runner.js')).startSpare(evidence, signal),
};
