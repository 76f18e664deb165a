import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { Uint8ArrayReader, Uint8ArrayWriter, ZipWriter } from '@zip.js/zip.js';
import { describe, expect, test } from 'vitest';
import { EachFile } from '../../support/each-file.js';
import { writeFiles } from '../../support/scratch.js';
import { zipOf } from '../../support/zip.js';
import { declareFiles, readFiles, refusal } from './read-files.js';
import { column, xlsx } from './workbook-files.js';

const CSV = 'id,value\n1,5\n';
const zipped = (members: Parameters<typeof zipOf>[0]) => ({ 'data.zip': zipOf(members) });

/** A Zstandard frame of blocks that are stored as they are, or that say one byte so many times. */
function zstd(...blocks: (string | [byte: string, times: number])[]) {
  const written = blocks.map((block, at) => {
    const [content, size, type] = typeof block === 'string' ? [block, block.length, 0] : [...block, 1];
    const header = Buffer.alloc(3);
    header.writeUIntLE((size << 3) | (type << 1) | Number(at === blocks.length - 1), 0, 3);
    return Buffer.concat([header, Buffer.from(content)]);
  });
  return Buffer.concat([Buffer.from('28b52ffd0058', 'hex'), ...written]);
}

describe('zip', () => {
  test('the one data file is read', async () => {
    const { values, info } = await readFiles(
      zipped({
        'out/': '',
        'out/a.csv': CSV,
        '__MACOSX/out/._a.csv': 'x',
        '.DS_Store': 'x',
        'README.txt': 'x',
        'terms.pdf': 'x',
      }),
    );
    expect(values).toEqual([[1, 5]]);
    expect(info).toBe('detected out/a.csv as the data in data.zip, beside README.txt, terms.pdf');
  });

  test.each([
    [
      't/*',
      ['t/a.csv', 't/a.csv.bak', 't/b.csv.part'],
      1,
      'as a backup or an unfinished file: t/a.csv.bak, t/b.csv.part',
    ],
    ['*', ['a.csv', 'a - Copy.csv'], 2, 'like a copy of another file: a - Copy.csv'],
    ['r[2021].csv', ['r1.csv', 'q.csv'], 1, 'a choice of one character, which matches r1.csv'],
    ['r[2021].csv', ['r[2021].csv', 'r1.csv'], 1, undefined],
    ['r[0-2].csv', ['r1.csv', 'q.csv'], 1, undefined],
    ['{v1.old,v2}/a.csv', ['v1.old/a.csv', 'v2/a.csv'], 2, undefined],
    ['*.bak', ['a.csv', 'a.csv.bak', 'b.csv.bak'], 2, undefined],
  ])('member %s among %j is read as in a folder', async (member, names, rows, warning) => {
    const read = await readFiles(zipped(Object.fromEntries(names.map((name) => [name, CSV]))), { member });
    expect([read.rows.length, read.warnings]).toEqual([rows, warning ? [expect.stringContaining(warning)] : []]);
  });

  test('several are refused by name, unless member chooses', async () => {
    const files = zipped({ 'y=2/b.csv': 'id;value\n2;6,5\n', 'y=1/a.csv': CSV, 'stops.txt': 'id\n9\n' });
    expect(await refusal(files)).toContain('data.zip holds 3 data files: stops.txt, y=1/a.csv, y=2/b.csv');
    expect(await refusal(files, { member: 'c.csv' })).toContain('data.zip has no member "c.csv"\nIt holds stops.txt');
    expect((await readFiles(files, { member: 'stops.txt' })).values).toEqual([[9]]);
    for (const member of ['*.csv', '**/{a,b}.csv', 'y=*'])
      expect((await readFiles(files, { member })).values).toEqual([
        [1, 5, 1],
        [2, 6.5, 2],
      ]);
  });

  test('members can have any format', async () => {
    const members = {
      'a.jsonl': '{"id": 1, "value": 5}\n',
      'a.csv.gz': gzipSync(CSV),
      'a.csv.zst': zstd(CSV),
      'a.xlsx': xlsx({ A: column([5]) }),
      'a.parquet': readFileSync((await readFiles(CSV)).path),
    };
    for (const member of Object.keys(members)) {
      expect((await readFiles(zipped(members), { member })).values).toEqual([[1, 5]]);
      expect(await declareFiles(zipped(members), { member })).toHaveLength(2);
    }
  });

  test('zip64, other methods and odd names', async () => {
    const writer = new ZipWriter(new Uint8ArrayWriter(), { zip64: true, useWebWorkers: false });
    await writer.add('a.csv', new Uint8ArrayReader(Buffer.from(CSV)));
    const archives = [
      await writer.close(),
      zipOf({ 'a.csv': { content: CSV, method: 0 } }),
      zipOf({ 'a.csv': { content: CSV, method: 9 } }),
      zipOf({ '../../a.csv': CSV }),
    ];
    for (const archive of archives) expect((await readFiles({ 'k=v': archive })).rows).toEqual([{ id: 1, value: 5 }]);
    const names = zipped({ 'größe.csv': CSV, old: { content: CSV, rawName: Buffer.from('x\\B\x81ro.csv', 'latin1') } });
    expect(await refusal(names)).toContain('größe.csv, x/Büro.csv');
  });

  test.each([
    [zipOf({ 'in/a.csv': `${CSV}2,6\n3,7,8\n4,9\n` }), 'data.zip/in/a.csv, line 4'],
    [zipOf({ 'a.csv': { content: CSV, flags: 1 } }), 'data.zip/a.csv is protected by a password'],
    [zipOf({ 'a.csv': { content: CSV, method: 12 } }), 'data.zip/a.csv is packed with bzip2'],
    [zipOf({ 'a.csv': { content: CSV, checksum: 1 } }), 'damaged or incomplete zip archive: in a.csv'],
    [zipOf({ 'a.csv': { content: CSV, method: 0, checksum: 1 } }), 'damaged or incomplete zip archive: in a.csv'],
    [zipOf({ 'a.csv': { content: CSV.repeat(1e5), size: 50 } }), 'damaged or incomplete zip archive: in a.csv'],
    [zipOf({ 'a.csv': { content: CSV, size: 50 } }), 'damaged or incomplete zip archive: in a.csv'],
    [zipOf({ 'a.csv': CSV }).subarray(0, -25), 'data.zip is a damaged or incomplete zip archive'],
    [zipOf({ 'a.csv': { content: CSV, size: 3e9 } }), 'data.zip expands past the limit of 1 GB'],
    [zipOf({ 'b.zip': zipOf({ 'a.csv': CSV }) }), 'data.zip/b.zip is an archive inside an archive'],
    [zipOf({ 'README.md': 'x' }), 'data.zip holds no data file, only README.md'],
    [zipOf({ 'a.csv': '' }), 'data.zip/a.csv is empty'],
    [zipOf({}), 'data.zip is an empty archive'],
  ])('refusal %#', async (archive, message) => {
    expect(await refusal({ 'data.zip': archive })).toContain(message);
  });

  test('check unpacks only the start of a text', async () => {
    const files = zipped({ 'a.csv': { content: `id,value\n${'1,5\n'.repeat(3e6)}`, checksum: 1 } });
    expect((await declareFiles(files)).guessed).toHaveLength(2);
    expect(await refusal(files)).toContain('damaged');
  });

  test('each archive is a partition', async () => {
    const space = new EachFile({ member: '*.csv' });
    writeFiles(space.path('in'), {
      'a.zip': zipOf({ 'a.csv': 'day\n01/02/2021\n' }),
      'b.zip': zipOf({ 'b.csv': 'day\n13/02/2021\n' }),
      'c.zip': zipOf({ 'c.csv': 'day\n03/02/2021\n', 'd.csv': 'day\n14/02/2021\n' }),
    });
    await space.go();
    expect((await space.table('whole')).map(({ day }) => day.slice(5))).toEqual(['02-01', '02-13', '02-03', '02-14']);
  });
});

