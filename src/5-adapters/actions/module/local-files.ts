import { createRequire } from 'node:module';
import { dirname, extname, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { type BuildOptions, build, type Loader, type Metafile, type Plugin } from 'esbuild';
import { digestOf } from '../../../1-base/digest.js';
import { ownPath } from '../../../1-base/installation.js';
import { portablePath } from '../../../1-base/paths.js';
import type { Dependencies } from '../../../3-pipeline/parse/dependencies.js';

/** What is found out about a module as it is bundled. */
export interface CodeScan {
  /** For the key: a digest for each local file, and a version for each package. */
  readonly code: Record<string, string>;
  /** The files that load code in a way that a bundler can't follow. */
  readonly opaque: string[];
}

const LOADERS: Readonly<Record<string, Loader>> = {
  ...{ '.ts': 'ts', '.mts': 'ts', '.cts': 'ts', '.tsx': 'tsx', '.js': 'js', '.mjs': 'js', '.cjs': 'js', '.jsx': 'jsx' },
  ...{ '.json': 'json', '.sql': 'text', '.txt': 'text' },
};
const OPAQUE_LOAD = /\bcreateRequire\b|(?<![\w$.])(?:import|require)\((?!"[^"]*"[),])|\bnew Worker\(/;
/** `import.meta.resolve`, or `import.meta` as a whole. */
const NEEDS_OWN_META = /\bimport\.meta(?:\.resolve\b|(?![.\w]))/;
const OWN_META = 'cairnImportMeta';
const OWN_RESOLVE = 'cairnRequireResolve';

/** The first releases of Node.js 20 lack `with { type: 'json' }`, so the bundler would drop it. */
export const KEPT_SYNTAX = { 'import-attributes': true };

/** Node.js resolves from a file other than the running one only behind a flag. */
export const resolverUrl = (): string =>
  pathToFileURL(createRequire(ownPath('package.json')).resolve('import-meta-resolve')).href;

/** Reads each file once, so that what is hashed is what runs. */
export function localFiles(folder: string, { code, opaque }: CodeScan, dependencies: Dependencies): Plugin {
  return {
    name: 'local-files',
    setup(bundler) {
      bundler.onLoad({ filter: /./, namespace: 'file' }, async ({ path }) => {
        const label = portablePath(folder, path);
        const loader = LOADERS[extname(path)];
        if (!loader)
          return { errors: [{ text: `${label} can't be imported: it is neither code, JSON, SQL nor text` }] };
        const source = { contents: dependencies.text(path), loader };
        const minify = { minifyWhitespace: true, legalComments: 'none', ignoreAnnotations: true } as const;
        // A syntax error is left for the bundler to report, with its place.
        const bare = await compileAlone(path, source, minify).catch(() => undefined);
        code[label] = digestOf(bare ?? source.contents);
        if (bare === undefined || loader === 'json' || loader === 'text') return source;
        if (OPAQUE_LOAD.test(bare)) opaque.push(label);
        // The bundle's `require` is that of the stage's own file.
        const ownResolve = dirname(path) !== folder && /(?<![\w$.])require\.resolve\b/.test(bare);
        if (!ownResolve && !/import\.meta|__(dir|file)name/.test(bare)) return source;
        const ownMeta = NEEDS_OWN_META.test(bare);
        // The bundle runs from a temporary folder, but a file should still find what lies beside it.
        const [here, directory] = [JSON.stringify(path), JSON.stringify(dirname(path))];
        const define = {
          'import.meta.url': JSON.stringify(pathToFileURL(path).href),
          'import.meta.filename': here,
          'import.meta.dirname': directory,
          __filename: here,
          __dirname: directory,
          ...(ownMeta ? { 'import.meta': OWN_META } : {}),
          ...(ownResolve ? { 'require.resolve': OWN_RESOLVE } : {}),
        };
        const contents = await compileAlone(path, source, { define, sourcemap: 'inline', supported: KEPT_SYNTAX });
        const preludes = [
          [OWN_META, () => importMetaOf(path)],
          [OWN_RESOLVE, () => `const ${OWN_RESOLVE} = cairnRequire(${here}).resolve;`],
        ] as const;
        const used = preludes.filter(([name]) => contents.includes(name));
        if (used.length === 0) return { contents, loader: 'js' };
        // A checkpoint from a release that resolved from the bundle's folder must not be reused.
        code[label] = digestOf([...used.map(([name]) => name), bare].join(' '));
        return { contents: used.map(([, declare]) => declare()).join('') + contents, loader: 'js' };
      });
    },
  };
}

/** Declares a file's own `import.meta`, on one line so that the source map still holds. */
function importMetaOf(path: string): string {
  const known = JSON.stringify({ url: pathToFileURL(path).href, filename: path, dirname: dirname(path) });
  const resolver = `import { resolve as cairnResolve } from ${JSON.stringify(resolverUrl())};`;
  return `${resolver} const ${OWN_META} = { ...${known}, resolve: (name) => cairnResolve(String(name), ${OWN_META}.url) };`;
}

/** A build and not a transform, since only a build heeds the file's tsconfig.json. */
async function compileAlone(
  path: string,
  source: { contents: string; loader: Loader },
  options: BuildOptions,
): Promise<string> {
  const given: Plugin = { name: 'given', setup: (bundler) => bundler.onLoad({ filter: /./ }, () => source) };
  const { outputFiles } = await build({
    ...{ entryPoints: [path], absWorkingDir: dirname(path), target: 'node20', write: false, logLevel: 'silent' },
    ...options,
    plugins: [given],
  });
  return outputFiles?.[0]?.text ?? '';
}

/** Where an import leads through an alias or a link, its text doesn't say which file it gets, so the key must. */
export function detours(folder: string, { inputs }: Metafile, code: CodeScan['code']): Record<string, string> {
  const found: Record<string, string> = {};
  for (const [importer, { imports }] of Object.entries(inputs)) {
    for (const { original, path } of imports) {
      if (original === undefined || !(path in code)) continue;
      const spelt = resolve(folder, dirname(importer), original.replace(/\.[cm]?[jt]sx?$/, ''));
      if (!resolve(folder, path).startsWith(spelt)) found[`"${original}" in ${importer}`] = path;
    }
  }
  return found;
}
