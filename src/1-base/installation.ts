import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

declare const CAIRN_BUILD: string | undefined;

/** Changes with every change to Cairn's code. Undefined when it runs from source. Never part of a key. */
export const BUILD_ID: string | undefined = typeof CAIRN_BUILD === 'undefined' ? undefined : CAIRN_BUILD;

/** Cairn's own package: one folder up from the bundle in dist/, and two from this file. */
const ROOT = BUILD_ID === undefined ? '../..' : '..';

export function ownPath(...steps: string[]): string {
  return join(dirname(fileURLToPath(import.meta.url)), ROOT, ...steps);
}