describe('Zstandard', () => {
  test('is read in any number of frames, in the format of the suffix under it', async () => {
    expect((await readFiles({ 'a.zst': Buffer.concat([zstd(CSV), zstd('2,', ['7', 3])]) })).values).toEqual([
      [1, 5],
      [2, 777],
    ]);
    expect((await readFiles({ 'a.json.zst': zstd('[\n\n{"a": 1}]') })).rows).toEqual([{ a: 1 }]);
  });

  test('is refused if it is cut off or damaged', async () => {
    const wrongChecksum = Buffer.concat([zstd(CSV), Buffer.alloc(4)]).fill(4, 4, 5);
    for (const content of [
      zstd(CSV).subarray(0, -2),
      Buffer.concat([zstd(CSV), Buffer.from('not a frame')]),
      wrongChecksum,
    ])
      expect(await refusal({ 'a.csv.zst': content })).toContain('a.csv.zst is a damaged or incomplete Zstandard file');
  });
});

describe('the limit on expansion', () => {
  const rows = `id,value\n${'1,5\n'.repeat(50_000)}`;

  test.each([
    ['a.csv.gz', gzipSync(rows)],
    ['a.csv.zst', zstd(rows.slice(0, 100_001), rows.slice(100_001))],
    ['a.zip', zipOf({ 'a.csv': rows })],
    ['b.zip', zipOf({ 'a.csv.gz': gzipSync(rows) })],
  ])('is set by an option for %s', async (name, content) => {
    const message = await refusal({ [name]: content }, { max_unpacked_gb: 0.0001 });
    expect(message).toMatch(new RegExp(`^${name} expands past the limit of 0.0001 GB\n.*\`max_unpacked_gb: 1\``));
    expect((await readFiles({ [name]: content }, { max_unpacked_gb: 0.001 })).rows).toHaveLength(50_000);
  });

  test('is 1 GB for a small file', async () => {
    const bomb = Buffer.concat(Array(110).fill(gzipSync('1,5\n'.repeat(2_500_000))));
    expect(await refusal({ 'a.csv.gz': bomb })).toContain('a.csv.gz expands past the limit of 1 GB for a file of');
  });
});
