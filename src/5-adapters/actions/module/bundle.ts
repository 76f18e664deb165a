import { realpathSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { dirname, join, resolve, sep } from 'node:path';
import { pathToFileURL } from 'node:url';
import { type BuildFailure, build, type Message, type Metafile, type Plugin } from 'esbuild';
import { sortedByKey } from '../../../1-base/digest.js';
import { type Diagnostic, Refusal } from '../../../1-base/errors.js';
import { ownPath } from '../../../1-base/installation.js';
import { findUpwards } from '../../../1-base/paths.js';
import { readJson } from '../../../1-base/system/files.js';
import type { Dependencies } from '../../../3-pipeline/parse/dependencies.js';
import { type CodeScan, detours, KEPT_SYNTAX, localFiles, resolverUrl } from './local-files.js';

export interface Bundled extends CodeScan {
  /** One ES module with every local import in it. Packages stay outside, by their full paths. */
  readonly bundle: string;
}

const IN_PACKAGE = /^(.*[/\\]node_modules[/\\]((?:@[^/\\]+[/\\])?[^/\\]+))/;
const RESOLVING = Symbol('resolving');

export async function bundleModule(named: string, dependencies: Dependencies): Promise<Bundled> {
  const file = realpathSync(named);
  const folder = dirname(file);
  const scan: CodeScan = { code: {}, opaque: [] };
  const { code, opaque } = scan;
  try {
    // Node.js runs every import, whatever `sideEffects` says.
    const { text, metafile } = await bundleOnce(file, scan, dependencies, 'ignore annotations');
    const keyed = { ...code, ...detours(folder, metafile, code) };
    // A checkpoint from a release that dropped some of these files must not be reused.
    if (Object.keys(code).some((label) => declaresSideEffects(resolve(folder, label)))) {
      const pruned = await bundleOnce(file, { code: {}, opaque: [] }, dependencies, 'heed annotations');
      const dropped = filesRun(metafile).filter((label) => !filesRun(pruned.metafile).includes(label));
      for (const label of dropped) keyed[`side effects of ${label}`] = 'kept';
    }
    return { bundle: text, code: sortedByKey(keyed), opaque: opaque.sort() };
  } catch (error) {
    if (!isBuildFailure(error)) throw error;
    throw new Refusal(error.errors.map((message) => diagnosticOf(message, folder)));
  }
}

async function bundleOnce(
  file: string,
  scan: CodeScan,
  dependencies: Dependencies,
  mode: 'ignore annotations' | 'heed annotations',
): Promise<{ text: string; metafile: Metafile }> {
  const folder = dirname(file);
  const { outputFiles, metafile } = await build({
    ...{ entryPoints: [file], absWorkingDir: folder, outfile: join(folder, 'stage.mjs'), logLevel: 'silent' },
    ...{ bundle: true, format: 'esm', platform: 'node', target: 'node20', mainFields: ['main'], conditions: [] },
    ...{ sourcemap: 'inline', sourcesContent: false, sourceRoot: pathToFileURL(folder + sep).href },
    banner: {
      js: `import { createRequire as cairnRequire } from 'node:module'; const require = cairnRequire(${JSON.stringify(file)});`,
    },
    supported: KEPT_SYNTAX,
    ignoreAnnotations: mode === 'ignore annotations',
    write: false,
    metafile: true,
    plugins: [packagesOutside(scan.code, dependencies), localFiles(folder, scan, dependencies)],
  });
  return { text: outputFiles[0]?.text ?? '', metafile };
}

function declaresSideEffects(path: string): boolean {
  const root = findUpwards(dirname(path), 'package.json');
  return (
    root !== undefined && readJson<{ sideEffects?: unknown }>(join(root, 'package.json'))?.sideEffects !== undefined
  );
}

/** The files of which something is left in the bundle. */
function filesRun({ outputs }: Metafile): string[] {
  return Object.values(outputs).flatMap(({ inputs }) =>
    Object.keys(inputs).filter((label) => inputs[label]?.bytesInOutput),
  );
}

function isBuildFailure(error: unknown): error is BuildFailure {
  return error instanceof Error && 'errors' in error && Array.isArray(error.errors);
}

function diagnosticOf({ text, location }: Message, folder: string): Diagnostic {
  const name = /^Could not resolve "((?:@[^/"]+\/)?[^./"][^/"]*)/.exec(text)?.[1];
  const characters = (bytes: number): number =>
    Buffer.from(location?.lineText ?? '')
      .subarray(0, bytes)
      .toString().length;
  return {
    message: text,
    hint: name === undefined ? undefined : `Install it in your project: npm install ${name}`,
    at: location
      ? {
          file: resolve(folder, location.file),
          line: location.line,
          column: characters(location.column) + 1,
          length: location.length,
          text: location.lineText,
        }
      : undefined,
  };
}

function packagesOutside(code: Record<string, string>, dependencies: Dependencies): Plugin {
  return {
    name: 'packages-outside',
    setup(bundler) {
      bundler.onResolve({ filter: /^[^.]|node_modules/ }, async ({ path, kind, importer, resolveDir, pluginData }) => {
        if (kind === 'entry-point' || pluginData === RESOLVING || isBuiltin(path)) return undefined;
        const outside = (target: string): { path: string; external: true } => ({
          path: kind === 'require-call' ? target : pathToFileURL(target).href,
          external: true,
        });
        // The Cairn that is running, whether or not the project has one installed.
        if (/^cairn-pipelines(\/stage)?$/.test(path)) return { path, namespace: 'cairn' };
        if (path === ownStageApi() || (path.startsWith('file:') && path === resolverUrl()))
          return { path, external: true };
        const found = await bundler.resolve(path, { kind, importer, resolveDir, pluginData: RESOLVING });
        const [, root, name] = IN_PACKAGE.exec(found.path) ?? [];
        // A linked workspace package has no version to go by, so it is bundled and hashed as local code.
        if (root === undefined || name === undefined || importer.startsWith(root + sep)) return undefined;
        const { version } = JSON.parse(dependencies.text(join(root, 'package.json'))) as { version?: string };
        const label = `package ${name.replace(sep, '/')}`;
        code[label] = [...new Set([...(code[label]?.split(' ') ?? []), version ?? 'unversioned'])].sort().join(' ');
        return outside(found.path);
      });
      // Going through a module of its own lets CommonJS code require it too.
      bundler.onLoad({ filter: /./, namespace: 'cairn' }, () => ({
        contents: `export * from ${JSON.stringify(ownStageApi())};`,
      }));
    },
  };
}

const ownStageApi = (): string => pathToFileURL(ownPath('dist', 'stage.js')).href;
