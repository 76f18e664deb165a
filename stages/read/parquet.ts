import { type Column, identifier, StageError } from 'cairn-pipelines/stage';
import { followHeader, inGivenOrder } from './column-order.js';
import { guidanceFor } from './guidance.js';
import { distinctNames, wrongColumnCount } from './names.js';
import {
  converted,
  type Holding,
  isNotText,
  mixedZones,
  type StoredColumn,
  typeHolding,
  typesToHold,
} from './parquet-casts.js';
import { geometryLosses } from './parquet-geometry.js';
import { refuseWrappedTimes } from './parquet-int96.js';
import { pathList, scan } from './parquet-scan.js';
import type { Job, Part, Planner, Source } from './plan.js';
import { encryptedError } from './source/format.js';
import { TEXT } from './values/declared.js';
import { count, excerpt, someOf } from './wording.js';

const MOST_DIGITS = 38;
const FIRST_ROWS = 2048;

/** Files with one schema. */
interface Batch {
  readonly sources: Source[];
  /** Each column by its name in the result, in lower case. */
  readonly columns: ReadonlyMap<string, StoredColumn>;
}

const storedNames = ({ columns }: Batch): string[] => [...columns.values()].map(({ stored }) => stored);

/** A warning if `columns` gives a column the name that another has in the file. */
function movedNames({ sources, columns }: Batch): string[] {
  const all = [...columns.values()];
  const moved = all.find(
    ({ name, stored }) => stored.toLowerCase() !== name.toLowerCase() && columns.has(stored.toLowerCase()),
  );
  if (!moved || !sources[0]) return [];
  const remedy = "list the names in the file's order, or rename them in a SQL stage";
  return [
    `${sources[0].name}: \`columns\` renames by position, but the file has "${excerpt(moved.stored)}" in another place: ${remedy}`,
  ];
}

export const planParquet: Planner = async (all, job) => {
  const sources = all.filter((source) => source.bytes > 0);
  const batchOf = await batchBySchema(sources, job);
  await refuseEncrypted(sources, job);
  const batches = [...new Set(batchOf.values())];
  const notes = sources.length < all.length ? [count(all.length - sources.length, 'empty file')] : [];
  notes.push(...(await beyondTheEngine(batches, job)));
  const headerOf = (batch: Batch): string[] | undefined => job.options.columns && storedNames(batch);
  const [first] = batches;
  if (first)
    job.summarize?.({ table: { format: 'Parquet', columns: await holdingsOf(first, job), header: headerOf(first) } });
  const given = job.options.columns;
  if (given && batches.some(({ columns }) => [...columns.values()].some(({ name }, at) => name !== given[at])))
    notes.push('columns in another order, matched by name');
  const columns = new Map<string, Column>();
  for (const [key, { name }] of batches.flatMap((batch) => [...batch.columns])) {
    if (!columns.has(key))
      columns.set(key, { name, type: job.rules.typeOf(name) ?? (await commonType(name, batches, job)) });
  }
  const undeclared = [...columns].filter(([, { name }]) => !job.rules.typeOf(name));
  const warnings = [
    ...geometryLosses(batches, columns, job.rules),
    ...undeclared.flatMap(([key, { name }]) =>
      mixedZones(
        name,
        batches.flatMap((batch) => batch.columns.get(key)?.type ?? []),
      ),
    ),
    ...(given ? batches.flatMap(movedNames).slice(0, 1) : []),
  ];
  const parts = async (): Promise<Part[]> => {
    const casts = new Map(batches.map((batch) => [batch, new Map<string, string>()]));
    for (const [batch, expressions] of casts) {
      await refuseWrappedTimes(batch.sources, [...batch.columns.values()], job);
      for (const [key, own] of batch.columns)
        expressions.set(key, await converted(own, columns.get(key)?.type ?? own.type, job.sql));
    }
    return [...batchOf].map(([file, batch]) => {
      const schema = [...batch.columns.values()].map(({ type }) => type).join();
      const expressions = casts.get(batch) ?? new Map();
      return {
        file,
        path: file.path,
        reader: 'read_parquet',
        settings: [],
        schema,
        expressions,
        header: headerOf(batch),
      };
    });
  };
  return { columns: inGivenOrder([...columns.values()], given), notes, warnings, parts };
};

