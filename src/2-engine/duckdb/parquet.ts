import { StageError } from '../stage-error.js';
import type { Column, Params, Sql } from '../types.js';
import { identifier, literal, pathLiteral } from './quote.js';
import { nodesOf, type TypeTree, typeTree } from './type-tree.js';

/** Parquet counts an interval's time part in whole milliseconds, in 32 bits. */
const LONGEST_INTERVAL_HOURS = 1193;

/** A FROM item for one Parquet file. Folder names such as `year=2021` on the way to it add no columns. */
export function parquetScan(path: string): string {
  return `read_parquet(${pathLiteral(path)}, hive_partitioning = false)`;
}

/** Writes a query's result as Snappy Parquet with no value changed, and gives the number of rows. */
export async function writeParquet(sql: Sql, query: string, path: string, params?: Params): Promise<number> {
  const columns = (await sql.describe(query, params)).map(losslessColumn).join(', ');
  const [written] = await sql.rows<{ Count: number }>(
    `copy (select ${columns} from (\n${query}\n)) to ${literal(path)}
     (format parquet, compression snappy, use_tmp_file false)`,
    params,
  );
  return written?.Count ?? 0;
}

/** The type that a column has once it is in a checkpoint. The engine itself would write 128-bit integers as doubles. */
function storedType(type: string): string {
  return type.replace(/"(?:[^"]|"")*"|'(?:[^']|'')*'|\bU?HUGEINT\b(?! [A-Z"])/g, (word) =>
    /^["']/.test(word) ? word : 'DECIMAL(38,0)',
  );
}

/** Throws for a type that Parquet has no way to hold. */
export function requireStorable({ name, type }: Column): void {
  for (const node of nodesOf(typeTree(type))) {
    if (node.kind === 'union')
      throw new StageError(`column "${name}" holds a UNION, which Parquet can't`, {
        hint: 'Give each member a column.',
      });
    if (node.kind === 'struct' && node.fields.some((field) => field.name === undefined)) {
      throw new StageError(`column "${name}" holds a struct whose fields have no names, which Parquet needs`, {
        hint: 'Write it as {a: x, b: y}, or cast it to a STRUCT with names.',
      });
    }
  }
}

function losslessColumn({ name, type }: Column): string {
  requireStorable({ name, type });
  const stored = storedType(type);
  const column = identifier(name);
  const value = stored === type ? column : `${column}::${stored}`;
  const lossy = lossyIntervals(column, typeTree(type));
  const complaint = `Parquet can't hold an interval in column ${column} exactly: store epoch(${column}) instead`;
  return `${lossy ? `case when ${lossy} then error(${literal(complaint)}) else ${value} end` : value} as ${column}`;
}

/** A condition that finds an interval which Parquet would change or refuse. Empty where the type has no interval. */
function lossyIntervals(value: string, tree: TypeTree, depth = 0): string {
  const inList = (list: string, item: TypeTree): string => {
    const lossy = lossyIntervals(`item${depth}`, item, depth + 1);
    return lossy && `list_bool_or(list_transform(${list}, lambda item${depth}: ${lossy}))`;
  };
  if (tree.kind === 'plain') {
    const parts = ['year', 'month', 'day', 'hour', 'minute', 'microsecond'].map((part) => `${part}(${value})`);
    return tree.type === 'INTERVAL'
      ? `microsecond(${value}) % 1000 <> 0 or hour(${value}) >= ${LONGEST_INTERVAL_HOURS} or least(${parts.join(', ')}) < 0`
      : '';
  }
  const conditions =
    tree.kind === 'list'
      ? [inList(value, tree.item)]
      : tree.kind === 'map'
        ? [inList(`map_keys(${value})`, tree.key), inList(`map_values(${value})`, tree.value)]
        : tree.fields.map(({ type }, index) =>
            lossyIntervals(`struct_extract_at(${value}, ${index + 1})`, type, depth),
          );
  return conditions.filter(Boolean).join(' or ');
}
