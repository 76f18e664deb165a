import { Refusal } from '../../1-base/errors.js';
import { didYouMean } from '../../1-base/text/nearest.js';
import { identifier } from '../../2-engine/duckdb/quote.js';
import type { Preview } from '../../2-engine/format-table.js';
import { countRows, previewOf } from '../../2-engine/preview.js';
import type { Column, Sql } from '../../2-engine/types.js';
import { columnsOf, scanTable } from '../../4-store/sql/scan.js';
import type { Table } from '../../4-store/table.js';
import { comparable } from './comparable.js';

export interface ColumnChanges {
  readonly added: readonly Column[];
  readonly removed: readonly Column[];
  readonly retyped: readonly { readonly name: string; readonly before: string; readonly after: string }[];
}

export interface RowChanges {
  readonly added: number;
  readonly removed: number;
  /** With a key: the rows that are in both and differ, and how many differ in each column. */
  readonly changed?: number;
  readonly changedColumns?: Readonly<Record<string, number>>;
  readonly examples: { readonly added?: Preview; readonly removed?: Preview; readonly changed?: Preview };
}

const named = <T extends Pick<Column, 'name'>>(columns: readonly T[], { name }: Pick<Column, 'name'>): T | undefined =>
  columns.find((each) => each.name.toLowerCase() === name.toLowerCase());

export function columnChanges(before: Table, after: Table): ColumnChanges {
  const [was, is] = [columnsOf(before), columnsOf(after)];
  return {
    added: is.filter((column) => !named(was, column)),
    removed: was.filter((column) => !named(is, column)),
    retyped: is.flatMap(({ name, type }) => {
      const old = named(was, { name })?.type ?? type;
      return old === type ? [] : [{ name, before: old, after: type }];
    }),
  };
}

/** Compares the rows of two tables on the columns that they share, in the engine. */
export async function rowChanges(
  sql: Sql,
  before: Table,
  after: Table,
  key: readonly string[],
  limit: number,
): Promise<RowChanges> {
  const was = columnsOf(before);
  const shared: { name: string; sides: string[] }[] = [];
  for (const { name, type } of columnsOf(after)) {
    const old = named(was, { name });
    if (!old) continue;
    const sides = await comparable(sql, name, [
      [before, old.type],
      [after, type],
    ]);
    shared.push({ name, sides });
  }
  const keyNames = key.map((name) => {
    const column = named(shared, { name });
    if (column) return column.name;
    throw new Refusal({
      message: `there is no column "${name}" in both checkpoints`,
      hint: didYouMean(
        name,
        shared.map((each) => each.name),
      ),
    });
  });
  if (shared.length === 0)
    return {
      added: await countRows(sql, scanTable(after)),
      removed: await countRows(sql, scanTable(before)),
      examples: {},
    };

  for (const [side, [view, table]] of Object.entries({ old_rows: before, new_rows: after }).entries()) {
    const columns = shared.map(({ name, sides }) => `${sides[side]} as ${identifier(name)}`).join(', ');
    await sql.run(`create temp view ${view} as select ${columns} from (${scanTable(table)})`);
  }
  const names = shared.map(({ name }) => name);
  return keyNames.length > 0 ? byKey(sql, names, [...new Set(keyNames)], limit) : asBags(sql, names, limit);
}

/** A row that was there twice and is now there once counts as one removed. */
async function asBags(sql: Sql, names: readonly string[], limit: number): Promise<RowChanges> {
  const columns = names.map(identifier).join(', ');
  await sql.run(`create temp table surplus as
    select ${columns}, sum("cairn:side") as "cairn:surplus"
    from (select *, 1 as "cairn:side" from new_rows union all select *, -1 from old_rows) group by all having "cairn:surplus" <> 0`);
  const side = async (relation: '>' | '<'): Promise<Preview> => {
    const [row] = await sql.rows<{ n: number | null }>(
      `select sum(abs("cairn:surplus")) as n from surplus where "cairn:surplus" ${relation} 0`,
    );
    return previewOf(
      sql,
      `select ${columns} from surplus where "cairn:surplus" ${relation} 0 order by all`,
      limit,
      row?.n ?? 0,
    );
  };
  const [added, removed] = [await side('>'), await side('<')];
  return { added: added.total, removed: removed.total, examples: { added, removed } };
}

async function byKey(sql: Sql, names: readonly string[], key: readonly string[], limit: number): Promise<RowChanges> {
  const keyColumns = key.map(identifier).join(', ');
  for (const [view, which] of Object.entries({ old_rows: 'earlier', new_rows: 'latest' })) {
    const [repeated] = (
      await previewOf(sql, `select ${keyColumns} from ${view} group by all having count(*) > 1 order by all`, 1, 1)
    ).rows;
    if (repeated)
      throw new Refusal({
        message: `${key.join(', ')} isn't a key: (${repeated.map(String).join(', ')}) repeats in the ${which} checkpoint`,
        hint: 'Add columns to --key, or leave it out.',
      });
  }
  const same = (name: string): string => `n.${identifier(name)} is not distinct from o.${identifier(name)}`;
  const matched = key.map(same).join(' and ');
  const added = await previewOf(
    sql,
    `select n.* from new_rows n anti join old_rows o on ${matched} order by ${keyColumns}`,
    limit,
  );
  const removed = await previewOf(
    sql,
    `select o.* from old_rows o anti join new_rows n on ${matched} order by ${keyColumns}`,
    limit,
  );

  const others = names.filter((name) => !key.includes(name));
  const differing = `new_rows n join old_rows o on ${matched} where not (${[...others.map(same), 'true'].join(' and ')})`;
  const counters = others.map((name, index) => `, count(*) filter (not ${same(name)}) as c${index}`).join('');
  const [counts = {}] = await sql.rows<Record<string, number>>(
    `select count(*) as changed${counters} from ${differing}`,
  );
  const changedColumns = others.flatMap((name, index): [string, number][] =>
    counts[`c${index}`] ? [[name, counts[`c${index}`] ?? 0]] : [],
  );
  const shownKey = key.map((name) => `n.${identifier(name)}`).join(', ');
  const pairs = changedColumns
    .map(
      ([name]) =>
        `, o.${identifier(name)} as ${identifier(`${name} before`)}, n.${identifier(name)} as ${identifier(`${name} after`)}`,
    )
    .join('');
  const changed = await previewOf(
    sql,
    `select ${shownKey}${pairs} from ${differing} order by ${shownKey}`,
    limit,
    counts.changed ?? 0,
  );
  return {
    added: added.total,
    removed: removed.total,
    changed: changed.total,
    changedColumns: Object.fromEntries(changedColumns),
    examples: { added, removed, changed },
  };
}
