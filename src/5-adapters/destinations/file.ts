import { copyFileSync, renameSync, rmSync } from 'node:fs';
import { basename, dirname, extname, join } from 'node:path';
import { type Digest, digestOf, shortDigest } from '../../1-base/digest.js';
import { hashFile } from '../../1-base/system/digests.js';
import { backdate, makeFolder, syncFile, syncFolder, TEMPORARY_SUFFIX } from '../../1-base/system/files.js';
import { waitForLock } from '../../1-base/system/lock.js';
import { orList } from '../../1-base/text/nearest.js';
import type { FileFormat } from '../../2-engine/duckdb/formats.js';
import type { Export, YamlPath } from '../../3-pipeline/model/types.js';
import type { CompileContext } from '../../3-pipeline/parse/context.js';
import type { ExportEntry } from '../../3-pipeline/parse/schema.js';
import { piecesOf } from '../../3-pipeline/parse/substitute.js';
import type { Store } from '../../4-store/store.js';
import type { Table } from '../../4-store/table.js';
import type { Destination, ExportContext } from './destination.js';

const FORMATS: Readonly<Record<string, FileFormat>> = {
  '.csv': 'csv',
  '.tsv': 'tsv',
  '.jsonl': 'jsonl',
  '.ndjson': 'jsonl',
  '.json': 'json',
  '.parquet': 'parquet',
};

interface FileExport extends Export {
  readonly format: FileFormat;
  readonly escapeFormulas: boolean;
}

/** A local file, in the format that its suffix names. */
export const fileDestination: Destination<FileExport> = { compile, isCurrent, write };

function compile(entry: ExportEntry, at: YamlPath, { faults, substitute }: CompileContext): FileExport | undefined {
  const written = typeof entry === 'string' ? entry : entry.path;
  for (const piece of piecesOf(written)) {
    const param = typeof piece === 'string' ? undefined : substitute.params.get(piece.name);
    if (typeof piece === 'string' || param?.type === 'path' || !/[/\\]|^\.+$/.test(String(param?.value))) continue;
    faults.atValue(
      at,
      `parameter "${piece.name}" would move this export to another folder`,
      'Only a parameter with `type: path` may do that.',
    );
  }
  const [path = ''] = substitute.paths(written, at);
  const format = FORMATS[extname(path).toLowerCase()];
  if (!format) faults.atValue(at, `an export's name must end in ${orList(Object.keys(FORMATS))}`);
  const escapeFormulas = typeof entry === 'string' || (entry.escape_formulas ?? true);
  return format && { type: 'file', path, format, escapeFormulas, at };
}

const memoKeyOf = ({ format, escapeFormulas }: FileExport): unknown => ['export', format, escapeFormulas];

async function isCurrent(exported: FileExport, table: Table, store: Store): Promise<boolean> {
  const written = store.readMemo<{ digest: Digest }>(table.stage, table.digest, memoKeyOf(exported));
  return written !== undefined && store.disk.holds(exported.path, written.digest);
}

/** Writes the file under another name and renames it. */
async function write(exported: FileExport, table: Table, { store, engine, signal }: ExportContext): Promise<void> {
  const { path, format, escapeFormulas } = exported;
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
    store.writeMemo(table.stage, table.digest, memoKeyOf(exported), { digest });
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
