import { type SourceFile, StageError } from 'cairn-pipelines/stage';
import type { ReadOptions } from '../options.js';
import type { Source } from '../plan.js';
import { firstBytes } from './bytes.js';
import { HEAD_BYTES, wideEncoding } from './decode.js';

export type Format = 'CSV' | 'JSON' | 'Parquet' | 'a workbook';

const FORMATS: ReadonlyMap<string, Format> = new Map([
  ['csv', 'CSV'],
  ['tsv', 'CSV'],
  ['json', 'JSON'],
  ['jsonl', 'JSON'],
  ['ndjson', 'JSON'],
  ['parquet', 'Parquet'],
]);

const TEXT_OPTIONS = ['encoding', 'delimiter', 'quote', 'escape', 'unwrap', 'trim', 'short_rows'] as const;
const WORKBOOK_OPTIONS = ['sheet', 'range'] as const;

/** What a file with such a suffix must be. Not .xls: many programs save plain tab-separated text under it. */
const EXPECTED: Readonly<Record<string, string>> = {
  ...{ xlsx: 'an Excel workbook', xlsm: 'an Excel workbook', xlsb: 'an Excel workbook' },
  ...{ ods: 'an OpenDocument spreadsheet', zip: 'a zip archive', zst: 'a Zstandard file' },
};

/** Name, suffixes and first bytes in hexadecimal. */
const UNSUPPORTED: readonly (readonly [string, RegExp, RegExp?])[] = [
  ['an Avro file', /^avro$/, /^4f626a01/],
  ['an ORC file', /^orc$/, /^4f5243/],
  ['an Arrow file', /^(arrow|feather)$/, /^(4152524f5731|46454131)/],
  ['a SQLite database', /^sqlite3?$/, /^53514c69746520/],
  ['a DuckDB database', /^duckdb$/, /^.{16}4455434b/],
  ['an HDF5 file', /^(h5|hdf5)$/, /^89484446/],
  ['a bzip2 file', /^bz2$/, /^425a68/],
  ['an xz file', /^xz$/, /^fd377a585a/],
  ['a 7z archive', /^7z$/, /^377abcaf/],
  ['a tar archive', /^(tar|tgz)$/, /^.{514}7573746172/],
  ['a PDF document', /^pdf$/, /^25504446/],
  ['an XML or HTML document', /^(xml|html?)$/],
];

/** Finds the one format of all the files. Files with no bytes have no say in it. */
export async function identify(sources: readonly Source[], options: ReadOptions): Promise<Format> {
  let first: { format: Format; name: string } | undefined;
  for (const source of sources) {
    const head = await firstBytes(source, HEAD_BYTES);
    if (head.length === 0) continue;
    const format = formatOf(source, head, options);
    first ??= { format, name: source.name };
    if (format !== first.format) {
      throw new StageError(
        `the files differ in format: ${first.name} is ${first.format}, but ${source.name} is ${format}`,
        {
          option: 'path',
          hint: 'Narrow the path to one format, as in data/*.csv.',
        },
      );
    }
  }
  if (!first) throw emptyError(sources);
  refuseForeignOptions(first.name, first.format, options);
  return first.format;
}

function refuseForeignOptions(name: string, format: Format, options: ReadOptions): void {
  const isWorkbook = format === 'a workbook';
  const option = (isWorkbook ? TEXT_OPTIONS : WORKBOOK_OPTIONS).find((each) => options[each] !== undefined);
  if (option === undefined) return;
  throw new StageError(`\`${option}\` is for ${isWorkbook ? 'text files' : 'workbooks'}, but ${name} is ${format}`, {
    option,
    hint: 'Leave it out.',
  });
}

export class EmptyError extends StageError {}

export function emptyError(files: readonly SourceFile[]): StageError {
  const subject = files.length === 1 ? `${files[0]?.name} is` : `all ${files.length} files are`;
  return new EmptyError(`${subject} empty`, { option: 'path' });
}

export function encryptedError({ name }: SourceFile): StageError {
  return new StageError(`${name} is an encrypted Parquet file, which is not supported`, {
    option: 'path',
    hint: 'Save a copy without encryption, using the tool that has its key, and read that.',
  });
}

