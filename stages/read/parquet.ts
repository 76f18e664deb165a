import {
  type Column,
  identifier,
  isFloatType,
  isNumericType,
  isTemporalType,
  pathLiteral,
  StageError,
} from 'cairn-pipelines/stage';
import { distinctNames, wrongColumnCount } from './names.js';
import { converted, isNested, isNotText, type StoredColumn } from './parquet-casts.js';
import type { Job, Part, Planner, Source } from './plan.js';
import { encryptedError } from './source/format.js';
import { TEXT } from './values/declared.js';
import { count, someOf } from './wording.js';

const MOST_DIGITS = 38;

/** Files with one schema. */
interface Batch {
  readonly sources: Source[];
  /** Each column by its name in the result, in lower case. */
  readonly columns: ReadonlyMap<string, StoredColumn>;
}

const pathList = (sources: readonly Source[]): string => `[${sources.map(({ path }) => pathLiteral(path)).join(', ')}]`;
const scan = (sources: readonly Source[]): string => `read_parquet(${pathList(sources)}, hive_partitioning = false)`;

export const planParquet: Planner = async (all, job) => {
  const sources = all.filter((source) => source.bytes > 0);
  const batchOf = await batchBySchema(sources, job);
  await refuseEncrypted(sources, job);
  const batches = [...new Set(batchOf.values())];
  const columns = new Map<string, Column>();
  for (const [key, { name }] of batches.flatMap((batch) => [...batch.columns])) {
    if (!columns.has(key))
      columns.set(key, { name, type: job.rules.typeOf(name) ?? (await commonType(key, batches, job)) });
  }
  const parts = async (): Promise<Part[]> => {
    const casts = new Map(batches.map((batch) => [batch, new Map<string, string>()]));
    for (const [batch, expressions] of casts) {
      for (const [key, own] of batch.columns) {
        const declared = job.rules.typeOf(own.name) !== undefined;
        expressions.set(key, await converted(own, columns.get(key)?.type ?? own.type, declared, job.sql));
      }
    }
    return [...batchOf].map(([file, batch]) => {
      const schema = [...batch.columns.values()].map(({ type }) => type).join();
      const expressions = casts.get(batch) ?? new Map();
      return { file, path: file.path, reader: 'read_parquet', settings: [], schema, expressions };
    });
  };
  const notes = sources.length < all.length ? [count(all.length - sources.length, 'empty file')] : [];
  notes.push(...(await beyondTheEngine(batches, job)));
  return { columns: [...columns.values()], notes, parts };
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
  for (const source of sources) {
    const schema = schemas.get(source.path) ?? source.path;
    const batch = bySchema.get(schema) ?? { sources: [], columns: await columnsOf(source, job) };
    batch.sources.push(source);
    bySchema.set(schema, batch);
    batchOf.set(source, batch);
  }
  return batchOf;
}

/** One query for all the footers. If one is damaged it gives nothing, and each file is then opened by itself. */
async function schemaTexts(sources: readonly Source[], { sql, breathe }: Job): Promise<Map<string, string>> {
  try {
    const rows = await sql.rows<{ path: string; schema: string }>(
      `select file_name as path,
         list((name, type, repetition_type, num_children, converted_type, scale, precision, logical_type)
           order by column_id)::varchar as schema
       from parquet_schema(${pathList(sources)}) group by file_name`,
    );
    return new Map(rows.map(({ path, schema }) => [path, schema]));
  } catch {
    await breathe();
    return new Map();
  }
}

async function columnsOf(source: Source, { sql, options, breathe }: Job): Promise<Batch['columns']> {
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
  const names = given ?? (new Set(own.map((name) => name.toLowerCase())).size < own.length ? distinctNames(own) : own);
  const int96 = stored.some(({ type }) => type.includes('TIMESTAMP')) ? await int96Columns(source, sql) : [];
  const columns = stored.map(({ name, type }, index) => ({
    name: names[index] ?? name,
    type,
    stored: name,
    int96: int96[index] ?? false,
  }));
  return new Map(columns.map((column) => [column.name.toLowerCase(), column]));
}

/** For each of a file's columns, whether there is an INT96 in it at any depth. */
async function int96Columns(source: Source, sql: Job['sql']): Promise<boolean[]> {
  const nodes = await sql.rows<{ type: string | null; children: number | null }>(
    `select type, num_children::int as children from parquet_schema(${pathList([source])}) order by column_id offset 1`,
  );
  const found: boolean[] = [];
  let awaited = 0;
  for (const { type, children } of nodes) {
    if (awaited === 0) found.push(false);
    else awaited--;
    awaited += children ?? 0;
    if (type === 'INT96') found[found.length - 1] = true;
  }
  return found;
}

/** The type for a column that files store differently. A file in which it is empty has no say. */
async function commonType(key: string, batches: readonly Batch[], { sql }: Job): Promise<string> {
  const holders = batches.flatMap(({ sources, columns }) => {
    const column = columns.get(key);
    return column ? [{ sources, ...column }] : [];
  });
  const [first = TEXT, other] = new Set(holders.map(({ type }) => type));
  if (other === undefined) return first;
  const filled = new Set<string>();
  for (const { sources, stored, type } of holders) {
    const found = await sql.rows(`select 1 from ${scan(sources)} where ${identifier(stored)} is not null limit 1`);
    if (found.length > 0) filled.add(type);
  }
  const types = [...filled];
  if (types.length <= 1) return types[0] ?? first;
  for (const { sources, stored } of holders.filter(({ type }) => type === 'BLOB')) {
    const found = await sql.rows(`select 1 from ${scan(sources)} where ${isNotText(identifier(stored))} limit 1`);
    if (found.length > 0) return 'BLOB';
  }
  if (![isNumericType, isTemporalType, isNested].some((isKin) => types.every(isKin))) return TEXT;
  if (types.every(isNumericType) && types.some(isFloatType)) return 'DOUBLE';
  const [union] = await sql.describe(types.map((type) => `select null::${type} as value`).join(' union all '));
  return union?.type ?? TEXT;
}
