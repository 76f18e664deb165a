import { randomUUID } from 'node:crypto';
import { constants } from 'node:fs';
import { chmod, copyFile, open, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { identifier, literal } from 'cairn-pipelines/stage';
import { complaint, explainCastError, mapLeaves, type StoredColumn } from './parquet-casts.js';
import { withInt96AsBytes } from './parquet-footer.js';
import { scan } from './parquet-scan.js';
import type { Job, Source } from './plan.js';

/** After the footer come its length and the mark PAR1. */
const TRAILER_BYTES = 8;

/**
 * The engine lets an INT96 past its range wrap around into any year, and won't show the stored bytes. So they are
 * read from a copy of each file that declares them as bytes. The last of the twelve is the top of the Julian day.
 */
export async function refuseWrappedTimes(
  sources: readonly Source[],
  columns: readonly StoredColumn[],
  { sql, scratch }: Job,
): Promise<void> {
  if (!columns.some(({ int96 }) => int96)) return;
  let checks: string[] | undefined;
  for (const source of sources) {
    // A name of its own, since the engine remembers what it has read of a path.
    const path = join(scratch, `${randomUUID()}.parquet`);
    const copy = scan([{ path }]);
    await copyWithBytes(source.path, path);
    checks ??= await checksOf(columns, copy, sql);
    await sql
      .rows(`select ${checks} from (select *, ${literal(source.name)} as "cairn file" from ${copy})`)
      .catch(explainCastError);
    await rm(path);
  }
}

async function checksOf(columns: readonly StoredColumn[], copy: string, sql: Job['sql']): Promise<string[]> {
  const raw = await sql.describe(`select * from ${copy}`);
  const checks: string[] = [];
  for (const [index, { name, stored, type, int96 }] of columns.entries()) {
    if (!int96) continue;
    const problem = `: column "${name}" has an INT96 time before 4713 BC or after the year 270,000, which the engine would misread`;
    const leaf = (value: string, from: string, to: string): string =>
      from === 'BLOB' && to === 'TIMESTAMP'
        ? String.raw`if(${value}[12:12] >= '\x06'::blob, ${complaint(`"cairn file" || ${literal(problem)}`, 'int96')}, ${value})`
        : value;
    checks.push(`count(${await mapLeaves(identifier(stored), raw[index]?.type ?? type, type, leaf, sql)})`);
  }
  return checks;
}

async function copyWithBytes(from: string, to: string): Promise<void> {
  await copyFile(from, to, constants.COPYFILE_FICLONE);
  await chmod(to, 0o600);
  const file = await open(to, 'r+');
  try {
    const bytesAt = async (position: number, length: number): Promise<Buffer> =>
      (await file.read(Buffer.alloc(length), 0, length, position)).buffer;
    const end = (await file.stat()).size - TRAILER_BYTES;
    const trailer = await bytesAt(end, TRAILER_BYTES);
    const start = end - trailer.readUInt32LE();
    const footer = withInt96AsBytes(await bytesAt(start, end - start));
    trailer.writeUInt32LE(footer.length);
    await file.writev([footer, trailer], start);
  } finally {
    await file.close();
  }
}
