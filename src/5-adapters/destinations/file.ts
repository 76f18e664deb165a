import { promises } from 'node:fs';
import { extname } from 'node:path';
import type { Digest } from '../../1-base/digest.js';
import { waitForLock } from '../../1-base/system/lock.js';
import { orList } from '../../1-base/text/nearest.js';
import type { FileFormat } from '../../2-engine/duckdb/formats.js';
import type { Export, OutputSpec, YamlPath } from '../../3-pipeline/model/types.js';
import type { CompileContext } from '../../3-pipeline/parse/context.js';
import type { ExportEntry } from '../../3-pipeline/parse/schema.js';
import { piecesOf } from '../../3-pipeline/parse/substitute.js';
import type { Store } from '../../4-store/store.js';
import type { Table } from '../../4-store/table.js';
import { copyOutput, isCopied } from './copy-output.js';
import type { Destination, ExportContext } from './destination.js';
import { replaceFile } from './replace-file.js';

const FORMATS: Readonly<Record<string, FileFormat>> = {
  '.csv': 'csv',
  '.tsv': 'tsv',
  '.jsonl': 'jsonl',
  '.ndjson': 'jsonl',
  '.json': 'json',
  '.parquet': 'parquet',
};

interface FileExport extends Export {
  /** Undefined for a file output, which is copied as it is. */
  readonly format?: FileFormat;
  readonly escapeFormulas: boolean;
  /** The path was written with a closing slash. */
  readonly isFolder?: boolean;
}

/** A local file, in the format that its suffix names. */
export const fileDestination: Destination<FileExport> = { compile, isCurrent, write };

function compile(
  entry: ExportEntry,
  at: YamlPath,
  { faults, substitute }: CompileContext,
  type: OutputSpec['type'],
): FileExport | undefined {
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
  if (type === 'file')
    return { type: 'file', path, copies: true, isFolder: written.endsWith('/'), escapeFormulas: false, at };
  const format = FORMATS[extname(path).toLowerCase()];
  if (!format) faults.atValue(at, `an export's name must end in ${orList(Object.keys(FORMATS))}`);
  const escapeFormulas = typeof entry === 'string' || (entry.escape_formulas ?? true);
  return format && { type: 'file', path, format, escapeFormulas, at };
}

const memoKeyOf = ({ format, escapeFormulas }: FileExport): unknown => ['export', format, escapeFormulas];

async function isCurrent(exported: FileExport, table: Table, store: Store): Promise<boolean> {
  if (exported.copies) return isCopied(exported, table, store);
  const written = store.readMemo<{ digest: Digest }>(table.stage, table.digest, memoKeyOf(exported));
  return written !== undefined && store.disk.holds(exported.path, written.digest);
}

async function write(exported: FileExport, table: Table, context: ExportContext): Promise<void> {
  const { store, engine, signal } = context;
  const { path, format, escapeFormulas } = exported;
  const lock = await waitForLock(store.layout.lock(table.stage, 'export'), { signal });
  try {
    if (format === undefined) return await copyOutput(exported, table, context);
    const whole = format === 'parquet' && !table.partitioned ? table.parts[0]?.checkpoint.path : undefined;
    const digest = await replaceFile(path, store, signal, async (temporary) => {
      if (whole !== undefined) return promises.copyFile(whole, temporary);
      const [{ writeFormat }, { scanTable }] = await Promise.all([
        import('../../2-engine/duckdb/formats.js'),
        import('../../4-store/sql/scan.js'),
      ]);
      await engine.withSession((sql) => writeFormat(sql, scanTable(table), temporary, format, escapeFormulas), signal);
    });
    store.writeMemo(table.stage, table.digest, memoKeyOf(exported), { digest });
  } finally {
    lock.release();
  }
}