/** Where only columns are encrypted, the engine opens the file and then takes their pages for damaged. */
async function refuseEncrypted(sources: readonly Source[], { sql }: Job): Promise<void> {
  const [found] = await sql.rows<{ path: string }>(
    `select file_name as path from parquet_file_metadata(${pathList(sources)})
     where encryption_algorithm is not null order by path limit 1`,
  );
  const source = sources.find(({ path }) => path === found?.path);
  if (source) throw encryptedError(source);
}

/** Refuses decimals that the engine would misread, and gives a note on times that it cuts short. */
async function beyondTheEngine(batches: readonly Batch[], { sql }: Job): Promise<string[]> {
  const samples = batches.flatMap(({ sources }) => sources.slice(0, 1));
  const found = await sql.rows<{ path: string; name: string; digits: number | null }>(
    `select file_name as path, name, precision as digits from parquet_schema(${pathList(samples)})
     where precision > ${MOST_DIGITS} or logical_type like 'TimestampType(isAdjustedToUTC=1%NANOS=Nano%'`,
  );
  const wide = found.find(({ digits }) => (digits ?? 0) > MOST_DIGITS);
  if (wide) {
    const file = samples.find(({ path }) => path === wide.path)?.name ?? wide.path;
    throw new StageError(
      `column "${wide.name}" of ${file} has decimals of ${wide.digits} digits, and the most is ${MOST_DIGITS}`,
      {
        hint: 'Save it as a narrower decimal, a double or text.',
      },
    );
  }
  const cut = [...new Set(found.map(({ name }) => name))];
  return cut.length > 0 ? [`nanoseconds with a zone, read to the microsecond, in ${someOf(cut)}`] : [];
}

async function batchBySchema(sources: readonly Source[], job: Job): Promise<Map<Source, Batch>> {
  const schemas = sources.length > 1 ? await schemaTexts(sources, job) : new Map<string, string>();
  const bySchema = new Map<string, Batch>();
  const batchOf = new Map<Source, Batch>();
  let order = job.guidance.table?.order;
  for (const source of sources) {
    const schema = schemas.get(source.path) ?? source.path;
    const batch = bySchema.get(schema) ?? { sources: [], columns: await columnsOf(source, job, order) };
    order ??= storedNames(batch);
    batch.sources.push(source);
    bySchema.set(schema, batch);
    batchOf.set(source, batch);
  }
  return batchOf;
}

/** Looks at all the footers at once. If one is damaged it gives nothing, and each file is then opened by itself. */
async function schemaTexts(sources: readonly Source[], { sql, breathe }: Job): Promise<Map<string, string>> {
  try {
    const rows = await sql.rows<{ path: string; schema: string }>(
      `select file_name as path,
         list((name, type, repetition_type, num_children, converted_type, scale, precision, logical_type)
           order by column_id)::varchar as schema
       from parquet_schema(${pathList(sources)}) group by file_name`,
    );
    // GeoParquet gives its columns their types here. Each file has its own bounding box.
    const geo = await sql.rows<{ path: string; schema: string }>(
      String.raw`select file_name as path, regexp_replace(decode(value), '"bbox":\s*\[[^\]]*\]', '', 'g') as schema
       from parquet_kv_metadata(${pathList(sources)}) where key = 'geo'`,
    );
    const texts = new Map<string, string>();
    for (const { path, schema } of [...rows, ...geo]) texts.set(path, (texts.get(path) ?? '') + schema);
    return texts;
  } catch {
    await breathe();
    return new Map();
  }
}

