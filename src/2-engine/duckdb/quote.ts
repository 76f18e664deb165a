import { sep } from 'node:path';

/** The engine splits a pattern at each backslash, so one in a name is spelt as "none of the other characters". */
const BACKSLASH = '[!]-\x7f\x01-[]';

/** A table's or column's name, quoted for SQL. */
export function identifier(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** A string, quoted for the few places in SQL that take no bound parameter. */
export function literal(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}

/** A path for the engine's `read_*` functions, which would take `[`, `*` and `?` in it for a pattern. */
export function pathLiteral(path: string): string {
  const pattern = path.replace(/[[*?]/g, '[$&]');
  return literal(pattern === path || sep === '\\' ? pattern : pattern.replaceAll('\\', BACKSLASH));
}
