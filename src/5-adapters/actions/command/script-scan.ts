import { delimiter, dirname, extname, isAbsolute, resolve } from 'node:path';
import { statOf } from '../../../1-base/system/files.js';
import type { Env } from '../../../3-pipeline/model/types.js';
import {
  FILE_NAME,
  filesWithin,
  javascriptImports,
  type Language,
  languageOfProgram,
  pythonFiles,
  pythonImports,
  pythonModulesRun,
  quotedFiles,
  quotedScripts,
  SCRIPT,
  shellWords,
} from './script-imports.js';

const INLINE_FLAG = /^-[a-z]*[ce]$/;
/** They run whatever their own files say. */
const TASK_RUNNER = /^(g?make|just|task|npm|yarn|pnpm|dbt|tox|nox|cargo|go|mvn|gradle)$/;
const CHANGES_IMPORTS = /\bsys\.path\b|\bimport_module\(|\b__import__\(/;

/** A file or a glob that a script names, and may read or write. */
export interface FileMention {
  readonly script: string;
  readonly word: string;
  /** The script's own folder, from which it may look for the file too. */
  readonly folder: string;
}

/** Gathers what a command's words and scripts refer to. */
export class ScriptScan {
  /** Files that may be code of the command's, each with the folders that Python imports from while it runs. */
  readonly candidates = new Map<string, readonly string[]>();
  readonly mentions: FileMention[] = [];
  /** What can't be followed, in words. */
  readonly gaps = new Set<string>();
  private readonly pythonPath: string[] = [];

  /** `base` is the folder that the command runs in. */
  constructor(private readonly base: string) {}

  followCommand(argv: readonly string[], env: Env = {}): void {
    this.addPythonPath(env.PYTHONPATH);
    this.noteTaskRunner(argv[0]);
    this.followWords(argv, 'the command', this.base);
  }

  followText(text: string, language: Language, script: string, folder: string, roots: readonly string[]): void {
    if (language === 'shell') return void this.followShell(text, script, folder);
    this.add(quotedScripts(text, [this.base, folder]));
    this.mentions.push(...quotedFiles(text).map((word) => ({ script, word, folder })));
    if (language === 'javascript') this.add(javascriptImports(text, folder));
    if (language !== 'python') return;
    this.add(pythonImports(text, folder, roots), roots);
    for (const module of pythonModulesRun(text)) this.addModule(module);
    if (CHANGES_IMPORTS.test(text)) this.gaps.add(`${script} may import code from anywhere`);
  }

  private followWords(words: readonly string[], script: string, folder: string): void {
    const { base } = this;
    const roots = [base, ...this.pythonPath];
    let language: Language | undefined;
    for (const [index, word] of words.entries()) {
      const flag = words[index - 1] ?? '';
      const module =
        language === 'python' ? (/^-[A-Za-z]*m$/.test(flag) ? word : /^-[BEIOSsu]*m(.+)/.exec(word)?.[1]) : undefined;
      if (module !== undefined) this.addModule(module);
      else if (language === 'other' && /^-M\w/.test(word)) this.add(quotedScripts(`use ${word.slice(2)}`, [base]));
      else if (language && INLINE_FLAG.test(flag)) this.followText(word, language, 'the command', base, roots);
      else if (SCRIPT.test(word) || (word.includes('/') && isRunnable(resolve(base, word))))
        this.add([resolve(base, word), beside(folder, word)]);
      this.mentions.push(...filesWithin(word).map((file) => ({ script, word: file, folder: base })));
      language = languageOfProgram(word) ?? language;
    }
  }

  private followShell(text: string, script: string, folder: string): void {
    const words = shellWords(text);
    for (const [, list] of text.matchAll(/\bPYTHONPATH=["']?([^\s"';]+)/g)) this.addPythonPath(list);
    for (const [, program] of text.matchAll(/(?:^|[;&|(])\s*([\w-]+)/gm)) this.noteTaskRunner(program);
    if (words.includes('cd') && words.includes('-m')) this.gaps.add(`${script} runs a module from another folder`);
    this.followWords(words, script, folder);
    for (const word of words) {
      const isLost =
        SCRIPT.test(word) && ![resolve(this.base, word), beside(folder, word)].some((path) => statOf(path));
      if (isLost) this.gaps.add(`${script} runs ${word}, which Cairn can't find`);
      else if (!isAbsolute(word) || FILE_NAME.test(word))
        this.mentions.push({ script, word: word.replace(/^\$DIR\//, ''), folder });
    }
  }

  private add(files: readonly string[], roots?: readonly string[]): void {
    for (const file of files.filter((each) => !this.candidates.has(each)))
      this.candidates.set(file, roots ?? [dirname(file), ...this.pythonPath]);
  }

  private addModule(name: string): void {
    const roots = [this.base, ...this.pythonPath];
    this.add(pythonFiles(`${name}.__main__`, roots), roots);
  }

  private addPythonPath(list = ''): void {
    for (const folder of list.split(delimiter).filter(Boolean)) this.pythonPath.push(resolve(this.base, folder));
  }

  private noteTaskRunner(program = ''): void {
    if (TASK_RUNNER.test(program)) this.gaps.add(`${program} runs code that Cairn can't follow`);
  }
}

/** A variable at the start of a path most often holds the script's own folder. */
const beside = (folder: string, word: string): string => resolve(folder, word.replace(/^\$(\w+|\{.*\})\//, ''));

export const isSystemFile = (path: string): boolean => /^\/(usr|bin|sbin|opt|etc|proc|sys)\//.test(path);

/** A program of the project's own, with no suffix to know it by. */
function isRunnable(path: string): boolean {
  const stats = isSystemFile(path) ? undefined : statOf(path);
  return stats?.isFile() === true && (stats.mode & 0o111) !== 0 && extname(path) === '';
}
