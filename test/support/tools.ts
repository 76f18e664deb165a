import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

/** A program that some tests need. Without it they are skipped, with a note, unless CAIRN_REQUIRE_TOOLS is set. */
export function findTool(purpose: string, ...names: string[]) {
  const folders = (process.env.PATH ?? '').split(delimiter);
  const path = names.flatMap((name) => folders.map((folder) => join(folder, name))).find((each) => existsSync(each));
  return path ?? skip(purpose, names[0]);
}

export const FARES_MODULES = ['pandas', 'sklearn', 'matplotlib'];

/** The interpreter that a Python stage gets by default, if it has pyarrow and these modules. Otherwise as `findTool`. */
export function findPython(purpose: string, ...modules: string[]) {
  const { VIRTUAL_ENV } = process.env;
  const script = `import importlib.util, sys
print(sys.executable, *[name for name in sys.argv[1:] if not importlib.util.find_spec(name)], sep="\\n")`;
  const program = VIRTUAL_ENV ? join(VIRTUAL_ENV, 'bin', 'python') : 'python3';
  const { status, stdout } = spawnSync(program, ['-c', script, 'pyarrow', ...modules], { encoding: 'utf8' });
  if (status !== 0) return skip(purpose, 'python3');
  const [path, missing] = stdout.trim().split('\n');
  return missing ? skip(purpose, `Python's ${missing}`) : path;
}

function skip(purpose: string, missing: string) {
  if (process.env.CAIRN_REQUIRE_TOOLS)
    throw new Error(`${missing} isn't installed, and ${purpose} must not be skipped`);
  process.stderr.write(`Skipping ${purpose}: ${missing} isn't installed.\n`);
  return undefined;
}
