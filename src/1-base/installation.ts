import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { findUpwards } from './paths.js';

declare const CAIRN_BUILD: string | undefined;

/** Changes with every change to Cairn's code. Undefined when it runs from source. Never part of a key. */
export const BUILD_ID: string | undefined = typeof CAIRN_BUILD === 'undefined' ? undefined : CAIRN_BUILD;

/** A path in Cairn's own package, whether this file runs from src/ or bundled in dist/. */
export function ownPath(...steps: string[]): string {
  const folder = dirname(fileURLToPath(import.meta.url));
  return join(findUpwards(folder, 'package.json') ?? dirname(folder), ...steps);
}
