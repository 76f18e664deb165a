import type { Digest } from '../../1-base/digest.js';
import { namedFiles } from '../../4-store/outputs.js';
import type { Table } from '../../4-store/table.js';

export interface FileChange {
  readonly name: string;
  readonly change: 'added' | 'removed' | 'changed';
}

/** How two results of a file or folder output differ, by their digests. */
export function fileChanges(before: Table, after: Table): FileChange[] {
  const [was, is] = [digestsOf(before), digestsOf(after)];
  return [...new Set([...is.keys(), ...was.keys()])]
    .filter((name) => was.get(name) !== is.get(name))
    .map((name) => ({ name, change: !was.has(name) ? 'added' : is.has(name) ? 'changed' : 'removed' }));
}

function digestsOf(table: Table): Map<string, Digest> {
  return new Map(namedFiles(table).map(({ name, digest }) => [name, digest]));
}
