import type { ActionType } from '../action-type.js';
import { runKind } from '../shared/run-kind.js';
import { type CommandAction, compileCommand } from './compile.js';
import { commandFaults } from './faults.js';
import { runCommand } from './run.js';

/** Any program. What it writes is taken in by the `read` kind. */
export const commandAction: ActionType<CommandAction> = {
  compile: compileCommand,
  preflight: commandFaults,
  async execute(action, context) {
    for (const { files, outputPath } of await runCommand(action, context))
      await runKind('read', action.output, {
        ...context,
        files,
        outputPath,
        outputs: undefined,
        setup: [],
        inputs: {},
      });
  },
};