/** `order` has the names in the first file. */
async function columnsOf(
  source: Source,
  { sql, options, breathe }: Job,
  order: readonly string[] | undefined,
): Promise<Batch['columns']> {
  const stored = await sql.describe(`select * from ${scan([source])}`).catch(async (error: Error) => {
    await breathe();
    throw new StageError(
      `${source.name} can't be read as Parquet: ${error.message.replaceAll(source.path, source.name)}`,
      {
        hint: 'It may be cut off, or still being written.',
      },
    );
  });
  const given = options.columns;
  if (given && given.length !== stored.length) throw wrongColumnCount(given, source.name, stored.length);
  // The engine tells Δ from δ, but files are matched in any letter case.
  const own = stored.map(({ name }) => name);
  const clash = new Set(own.map((name) => name.toLowerCase())).size < own.length;
  const names = given ? (followHeader(own, order, given) ?? given) : clash ? distinctNames(own) : own;
  const nodes = stored.some(({ type }) => /TIMESTAMP|GEOMETRY/.test(type)) ? await nodesByColumn(source, sql) : [];
  const columns = stored.map(({ name, type }, index) => ({
    name: names[index] ?? name,
    type,
    stored: name,
    int96: nodes[index]?.some((node) => node.type === 'INT96') ?? false,
    logicalTypes: nodes[index]?.flatMap(({ logical }) => logical ?? []) ?? [],
  }));
  return new Map(columns.map((column) => [column.name.toLowerCase(), column]));
}

interface SchemaNode {
  readonly type: string | null;
  readonly logical: string | null;
  readonly children: number | null;
}

/** For each of a file's columns, its part of Parquet's own schema, to any depth. */
async function nodesByColumn(source: Source, sql: Job['sql']): Promise<SchemaNode[][]> {
  const nodes = await sql.rows<SchemaNode>(
    `select type, logical_type as logical, num_children::int as children
     from parquet_schema(${pathList([source])}) order by column_id offset 1`,
  );
  const columns: SchemaNode[][] = [];
  let awaited = 0;
  for (const node of nodes) {
    if (awaited === 0) columns.push([]);
    else awaited--;
    awaited += node.children ?? 0;
    columns.at(-1)?.push(node);
  }
  return columns;
}

/** The type for a column that files may store differently. */
async function commonType(name: string, batches: readonly Batch[], job: Job): Promise<string> {
  const ruled = guidanceFor(job.guidance, name)?.types;
  if (ruled) return typeHolding(ruled, job.sql);
  const holders = batches.flatMap(({ sources, columns }) => {
    const column = columns.get(name.toLowerCase());
    return column ? [{ sources, column }] : [];
  });
  const [first = TEXT, other] = new Set(holders.map(({ column }) => column.type));
  if (other === undefined) return first;
  const holdings: Holding[] = [];
  for (const { sources, column } of holders) holdings.push(await holdingOf(sources, column, job));
  return typeHolding(typesToHold(holdings), job.sql);
}

async function holdingOf(
  sources: readonly Source[],
  { stored, type }: StoredColumn,
  { sql }: Job,
  knownFilled = false,
): Promise<Holding> {
  const some = async (condition: string): Promise<boolean> =>
    (await sql.rows(`select 1 from ${scan(sources)} where ${condition} limit 1`)).length > 0;
  const filled = knownFilled || (await some(`${identifier(stored)} is not null`));
  return { type, filled, binary: filled && type === 'BLOB' && (await some(isNotText(identifier(stored)))) };
}

/** Most columns show a value in the first rows, and need no closer look. */
async function holdingsOf({ sources, columns }: Batch, job: Job): Promise<[string, Holding][]> {
  const all = [...columns.values()];
  const [head] = await job.sql.rows<{ filled: boolean[] }>(
    `select [${all.map(({ stored }) => `count(${identifier(stored)}) > 0`)}] as filled
     from (select * from ${scan(sources)} limit ${FIRST_ROWS})`,
  );
  const holdings: [string, Holding][] = [];
  for (const [index, column] of all.entries())
    holdings.push([column.name, await holdingOf(sources, column, job, head?.filled[index])]);
  return holdings;
}
