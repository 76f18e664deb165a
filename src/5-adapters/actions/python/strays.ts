import { readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { isInside, portablePath } from '../../../1-base/paths.js';
import { statOf } from '../../../1-base/system/files.js';
import { covers } from '../../../1-base/system/listing.js';
import { listSome } from '../../../1-base/text/nearest.js';
import type { Stage } from '../../../3-pipeline/model/types.js';
import type { FileUse } from './protocol.js';

const MOST_NAMED = 3;

const WARNINGS: Readonly<Record<FileUse[0], (files: string) => string>> = {
  code: (files) =>
    `it loaded ${files}, and an edit there wouldn't rerun the stage: import it, or list it under \`code:\``,
  read: (files) =>
    `it read ${files} by itself, and a change there wouldn't rerun the stage: list it under \`code:\`, or if a stage makes it, under that stage's \`outputs:\` and this one's \`inputs:\``,
  list: (files) =>
    `it looked through ${files} by itself, and a new file there wouldn't rerun the stage: pass it as a \`path\` parameter, or list it under \`code:\``,
  write: (files) =>
    `it wrote ${files} by itself, which a reused checkpoint won't bring back: list it under \`outputs:\`, and write to the path that the \`outputs\` argument gives`,
};

/** Warnings of the files that a function used outside its inputs, its outputs and its key. */
export async function strayWarnings(journal: string, stage: Stage | undefined, project: string): Promise<string[]> {
  if (stage?.cache === false) return [];
  const lines = readFileSync(journal, 'utf8').split('\n').slice(0, -1);
  const useOf = new Map<string, FileUse[0]>();
  // The first use tells most: a file that it wrote and then read is no input, and one that it read first is.
  for (const [use, path] of lines.map((line) => JSON.parse(line) as FileUse))
    if (!useOf.has(path) && statOf(path)) useOf.set(path, use);

  const strays: Record<FileUse[0], string[]> = { code: [], read: [], list: [], write: [] };
  for (const [path, use] of useOf) {
    if (use !== 'write' && (await isKeyed(path, stage))) continue;
    if (use === 'list' && isAccountedFor(path, useOf, stage)) continue;
    // It is kept with the checkpoint, and shown again from any folder.
    strays[use].push(isInside(project, path) ? portablePath(project, path) || '.' : path);
  }
  return (['code', 'read', 'list', 'write'] as const)
    .filter((use) => strays[use].length > 0)
    .map((use) => WARNINGS[use](listSome(strays[use].sort(), MOST_NAMED)));
}

/** A folder needs no warning of its own if its files have one, or if the stage names some of them. */
function isAccountedFor(folder: string, useOf: ReadonlyMap<string, FileUse[0]>, stage: Stage | undefined): boolean {
  const named = (stage?.tracked ?? []).map(({ path }) => path);
  return (
    named.some((path) => isInside(folder, path) || isInside(path.split('**')[0] ?? path, folder)) ||
    [...useOf].some(([path, use]) => (use === 'list' ? path === dirname(folder) : isInside(folder, path)))
  );
}

async function isKeyed(file: string, stage: Stage | undefined): Promise<boolean> {
  for (const { path, ifFile } of stage?.tracked ?? [])
    if ((!ifFile || statOf(path)?.isFile()) && (await covers(path, file))) return true;
  return false;
}
