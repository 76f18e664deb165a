import { dirname, resolve } from 'node:path';
import { asList } from '../../../1-base/collections.js';
import { LIMITS } from '../../../1-base/limits.js';
import { portablePath } from '../../../1-base/paths.js';
import { realPath, statOf } from '../../../1-base/system/files.js';
import { covers, listFiles } from '../../../1-base/system/listing.js';
import type { TrackedPath } from '../../../3-pipeline/model/types.js';
import type { CompileContext } from '../../../3-pipeline/parse/context.js';
import type { Dependencies } from '../../../3-pipeline/parse/dependencies.js';
import type { ActionDraft } from '../action-type.js';
import { FILE_NAME, languageOfFile } from './script-imports.js';
import { isSystemFile, ScriptScan } from './script-scan.js';

/** With a letter in it, since a bare star is more often SQL's or arithmetic's. */
const NAMED_GLOB = /^(?=.*[*?])(?=.*[A-Za-z])[\w*?./-]+$/;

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
  const scan = new ScriptScan(base);
  scan.followCommand(argv, draft.env);
  const named = argv.map((word) => resolve(base, word));
  const listed = asList(draft.entry.code).map((each) => resolve(base, each));
  const tracked: TrackedPath[] = [];
  // A map's iterator also visits what is added on the way.
  for (const [file, roots] of scan.candidates) {
    const text = scriptText(file, context.dependencies);
    if (text === undefined) continue;
    const label = portablePath(base, file);
    const language = languageOfFile(file, text);
    scan.followText(text, language, label, dirname(file), roots);
    // Python and Node.js import from beside the file that a link leads to.
    const home = dirname(realPath(file));
    if (home !== realPath(dirname(file))) scan.followText(text, language, label, home, [home, ...roots]);
    const isKeyed =
      named.includes(file) || (await Promise.all(listed.map((each) => covers(each, file)))).includes(true);
    if (!isKeyed) tracked.push({ label, path: file, ifFile: true, mayBeWritten: true, at });
  }
  // The command may as well write these, so they can't simply be hashed.
  for (const mention of scan.mentions) {
    for (const path of new Set([base, mention.folder].map((folder) => resolve(folder, mention.word)))) {
      const isKnown = scan.candidates.has(path) || named.includes(path);
      if (!isKnown && (await standsForFiles(path, mention.word, context.dependencies)))
        scan.gaps.add(`${mention.script} names ${mention.word}`);
    }
  }
  for (const gap of scan.gaps) context.warnOfUnkeyed(draft, `${gap}, and an edit there wouldn't rerun the stage`, at);
  return tracked;
}

async function standsForFiles(path: string, word: string, dependencies: Dependencies): Promise<boolean> {
  if (isSystemFile(word)) return false;
  if (statOf(path)?.isFile()) return true;
  if (NAMED_GLOB.test(word)) return (await listFiles([path], 'code').catch(() => undefined)) !== undefined;
  // Noting that it is absent has the pipeline compiled again when it appears.
  return FILE_NAME.test(word) && dependencies.bytesIfAny(path) !== undefined;
}

/** Undefined where there is no such file. Empty for one that is too large to be a script. */
function scriptText(file: string, dependencies: Dependencies): string | undefined {
  if ((statOf(file)?.size ?? 0) > LIMITS.fileBytes) return '';
  const bytes = dependencies.bytesIfAny(file);
  return bytes && new TextDecoder().decode(bytes);
}
