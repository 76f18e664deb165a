import type { Json, JsonObject } from '../../../1-base/digest.js';
import type { ActionType, ExecuteContext } from '../action-type.js';
import { declareKind, readTable } from '../shared/run-kind.js';
import { type CommandAction, compileCommand } from './compile.js';
import { readWithInputTypes } from './csv-types.js';
import { commandFaults } from './faults.js';
import { runCommand, type WrittenTable } from './run.js';

/** Any program. What it writes is taken in by the `read` kind. */
export const commandAction: ActionType<CommandAction> = {
  compile: compileCommand,
  preflight: commandFaults,
  async execute(action, context) {
    const tables = await runCommand(action, context);
    for (const [{ files, outputPath }, options] of await withOwnTypes(tables, action.output, context)) {
      const target = { ...context, outputPath };
      const [only] = action.inputFormat === 'csv' && files.length === 1 ? files : [];
      if (!(only && (await readWithInputTypes(only.path, options, target)))) await readTable(files, options, target);
    }
  },
};

/** `output:` serves all of a stage's tables, so each gets the `types` of the columns that it has. `read` refuses the rest. */
async function withOwnTypes(
  tables: readonly WrittenTable[],
  options: JsonObject,
  context: ExecuteContext,
): Promise<[WrittenTable, JsonObject][]> {
  const { types, ...others } = options;
  if (tables.length < 2 || types === undefined) return tables.map((table) => [table, options]);
  const names = new Map<WrittenTable, string[]>();
  for (const table of tables) {
    const declared =
      (await declareKind('read', others, { ...context, ...table, setup: [], inputs: {}, exact: false })) ?? [];
    names.set(
      table,
      ('guessed' in declared ? declared.guessed : declared).map(({ name }) => name.toLowerCase()),
    );
  }
  const all = [...names.values()].flat();
  return [...names].map(([table, own]) => {
    const kept = Object.entries<Json>(Object(types)).filter(
      ([name]) => own.includes(name.toLowerCase()) || !all.includes(name.toLowerCase()),
    );
    return [table, { ...others, types: Object.fromEntries(kept) }];
  });
}
