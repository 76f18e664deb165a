import type { ActionType } from '../action-type.js';
import { readTable } from '../shared/run-kind.js';
import { type CommandAction, compileCommand } from './compile.js';
import { readWithInputTypes } from './csv-types.js';
import { commandFaults } from './faults.js';
import { runCommand } from './run.js';

/** Any program. What it writes is taken in by the `read` kind. */
export const commandAction: ActionType<CommandAction> = {
  compile: compileCommand,
  preflight: commandFaults,
  async execute(action, context) {
    for (const { files, outputPath } of await runCommand(action, context)) {
      const target = { ...context, outputPath };
      const [only] = action.inputFormat === 'csv' && files.length === 1 ? files : [];
      if (!(only && (await readWithInputTypes(only.path, action.output, target))))
        await readTable(files, action.output, target);
    }
  },
};
