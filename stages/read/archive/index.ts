import { closeSync, mkdtempSync, openSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type SourceFile, StageError } from 'cairn-pipelines/stage';
import { Limit } from '../limit.js';
import type { Job, Member, Source } from '../plan.js';
import { firstBytes, readBytes } from '../source/bytes.js';
import { excerpt } from '../wording.js';
import { chooseMembers } from './members.js';
import { isZip, listZip } from './zip.js';
import { isZstd, readZstd } from './zstd.js';

const HEAD_BYTES = 1024;
/** What a reader jumps about in, or hands to a library as a file: Parquet, zip, an old workbook, gzip and Zstandard. */
const NEEDS_FILE = /^(504152(31|45)|504b0|d0cf11e0|1f8b|28b52ffd|5.2a4d18)/;
/** Deflate can do no better. */
const GZIP_MOST_EXPANSION = 1032;

export interface Unpacked {
  readonly sources: Source[];
  readonly notes: string[];
  readonly warnings: string[];
}

/**
 * Puts the content of archives and Zstandard files in their place, as files in the scratch folder. For a `glance`, text
 * is left where it is, and only as much is unpacked as is read.
 */
export async function unpack(files: readonly SourceFile[], job: Job, glance: boolean): Promise<Unpacked> {
  const { options } = job;
  const unpacked: Unpacked = { sources: [], notes: [], warnings: [] };
  let archives = 0;

  async function take(source: Source, inside: boolean): Promise<void> {
    const head = await firstBytes(source, HEAD_BYTES);
    if (head[0] === 0x1f && head[1] === 0x8b) {
      const gzipped = { ...source, gzipped: true };
      if (!glance) await refuseGzipBomb(gzipped, job);
      unpacked.sources.push(gzipped);
    } else if (isZstd(head) && !source.zstd) {
      await takeContent(
        { ...source, zstd: true },
        () => source.limit.guard(readZstd(source.path, source.name)),
        inside,
      );
    } else if (isZip(head)) {
      const named = /\.(xls[xmb]?|ods)$/i.test(source.name) || /\[Content_Types\]|xl\//.test(head.toString('latin1'));
      const members = await listZip(source, named ? 'workbook' : 'zip archive');
      if (members.some(isOfDocument)) unpacked.sources.push({ ...source, parts: members });
      else if (inside) throw nestedError(source);
      else await takeArchive(source, members);
    } else {
      unpacked.sources.push(source);
    }
  }

  async function takeArchive(archive: Source, members: readonly Member[]): Promise<void> {
    archives++;
    const { chosen, note, warnings = [] } = chooseMembers(archive.name, members, options.member);
    if (note) unpacked.notes.push(note);
    unpacked.warnings.push(...warnings);
    archive.limit.check(chosen.reduce((total, { bytes }) => total + bytes, 0));
    for (const { name, bytes, content } of chosen) {
      const folders = [archive.name, name].flatMap((path) => path.split('/').slice(0, -1));
      await takeContent(
        { ...archive, name: `${archive.name}/${excerpt(name)}`, folders, bytes, zstd: false },
        content,
        true,
      );
    }
  }

  async function takeContent(source: Source, content: () => AsyncGenerator<Buffer>, inside: boolean): Promise<void> {
    const streamed = { ...source, content };
    if (glance && !NEEDS_FILE.test((await firstBytes(streamed, 4)).toString('hex'))) {
      unpacked.sources.push(streamed);
      return;
    }
    const path = join(mkdtempSync(join(job.scratch, 'unpacked-')), 'content');
    await save(content(), path, job);
    await take({ ...source, path, bytes: statSync(path).size }, inside);
  }

  for (const file of files) {
    const bytes = statSync(file.path).size;
    await take({ ...file, bytes, gzipped: false, limit: new Limit(file.name, bytes, options) }, false);
  }
  if (options.member !== undefined && archives === 0 && unpacked.sources.some(({ bytes }) => bytes > 0)) {
    throw new StageError(`\`member\` chooses a file in a zip archive, but ${files[0]?.name} isn't one`, {
      option: 'member',
      hint: 'Leave it out. In a workbook, `sheet` chooses a sheet.',
    });
  }
  return unpacked;
}

/** Office and OpenDocument files are zips too. */
const isOfDocument = ({ name }: Member): boolean => /^(\[Content_Types\]|META-INF\/manifest)\.xml$/i.test(name);

function nestedError({ name }: SourceFile): StageError {
  return new StageError(`${name} is an archive inside an archive, which is not supported`, {
    option: 'path',
    hint: 'Unpack the outer one.',
  });
}

async function save(chunks: AsyncIterable<Buffer>, path: string, job: Job): Promise<void> {
  const descriptor = openSync(path, 'w');
  try {
    for await (const chunk of chunks) {
      writeFileSync(descriptor, chunk);
      await job.breathe();
    }
  } finally {
    closeSync(descriptor);
  }
}

/**
 * Gzip doesn't state its size, and checking rows up to the limit would take long. So a file is first only inflated, for
 * as long as it expands fast enough to pass the limit.
 */
async function refuseGzipBomb(source: Source, job: Job): Promise<void> {
  if (source.bytes * GZIP_MOST_EXPANSION <= source.limit.bytes) return;
  const pace = source.limit.bytes / source.bytes;
  let [packed, expanded] = [0, 0];
  const onInput = (bytes: number): void => {
    packed = bytes;
  };
  for await (const chunk of readBytes(source, onInput)) {
    expanded += chunk.length;
    if (expanded < (packed - HEAD_BYTES * 64) * pace) return;
    await job.breathe();
  }
}
