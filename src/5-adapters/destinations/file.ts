import { copyFileSync, renameSync, rmSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { type Digest, digestOf, shortDigest } from '../../1-base/digest.js';
import { hashFile } from '../../1-base/system/digests.js';
import { makeFolder, syncFile, syncFolder, TEMPORARY_SUFFIX } from '../../1-base/system/files.js';
import { waitForLock } from '../../1-base/system/lock.js';
import type { Workshop } from '../../2-engine/duckdb/lazy-engine.js';
import type { Export } from '../../3-pipeline/types.js';
import type { Store } from '../../4-store/store.js';
import type { Table } from '../../4-store/table.js';
import { backdate } from '../caches/local.js';

const questionOf = ({ format, escapeFormulas }: Export): unknown => ['export', format, escapeFormulas];

/** Whether the file is there, and is what exporting this table gives. */
export async function isExported(store: Store, table: Table, target: Export): Promise<boolean> {
  const written = store.recall<{ digest: Digest }>(table.stage, table.digest, questionOf(target));
  return written !== undefined && store.disk.holds(target.path, written.digest);
}

/** Writes the file under another name and renames it, so that a reader sees the old one or the new one. */
export async function writeExport(
  { store, engine }: Workshop,
  table: Table,
  target: Export,
  signal: AbortSignal,
): Promise<void> {
  const { path, format, escapeFormulas } = target;
  const [{ writeFormat }, { scanTable }] = await Promise.all([
    import('../../2-engine/duckdb/formats.js'),
    import('../../4-store/scan/scan.js'),
  ]);
  const lock = await waitForLock(store.layout.lock(table.stage, 'export'), { signal });
  // One name for each writer, so that what a kill left behind is written over.
  const temporary = join(
    dirname(path),
    `.${basename(path)}.${shortDigest(digestOf(store.layout.folder)).slice(0, 8)}${TEMPORARY_SUFFIX}`,
  );
  try {
    makeFolder(dirname(path), 'durable');
    const whole = format === 'parquet' && !table.partitioned ? table.parts[0]?.checkpoint.path : undefined;
    if (whole !== undefined) copyFileSync(whole, temporary);
    else
      await engine.withSession((sql) => writeFormat(sql, scanTable(table), temporary, format, escapeFormulas), signal);
    backdate(temporary);
    await syncFile(temporary);
    const digest = await hashFile(temporary, signal);
    renameSync(temporary, path);
    syncFolder(dirname(path));
    store.digests.remember(path, digest);
    store.memorize(table.stage, table.digest, questionOf(target), { digest });
  } catch (error) {
    try {
      rmSync(temporary, { force: true });
    } catch {
      // The first error says why.
    }
    throw error;
  } finally {
    lock.release();
  }
}
