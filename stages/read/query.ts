import { type Column, identifier, literal, pathLiteral } from 'cairn-pipelines/stage';
import type { PartitionColumn } from './partitions.js';
import type { Part } from './plan.js';

/** The files' own columns, then those of their folders that no file has. */
export function allColumns(own: readonly Column[], partitions: readonly PartitionColumn[]): Column[] {
  const names = new Set(own.map(({ name }) => name.toLowerCase()));
  const added = partitions.filter(({ name }) => !names.has(name.toLowerCase()));
  return [...own, ...added.map(({ name, type }) => ({ name, type }))];
}

/** One query for all the files, in their order. Neighbours that are read alike share a scan. */
export function unionQuery(
  parts: readonly Part[],
  own: readonly Column[],
  partitions: readonly PartitionColumn[],
): string {
  const columns = allColumns(own, partitions);
  const byName = new Map(partitions.map((partition) => [partition.name.toLowerCase(), partition]));
  const groups: { key: string; first: Part; members: Part[] }[] = [];
  for (const part of parts) {
    // A file's own column of that name would hide the engine's file_index.
    const alone = partitions.length > 0 && part.expressions.has('file_index') ? part.path : '';
    const key = JSON.stringify([part.settings, part.schema, [...part.expressions], alone]);
    const last = groups.at(-1);
    if (last?.key === key) last.members.push(part);
    else groups.push({ key, first: part, members: [part] });
  }
  const selects = groups.map(({ first, members }) => {
    const list = columns.map(({ name, type }) => {
      const value = first.expressions.get(name.toLowerCase()) ?? folderValue(byName.get(name.toLowerCase()), members);
      return `(${value})::${type} as ${identifier(name)}`;
    });
    const paths = `[${members.map(({ path }) => pathLiteral(path)).join(', ')}]`;
    return `select ${list.join(', ')} from ${first.reader}(${[paths, 'hive_partitioning = false', ...first.settings].join(', ')})`;
  });
  return balancedUnion(selects);
}

export function emptyQuery(columns: readonly Column[]): string {
  return `select ${columns.map(({ name, type }) => `null::${type} as ${identifier(name)}`).join(', ')} limit 0`;
}

function folderValue(partition: PartitionColumn | undefined, members: readonly Part[]): string {
  const values = members.map(({ file }) => partition?.valueOf(file) ?? 'null');
  return new Set(values).size === 1 ? `${values[0]}` : `[${values.join(', ')}][file_index::bigint + 1]`;
}

/** A chain of a thousand unions would pass the engine's limit on depth. */
function balancedUnion(selects: readonly string[]): string {
  if (selects.length <= 1) return selects.join('');
  const half = selects.length >> 1;
  return `(${balancedUnion(selects.slice(0, half))})\nunion all\n(${balancedUnion(selects.slice(half))})`;
}

/** Null in place of any of the markers. The engine makes a join of a long `in` list, which loses the order of the rows. */
export function unlessMarker(text: string, markers: readonly string[]): string {
  return markers.length === 0 ? text : `if(list_contains([${markers.map(literal)}], ${text}), null, ${text})`;
}
