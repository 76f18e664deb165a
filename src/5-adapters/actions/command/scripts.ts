import { delimiter, dirname, extname, isAbsolute, resolve } from 'node:path';
import { asList } from '../../../1-base/collections.js';
import { LIMITS } from '../../../1-base/limits.js';
import { portablePath } from '../../../1-base/paths.js';
import { statOf } from '../../../1-base/system/files.js';
import { covers, listFiles } from '../../../1-base/system/listing.js';
import type { TrackedPath } from '../../../3-pipeline/model/types.js';
import type { CompileContext } from '../../../3-pipeline/parse/context.js';
import type { Dependencies } from '../../../3-pipeline/parse/dependencies.js';
import type { ActionDraft } from '../action-type.js';
import {
  javascriptImports,
  type Language,
  languageOfFile,
  languageOfProgram,
  pythonFiles,
  pythonImports,
  quotedScripts,
  SCRIPT,
  shellWords,
} from './script-imports.js';

const INLINE_FLAG = /^-[a-z]*[ce]$/;
/** They run whatever their own files say. */
const TASK_RUNNER = /^(g?make|just|task|npm|yarn|pnpm|dbt|tox|nox|cargo|go|mvn|gradle)$/;
const CHANGES_IMPORTS = /\bsys\.path\b|\bimport_module\(|\b__import__\(/;

/**
 * The local code that a command runs without naming it as an argument: what a shell's `-c` or Python's `-m` starts, and
 * what any of its scripts imports. Where that can't be followed, the stage gets a warning.
 */
export async function scriptsOf(
  argv: readonly string[],
  draft: ActionDraft,
  context: CompileContext,
): Promise<TrackedPath[]> {
  const { base } = context.substitute;
  const at = [...draft.path, 'command'];
  const warn = (message: string): void =>
    context.warnOfUnkeyed(draft, `${message}, and an edit there wouldn't rerun the stage`, at);
  const foldersOf = (list = ''): string[] =>
    list
      .split(delimiter)
      .filter(Boolean)
      .map((folder) => resolve(base, folder));
  const pythonPath = foldersOf(draft.env?.PYTHONPATH);
  const globs: [name: string, word: string][] = [];
  /** Each file to look at, with the folders that Python imports from while it runs. */
  const candidates = new Map<string, readonly string[]>();
  const add = (files: readonly string[], roots?: readonly string[]): void => {
    for (const file of files) if (!candidates.has(file)) candidates.set(file, roots ?? [dirname(file), ...pythonPath]);
  };

  function followWords(words: readonly string[], folder: string): void {
    for (const [index, word] of words.entries()) {
      const language = words.slice(0, index).map(languageOfProgram).findLast(Boolean);
      const [flag = '', roots] = [words[index - 1], [base, ...pythonPath]];
      const module = language === 'python' ? (flag === '-m' ? word : /^-m(.+)/.exec(word)?.[1]) : undefined;
      if (module !== undefined) add(pythonFiles(`${module}.__main__`, roots), roots);
      else if (language && INLINE_FLAG.test(flag)) followText(word, language, 'the command', base, roots);
      else if (SCRIPT.test(word) || (word.includes('/') && isRunnable(resolve(base, word))))
        add([resolve(base, word), beside(folder, word)]);
    }
  }

  function followText(text: string, language: Language, name: string, folder: string, roots: readonly string[]): void {
    if (language !== 'shell') add(quotedScripts(text, [base, folder]));
    if (language === 'python') {
      add(pythonImports(text, folder, roots), roots);
      if (CHANGES_IMPORTS.test(text)) warn(`${name} may import code from anywhere`);
    } else if (language === 'javascript') add(javascriptImports(text, folder));
    else if (language === 'shell') followShell(text, name, folder);
  }

  function followShell(text: string, name: string, folder: string): void {
    const words = shellWords(text);
    pythonPath.push(...[...text.matchAll(/\bPYTHONPATH=["']?([^\s"';]+)/g)].flatMap(([, list]) => foldersOf(list)));
    followWords(words, folder);
    if (words.includes('cd') && words.includes('-m')) warn(`${name} runs a module from another folder`);
    for (const [, program = ''] of text.matchAll(/(?:^|[;&|(])\s*([\w-]+)/gm)) warnOfTaskRunner(program);
    for (const word of new Set(words)) {
      const path = resolve(base, word);
      if (SCRIPT.test(word) && ![path, beside(folder, word)].some((each) => statOf(each)))
        warn(`${name} runs ${word}, which Cairn can't find`);
      else if (isAbsolute(word)) continue;
      // It may as well write that file, so it can't simply be hashed.
      else if (!candidates.has(path) && statOf(path)?.isFile())
        warn(`${name} names the file ${word} inside a shell script`);
      else if (/[*?]/.test(word) && /^[\w*?./-]*[A-Za-z][\w*?./-]*$/.test(word)) globs.push([name, word]);
    }
  }

  function warnOfTaskRunner(program: string): void {
    if (TASK_RUNNER.test(program)) warn(`${program} runs code that Cairn can't follow`);
  }

  warnOfTaskRunner(argv[0] ?? '');
  followWords(argv, base);
  const named = argv.map((word) => resolve(base, word));
  const listed = asList(draft.entry.code).map((each) => resolve(base, each));
  const tracked: TrackedPath[] = [];
  // A map's iterator also visits what is added on the way.
  for (const [file, roots] of candidates) {
    const text = scriptText(file, context.dependencies);
    if (text === undefined) continue;
    const label = portablePath(base, file);
    followText(text, languageOfFile(file, text), label, dirname(file), roots);
    const isKeyed =
      named.includes(file) || (await Promise.all(listed.map((each) => covers(each, file)))).includes(true);
    if (!isKeyed) tracked.push({ label, path: file, ifFile: true, mayBeWritten: true, at });
  }
  for (const [name, word] of globs)
    if (await listFiles([resolve(base, word)], 'code').catch(() => undefined))
      warn(`${name} names the files ${word} inside a shell script`);
  return tracked;
}

/** A variable at the start of a path most often holds the script's own folder. */
const beside = (folder: string, word: string): string => resolve(folder, word.replace(/^\$(\w+|\{.*\})\//, ''));

/** A program of the project's own, with no suffix to know it by. */
function isRunnable(path: string): boolean {
  const stats = /^\/(usr|bin|sbin|opt)\//.test(path) ? undefined : statOf(path);
  return stats?.isFile() === true && (stats.mode & 0o111) !== 0 && extname(path) === '';
}

/** Undefined where there is no such file. Empty for one that is too large to be a script. */
function scriptText(file: string, dependencies: Dependencies): string | undefined {
  if ((statOf(file)?.size ?? 0) > LIMITS.fileBytes) return '';
  const bytes = dependencies.bytesIfAny(file);
  return bytes && new TextDecoder().decode(bytes);
}
