import { basename, join, resolve } from 'node:path';

// A program's language is known only by a suffix, so imports are found by pattern. Naming a file too many costs nothing:
// only those that exist count.

export type Language = 'python' | 'javascript' | 'shell' | 'other';

export const SCRIPT = /\.(py|[cm]?[jt]s|sh|bash|r|rb|p[lm]|jl)$/i;
const JAVASCRIPT_ENDINGS = ['', '.js', '.cjs', '.mjs', '.ts', '.json', '/index.js', '/index.ts'];

export function languageOfFile(file: string, text: string): Language {
  if (/\.py$/i.test(file)) return 'python';
  if (/\.[cm]?[jt]s$/i.test(file)) return 'javascript';
  if (/\.(ba)?sh$/i.test(file)) return 'shell';
  return (/^#!.*/.exec(text)?.[0].split(/\s/) ?? []).map(languageOfProgram).find(Boolean) ?? 'other';
}

export function languageOfProgram(program: string): Language | undefined {
  const name = basename(program);
  if (/^python[\d.]*$/.test(name)) return 'python';
  if (/^(ba|da|z|k)?sh$/.test(name)) return 'shell';
  if (name === 'node') return 'javascript';
  return /^(Rscript|ruby|perl|julia)$/.test(name) ? 'other' : undefined;
}

/** The files that importing `name` may load, from each of `roots`. */
export function pythonFiles(name: string, roots: readonly string[]): string[] {
  const steps = name.split('.').filter(Boolean);
  return roots.flatMap((root) =>
    steps.flatMap((_step, index) => {
      const path = join(root, ...steps.slice(0, index + 1));
      return [`${path}.py`, join(path, '__init__.py')];
    }),
  );
}

export function pythonImports(text: string, folder: string, roots: readonly string[]): string[] {
  const statements = text
    .replace(/\\\r?\n/g, ' ')
    .matchAll(/(?:^|[;:])[ \t]*(?:from[ \t]+(\.*)([\w.]*)[ \t]+)?import[ \t]*(\((?:#[^\n]*\n|[^()#])*\)|[^\n;#]+)/gm);
  return [...statements].flatMap(([, dots = '', module = '', list = '']) => {
    const from = dots === '' ? roots : [resolve(folder, '../'.repeat(dots.length - 1))];
    const names = list
      .replace(/#.*/g, '')
      .split(',')
      .map((item) => /[\w.]+/.exec(item)?.[0] ?? '');
    return names.flatMap((name) => pythonFiles(`${module}.${name}`, from));
  });
}

/** The modules that a script starts in another Python, by a list of arguments or by a line for the shell. */
export function pythonModulesRun(text: string): string[] {
  return [...text.matchAll(/(?:['"]-m['"]\s*,\s*['"]|\bpython[\d.]* (?:-\w+ )*-m )([\w.]+)/g)].map(
    ([, name = '']) => name,
  );
}

export function javascriptImports(text: string, folder: string): string[] {
  return [...text.matchAll(/\b(?:from|import|require)\s*\(?\s*['"](\.[^'"\n]*)['"]/g)].flatMap(([, name = '']) => [
    ...JAVASCRIPT_ENDINGS.map((ending) => resolve(folder, name + ending)),
    resolve(folder, name.replace(/js$/, 'ts')),
  ]);
}

/** Any script that is named in quotes may be sourced or started. Ruby and Perl leave the suffix out. */
export function quotedScripts(text: string, folders: readonly string[]): string[] {
  const names = [
    ...[...text.matchAll(/['"]([^'"\n]+)['"]/g)].flatMap(([, quoted = '']) =>
      [quoted, ...quoted.split(' ')].filter((name) => SCRIPT.test(name)),
    ),
    ...[...text.matchAll(/\brequire(?:_relative)?[ (]+['"]([\w./-]+)['"]/g)].map(([, name]) => `${name}.rb`),
    ...[...text.matchAll(/(?:^|;)\s*use\s+([A-Z][\w:]*)/gm)]
      .map(([, name = '']) => `${name.replaceAll('::', '/')}.pm`)
      .flatMap((name) => [name, `lib/${name}`]),
  ];
  return names.flatMap((name) => folders.map((folder) => join(folder, name)));
}

export const FILE_NAME = /^[\p{L}\w./][\p{L}\w./ -]*\.\d?[A-Za-z]\w{0,7}$/u;
/** Lookarounds, since a quote that ends one text can't be told from one that starts the next. */
const QUOTED_NAME = /(?<=['"])[\p{L}\w./*][\p{L}\w./ *:?=&+-]{0,200}(?=['"])/gu;
/** Quoted words in a row, which may be joined into a path: `"data", "a.csv"` or `"data" / "a.csv"`. */
const QUOTED_PIECES = /(?:['"][\w./-]{1,80}['"]\s*[,/]\s*){1,3}['"][\w./-]{1,80}\.\w{1,8}['"]/g;
/** A bare `*.csv` may be meant for any folder. */
const FOLDER_GLOB = /^[^*]+\/[^/]+$/;
const WRITES = /write|append|dump|save|\.to_|\blogging\./i;
const WRITE_MODE = /['"][wax]b?\+?['"]/;
const READ_CALL = /(?:read|load|scan)[\w.]*\(\s*['"][^'"]+['"]/gi;

/** What a script quotes that looks like a file's name or a glob. Of a line that seems to write, only what it plainly reads. */
export function quotedFiles(text: string): string[] {
  const lines = text
    .split('\n')
    .filter((line) => !/^\s*(#|\/\/)/.test(line))
    .flatMap((line) =>
      WRITES.test(line.replace(/"[^"]*"|'[^']*'/g, '')) || WRITE_MODE.test(line)
        ? (line.match(READ_CALL) ?? [])
        : [line],
    );
  const names = lines.flatMap((line) => [
    ...(line.match(QUOTED_NAME) ?? []).map((name) => fileOfUrl(name) ?? name),
    ...(line.match(QUOTED_PIECES) ?? []).flatMap((run) => {
      const pieces = run.slice(1, -1).split(/['"]\s*[,/]\s*['"]/);
      return pieces.map((_, at) => pieces.slice(at).join('/'));
    }),
  ]);
  return [...new Set(names)].filter((name) =>
    FILE_NAME.test(FOLDER_GLOB.test(name) ? name.replaceAll('*', 'x') : name),
  );
}

/** The file in a database's address, such as `sqlite:///app.db` or `file:app.db?mode=ro`. */
const fileOfUrl = (text: string): string | undefined =>
  /^(?:(?:sqlite|duckdb)[\w+]*:\/\/\/|jdbc:\w+:|file:(?:\/\/)?)([^?]+)/.exec(text)?.[1];

/** The files that a word may name beside other things: `-fa.awk`, `@a.txt`, `a.csv,b.csv`, or a database's address. */
export function filesWithin(word: string): string[] {
  const value = word.replace(/^[\w.-]+=/, '');
  const parts = [fileOfUrl(value) ?? '', value.replace(/^(@|-[A-Za-z])/, ''), ...value.split(',')];
  return [...new Set(parts)].filter((part) => part !== value && FILE_NAME.test(part));
}

/** The words of a shell script, less the files that it writes: those after `>`, `tee` or the `-o` of a few programs. */
export function shellWords(text: string): string[] {
  const words = [
    ...text
      .replace(/(^|\s)#.*/g, '')
      .replace(/"?\$\(dirname [^()]*\)(\/[^\s"]*)"?/g, '$DIR$1')
      .matchAll(
        /(>\s*|(?<=\s)(?:(?:-[oO]|--output)(?<=\b(?:curl|wget|sort)\s[^\n;|&]{0,300})|tee(?: -a)?)[ =]+)?(?:"([^"\n]*)"|'([^'\n]*)'|([^\s;&|()<>"'`=]+))/g,
      ),
  ].map(([, redirect, ...spellings]) => ({ word: spellings.join(''), redirect }));
  const written = new Set(words.filter(({ redirect }) => redirect).map(({ word }) => word));
  return words.map(({ word }) => word).filter((word) => word !== '' && !written.has(word));
}
