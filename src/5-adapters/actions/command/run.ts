import { mkdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { CairnError, codeOf } from '../../../1-base/errors.js';
import { runChild } from '../../../1-base/system/child.js';
import { statOf } from '../../../1-base/system/files.js';
import { listFiles, type SourceFile } from '../../../1-base/system/listing.js';
import { writeFormat } from '../../../2-engine/duckdb/formats.js';
import { identifier } from '../../../2-engine/duckdb/quote.js';
import { type ExecuteContext, withInputs } from '../action-type.js';
import type { CommandAction } from './compile.js';

/** Runs a `command` stage's program in the pipeline file's folder, and gives the files that it wrote. */
export async function runCommand(command: CommandAction, context: ExecuteContext): Promise<readonly SourceFile[]> {
  const { pipeline, inputs, scratch, signal, log } = context;
  const folder = join(scratch, 'cairn-command');
  mkdirSync(folder);
  const output = join(folder, `output.${String(command.output.format)}`);
  const paths = new Map<string, string>();
  for (const [index, [name, { view, file }]] of Object.entries(inputs).entries()) {
    const path =
      command.inputFormat === 'parquet' && file !== undefined
        ? file
        : join(folder, `input-${index}.${command.inputFormat}`);
    if (path !== file)
      await withInputs(context, (sql) =>
        writeFormat(sql, `select * from ${identifier(view)}`, path, command.inputFormat, false),
      );
    paths.set(name, path);
  }

  const [program = '', ...args] = command.argv.map((parts) =>
    parts.map((part) => (typeof part === 'string' ? part : 'input' in part ? paths.get(part.input) : output)).join(''),
  );
  const { failure, tail } = await runChild(program, args, {
    cwd: dirname(pipeline.file),
    signal,
    onLine: log.debug,
  }).catch((error: unknown) => {
    const cause = { ENOENT: 'there is no such program', EACCES: "it isn't executable" }[codeOf(error) ?? ''];
    throw cause === undefined ? error : new CairnError(`can't start ${program}: ${cause}`);
  });
  if (failure !== undefined) throw new CairnError({ message: `${program} ${failure}`, detail: tail });
  if (!statOf(output)) throw new CairnError({ message: `${program} ended without writing \${output}`, detail: tail });
  return (await listFiles([output])).files;
}