function formatOf(source: Source, head: Buffer, options: ReadOptions): Format {
  const suffix = /\.(\w+?)(?:\.gz|\.zst)?$/.exec(source.name.toLowerCase())?.[1] ?? '';
  const text = head.toString('latin1');
  const wide = wideEncoding(head) !== undefined || /^(utf|ucs)-?(16|32|2|4)/i.test(options.encoding ?? '');
  // Text may have a control character for a delimiter, or NULs for padding, but not many kinds of them.
  const controls = new Set(head.filter((byte) => byte < 9 || (byte > 13 && byte < 26)));
  const zeros = head.filter((byte) => byte === 0).length;
  const binary = !wide && (controls.size > (zeros > 0 ? 1 : 3) || zeros > head.length / 3);
  const asked = FORMATS.get(options.format ?? '');
  // A column of counted numbers can look like UTF-16.
  if ((binary || (zeros > 0 && wide)) && text.startsWith('PAR1')) {
    if (source.gzipped) throw unsupported(source, 'a gzipped Parquet file');
    if (!asked || asked === 'Parquet') return 'Parquet';
    throw new StageError(`${source.name} is a Parquet file, not ${asked}`, { option: 'format' });
  }
  if (binary && text.startsWith('PARE')) throw encryptedError(source);
  if (source.parts || head.toString('hex', 0, 8) === 'd0cf11e0a1b11ae1') {
    if (source.gzipped) throw unsupported(source, 'a gzipped workbook');
    if (!asked) return 'a workbook';
    throw new StageError(`${source.name} is a workbook, not ${asked}`, { option: 'format', hint: 'Leave it out.' });
  }
  if (binary && source.gzipped && text.startsWith('PK')) throw unsupported(source, 'a gzipped archive or workbook');
  if (/(^|\/)~\$[^/]*\.xls[xmb]?$/i.test(source.name)) {
    throw new StageError(`${source.name} is the lock file of a workbook that is open in Excel, and holds no data`, {
      option: 'path',
      hint: 'Read the file whose name lacks the ~$.',
    });
  }
  const foreign = foreignFormat(head, binary, asked ? '' : suffix);
  if (foreign) throw unsupported(source, foreign);
  if (text.startsWith('version https://git-lfs.')) {
    throw new StageError(`${source.name} is a Git LFS pointer, not the data`, { hint: 'Run `git lfs pull`.' });
  }
  if (!asked && !source.zstd && Object.hasOwn(EXPECTED, suffix)) {
    throw new StageError(`${source.name} is not ${EXPECTED[suffix]}, or is damaged`, {
      option: 'path',
      hint: 'Download or save it again. If it is text under the wrong name, set `format: csv`.',
    });
  }
  const looksLikeJson = /^(?:\xef\xbb\xbf)?\s*(?:\[\s*)?\{\s*"/.test(text);
  const hasLayout = [options.delimiter, options.columns, options.header, options.skip].some(
    (given) => given !== undefined,
  );
  const isMisnamed = looksLikeJson && FORMATS.get(suffix) === 'CSV' && !hasLayout && hasOnlyRecords(text);
  const format = asked ?? (isMisnamed ? 'JSON' : FORMATS.get(suffix)) ?? (looksLikeJson ? 'JSON' : 'CSV');
  if (format === 'Parquet') {
    throw new StageError(`${source.name} is not a Parquet file`, {
      option: 'format',
      hint: 'If it is text, set `format: csv` or `format: json`; for what a command writes, `output: csv`.',
    });
  }
  if (binary && !asked) throw unsupported(source, 'a binary file of unknown format');
  return format;
}

function foreignFormat(head: Buffer, binary: boolean, suffix: string): string | undefined {
  const text = head.toString('latin1');
  if (/^(?:\xef\xbb\xbf)?\s*<(?:\?xml|!doctype|html)/i.test(text)) return 'an XML or HTML document';
  if (text.startsWith('%PDF-')) return 'a PDF document';
  const bySuffix = UNSUPPORTED.find(([, suffixes]) => suffixes.test(suffix))?.[0];
  if (!binary) return bySuffix;
  const hex = head.toString('hex');
  return bySuffix ?? UNSUPPORTED.find(([, , signature]) => signature?.test(hex))?.[0];
}

function unsupported(source: Source, what: string): StageError {
  return new StageError(`${source.name} is ${what}, which is not supported`, {
    option: 'path',
    hint: 'Save or unpack it as CSV, TSV, JSON, JSON Lines, Parquet or a workbook (xlsx, xls or ods).',
  });
}

/** Whether the start of a text is an array, or each of its whole lines is JSON. It could be cut into columns somewhere. */
function hasOnlyRecords(head: string): boolean {
  const text = head.replace(/^\xef\xbb\xbf/, '').trimStart();
  const lines = text.split(/[\r\n]+/).slice(0, head.length < HEAD_BYTES ? undefined : -1);
  try {
    for (const line of text.startsWith('[') ? [] : lines) JSON.parse(line || '0');
    return lines.length > 0 || !/\}\s*[;|\t]/.test(text);
  } catch {
    return false;
  }
}
