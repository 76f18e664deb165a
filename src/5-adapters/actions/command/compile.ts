import { resolve } from 'node:path';
import { type Json, type JsonObject, sortedByKey } from '../../../1-base/digest.js';
import { statOf } from '../../../1-base/system/files.js';
import { didYouMean } from '../../../1-base/text/nearest.js';
import type { Action, TrackedPath } from '../../../3-pipeline/model/types.js';
import type { CompileContext } from '../../../3-pipeline/parse/context.js';
import type { StageDraft } from '../../../3-pipeline/parse/schema.js';
import { isWholeParam, piecesOf } from '../../../3-pipeline/parse/substitute.js';
import type { CompiledAction } from '../action-type.js';
import { checkReadOptions } from '../kinds/read-options.js';

const COMMAND_VERSION = 1;

/** An argument of a command, in pieces: text, an input's file, or the output's. */
export type Argument = readonly (string | { readonly input: string } | { readonly output: true })[];

export interface CommandAction extends Action {
  readonly argv: readonly Argument[];
  readonly inputFormat: 'parquet' | 'csv';
  /** Options of `read`, for what the program writes. */
  readonly output: JsonObject;
}

export async function compileCommand(
  draft: StageDraft,
  context: CompileContext,
): Promise<CompiledAction<CommandAction>> {
  const { entry, path } = draft;
  const { faults, substitute, stageNames } = context;
  const inputs = new Map(Object.entries(entry.inputs ?? {}));
  const params: Record<string, Json> = {};
  const tracked: TrackedPath[] = [];

  const argv = (entry.command ?? []).flatMap((written, index): Argument[] => {
    const at = [...path, 'command', index];
    let namesPath = false;
    const parts = piecesOf(written).map((piece): Argument[number] | string[] => {
      if (typeof piece === 'string') return piece;
      if (piece.name === 'output') return { output: true };
      if (piece.name.startsWith('inputs.')) {
        const input = piece.name.slice('inputs.'.length);
        if (!inputs.has(input) && stageNames.has(input)) inputs.set(input, input);
        if (!inputs.has(input))
          faults.atValue(
            at,
            `there is no input "${input}"`,
            didYouMean(input, inputs.keys()) ?? 'Name its stage under `inputs:`.',
          );
        return { input };
      }
      const { value = '', type } = substitute.param(piece.name, at) ?? {};
      if (type === 'path') tracked.push({ label: `$${piece.name}`, path: String(value), at });
      else params[piece.name] = value;
      namesPath ||= type === 'path';
      return Array.isArray(value) && isWholeParam(written) ? value.map(String) : String(value);
    });
    const [first] = parts;
    const args: Argument[] = Array.isArray(first) ? first.map((item) => [item]) : [parts.flat()];
    for (const arg of namesPath ? [] : args) {
      if (!arg.every((part) => typeof part === 'string')) continue;
      const text = arg.join('');
      // The program itself is looked up on the PATH unless it has a slash.
      if (index === 0 && !text.includes('/')) continue;
      for (const label of new Set([text, text.replace(/^[\w.-]+=/, '')])) {
        const named = resolve(substitute.base, label);
        tracked.push({ label, path: named, ifFile: true, at });
        // The program may as well write there, so it can't simply be hashed.
        if (label !== '' && statOf(named)?.isDirectory())
          context.warnOfUnkeyed(draft, `${label} is a folder, and an edit in it wouldn't rerun the stage`, at);
      }
    }
    return args;
  });

  if (!argv.flat().some((part) => typeof part === 'object' && 'output' in part)) {
    faults.atKey(
      [...path, 'command'],
      'the command is never told where to write its table',
      'Give it "${output}" as an argument.',
    );
  }
  const inputFormat = entry.input_format ?? 'parquet';
  const given =
    typeof entry.output === 'object' ? { format: 'csv', ...entry.output } : { format: entry.output ?? 'parquet' };
  const output = sortedByKey(substitute.value(given, [...path, 'output']) as JsonObject);
  const readVersion = await checkReadOptions(output, [...path, 'output'], context);
  const definition = { command: entry.command ?? [], input_format: inputFormat, output, read: readVersion };
  return {
    action: { type: 'command', argv, inputFormat, output, optionsKey: 'output' },
    identity: { kind: 'command', version: COMMAND_VERSION, definition, params: sortedByKey(params), code: {} },
    inputs: sortedByKey(Object.fromEntries(inputs)),
    tracked,
  };
}
