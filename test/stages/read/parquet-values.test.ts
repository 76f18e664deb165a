import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { defineStage } from 'cairn-pipelines/stage';
import { describe, expect, test } from 'vitest';
import { runKind } from '../../support/run-kind.js';
import { scratchFolder } from '../../support/scratch.js';
import { parquet } from './parquet-files.js';
import { readFiles, refusal } from './read-files.js';

const lite = createRequire(import.meta.url)('parquetjs-lite');

const filesOf = async (...values: string[]) =>
  Object.fromEntries(
    await Promise.all(values.map(async (value, index) => [`${index}.parquet`, await parquet(`select ${value} as v`)])),
  );

async function evaluate(query: string) {
  const { rows, columns } = await runKind(
    defineStage({ run: async ({ output }) => void (await output.query(query)) }),
    {},
  );
  return { rows, columns };
}

describe('bytes beside text', () => {
  const BYTES = String.raw`encode('é\')`;
  const TEXT = String.raw`'ü\x41'`;

  test('are text where they are UTF-8', async () => {
    expect((await readFiles(await filesOf(BYTES, TEXT, '5'))).values.flat()).toEqual(['é\\', 'ü\\x41', '5']);
  });

  test.each([
    ['@', String.raw`'\xFF'::blob`],
    ['[@, null]', BYTES],
    [`{'it''s': 1, b: @, c: 'é'}`, BYTES],
    [`map {'k': [{a: @}, null]}`, BYTES],
    ['map {@: 1}', BYTES],
  ])('keep every byte in %s', async (shape, bytes) => {
    const [first, second, encoded] = [bytes, TEXT, `encode(${TEXT})`].map((leaf) => shape.replace('@', leaf));
    const right = await evaluate(`select ${first} as v union all select ${encoded}`);
    expect(await readFiles(await filesOf(first, second))).toMatchObject(right);
    expect((await readFiles(await filesOf(second, first))).rows).toEqual(right.rows.toReversed());
  });

  test('declared as text are decoded, or refused with a hint that works', async () => {
    const types = { v: 'text' };
    expect((await readFiles(await filesOf(BYTES, `[encode('é')]`), { types })).values.flat()).toEqual(['é\\', '[é]']);
    const binary = String.raw`'\xFF'::blob`;
    const files = await filesOf(binary);
    expect(await refusal(files, { types })).toMatch(
      /"v" has bytes that aren't UTF-8 text\nTake the column out of `types`/,
    );
    expect(await readFiles(files)).toMatchObject(await evaluate(`select ${binary} as v`));
  });
});

describe('an INT96 time', () => {
  /** The library writes only the time of day, so the Julian day is put in afterwards. */
  async function onDay(day: number, nested = false) {
    const path = join(scratchFolder(), 'a.parquet');
    const field = { type: 'INT96', statistics: false };
    const schema = new lite.ParquetSchema({
      n: { fields: { a: { type: 'INT32' } } },
      t: nested ? { fields: { at: field } } : field,
    });
    const writer = await lite.ParquetWriter.openFile(schema, path, { useDataPageV2: false });
    await writer.appendRow({ n: { a: 1 }, t: nested ? { at: 3600e9 } : 3600e9 });
    await writer.close();
    const [bytes, hour] = [readFileSync(path), Buffer.alloc(8)];
    hour.writeBigInt64LE(3600_000_000_000n);
    bytes.writeInt32LE(day, bytes.indexOf(hour) + 8);
    return { 'a.parquet': bytes };
  }

  test('is read up to the year 9999', async () => {
    expect((await readFiles(await onDay(5_373_484))).rows[0].t).toBe('9999-12-31 01:00:00');
    expect((await readFiles(await onDay(2_440_588, true))).rows[0].t).toEqual({ at: '1970-01-01 01:00:00' });
  });

  test.each([
    [120_000_000, false],
    [-105_862_232, false],
    [120_000_000, true],
  ])('on day %d is refused', async (day, nested) => {
    expect(await refusal(await onDay(day, nested))).toMatch(/column "t" has an INT96 time.*\n.*TIMESTAMP_MICROS/);
  });

  test('is refused where it would wrap around into our own times, whatever its declared type', async () => {
    const day = 2_459_216 + Math.round(2 ** 64 / 86_400e6);
    expect(await refusal(await onDay(day))).toContain('a.parquet: column "t" has an INT96 time');
    expect(await refusal(await onDay(day, true))).toContain('INT96');
    expect(await refusal(await onDay(day), { types: { t: 'timestamp' } })).toContain('INT96');
    const later = { ...(await onDay(2_459_216)), 'b.parquet': (await onDay(day))['a.parquet'] };
    expect(await refusal(later)).toContain('b.parquet: column "t"');
  });

  test('in a distant year within the range is read', async () => {
    expect((await readFiles(await onDay(5_373_484 + 366))).rows[0].t).toBe('10000-12-31 01:00:00');
  });
});

describe('a geometry', () => {
  const point = (system: string) => `st_setcrs('POINT (1 2)'::geometry, '${system}')`;
  const defined = (code: number) => `{"type":"ProjectedCRS","name":"x","id":{"authority":"EPSG","code":${code}}}`;
  const typed = (value: string) => parquet(`select ${value} as g`, [], ", geoparquet_version 'NONE'");

  test.each(['@', '{stops: [@]}'])('whose reference system is only a code gets a warning in %s', async (shape) => {
    const read = async (system: string) => readFiles({ 'a.parquet': await typed(shape.replace('@', point(system))) });
    expect((await read('EPSG:3857')).warnings).toEqual([
      expect.stringMatching(/"g" of a.parquet loses.*EPSG:3857.*PROJJSON/),
    ]);
    const hinted = await read(defined(3857));
    expect([hinted.warnings, hinted.types.g]).toEqual([[], expect.stringContaining('3857')]);
  });

  test('in GeoParquet files keeps a system that they share, and warns where they differ', async () => {
    const same = await readFiles(await filesOf(point(defined(3857)), point(defined(3857)).replace('1 2', '3 4')));
    expect([same.warnings, same.types.v]).toEqual([[], expect.stringContaining('3857')]);
    const mixed = await readFiles(await filesOf(point(defined(3857)), point(defined(27700))));
    expect(mixed.values.flat()).toEqual(['POINT (1 2)', 'POINT (1 2)']);
    expect(mixed.warnings).toEqual([expect.stringMatching(/0.parquet.*1.parquet loses its reference system/)]);
  });
});

test('an encrypted file is refused as that, under any name', async () => {
  const setup = ["set force_mbedtls_unsafe = 'true'", "pragma add_parquet_key('key', '0123456789abcdef')"];
  const locked = await parquet('select 1 as n', setup, ", encryption_config {footer_key: 'key'}");
  for (const name of ['a.parquet', 'a.parquet.encrypted'])
    expect(await refusal({ [name]: locked })).toContain(`${name} is an encrypted Parquet file`);
  expect((await readFiles('PARENT,b\n1,2\n')).rows).toEqual([{ PARENT: 1, b: 2 }]);
});

test('a file with encrypted columns and a plain footer is refused as that', async () => {
  // The footer's last field is followed by field 8, which names AES-GCM as the algorithm.
  const plain = await parquet('select 1 as n');
  const field = Buffer.from([0x0c, 0x10, 0x1c, 0, 0]);
  const locked = Buffer.concat([plain.subarray(0, -9), field, plain.subarray(-9)]);
  locked.writeUInt32LE(plain.readUInt32LE(plain.length - 8) + field.length, locked.length - 8);
  expect(await refusal({ 'a.parquet': locked })).toContain('a.parquet is an encrypted Parquet file');
});
