import type { StageEntry } from '../../3-pipeline/parse/schema.js';
import { Registry } from '../registry.js';
import type { ActionType } from './action-type.js';
import { PYTHON_USES } from './shared/python-uses.js';

interface Syntax {
  /** The key of a stage that selects it. */
  readonly key: 'read' | 'sql' | 'uses' | 'command';
  /** What messages call such a stage. */
  readonly noun: string;
  /** Among types of one key, the first whose pattern fits that key's value is chosen. */
  readonly pattern?: RegExp;
  /** Of the keys that only some stages have, those that it takes. */
  readonly takes: readonly (keyof StageEntry)[];
}

export const ACTION_TYPES = new Registry<ActionType, Syntax>([
  { type: 'read', key: 'read', noun: 'read', takes: [], load: async () => (await import('./read.js')).readAction },
  { type: 'sql', key: 'sql', noun: 'sql', takes: [], load: async () => (await import('./sql.js')).sqlAction },
  {
    type: 'module',
    key: 'uses',
    pattern: /\.[cm]?[jt]s$/,
    noun: 'a module',
    takes: ['inputs', 'with', 'code', 'outputs', 'env'],
    load: async () => (await import('./module/index.js')).moduleAction,
  },
  {
    type: 'python',
    key: 'uses',
    pattern: PYTHON_USES,
    noun: 'a Python stage',
    takes: ['inputs', 'with', 'code', 'outputs', 'env', 'python'],
    load: async () => (await import('./python/index.js')).pythonAction,
  },
  {
    type: 'kind',
    key: 'uses',
    noun: 'a built-in kind',
    takes: ['inputs', 'with', 'code'],
    load: async () => (await import('./kind.js')).kindAction,
  },
  {
    type: 'command',
    key: 'command',
    noun: 'a command',
    takes: ['inputs', 'code', 'output', 'input_format', 'outputs', 'env'],
    load: async () => (await import('./command/index.js')).commandAction,
  },
]);
