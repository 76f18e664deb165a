import { join } from 'node:path';
import { Refusal } from '../1-base/errors.js';
import { displayPath } from '../1-base/paths.js';
import { readJson, statOf, writeAtomically } from '../1-base/system/files.js';
import { STORE_MARKER } from './layout.js';
import { STORE_FORMAT } from './records.js';

/** Refuses what a newer Cairn wrote, rather than misreading it. */
export function requireKnownFormat(format: unknown, root: string): void {
  if (typeof format !== 'number' || format <= STORE_FORMAT) return;
  throw new Refusal({
    message: `the store ${displayPath(root)} was written by a newer Cairn: it has format ${format}, and this version reads up to ${STORE_FORMAT}`,
    hint: 'Upgrade Cairn, or use another store with --store.',
  });
}

export function checkStoreFormat(root: string): void {
  if (statOf(root)?.isDirectory() === false)
    throw new Refusal(`${displayPath(root)} can't be the store: it isn't a folder`);
  requireKnownFormat(readJson<{ format?: number }>(join(root, STORE_MARKER))?.format, root);
}

/**
 * Makes a store, or brings one up to this format. All of format 1 is valid in format 2, so only the marker changes, in one
 * step. It comes before the first new record, so that an older Cairn refuses the store rather than collect what it can't read.
 * Gives whether there was anything to do.
 */
export function upgradeStore(root: string): boolean {
  const marker = join(root, STORE_MARKER);
  const { format } = readJson<{ format?: number }>(marker) ?? {};
  requireKnownFormat(format, root);
  if (format !== STORE_FORMAT) writeAtomically(marker, `${JSON.stringify({ format: STORE_FORMAT })}\n`, 'durable');
  return format !== STORE_FORMAT;
}
