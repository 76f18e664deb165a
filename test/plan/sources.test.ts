import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { listFiles } from '../../src/1-base/system/listing.js';
import { scratchFolder } from '../support/scratch.js';

const NAMES = [
  'a[1].csv',
  'a1.csv',
  "it's (é) [x]/b (2).csv",
  "it's (é) [x]/a.csv",
  'parts/_SUCCESS',
  'parts/.p.crc',
  'parts/_temporary/x',
  'parts/_y=1/p.parquet',
];

test.each([
  [['a[1].csv'], ['a[1].csv']],
  [['a[0-9].csv'], ['a1.csv']],
  [["it's (é) [x]/*.csv"], ['a.csv', 'b (2).csv']],
  [["it's (é) [x]/* (2).csv"], ['b (2).csv']],
  [['parts'], ['_y=1/p.parquet']],
  [['part*'], ['parts/_y=1/p.parquet']],
  [
    ['parts', 'a1.csv'],
    ['parts/_y=1/p.parquet', 'a1.csv'],
  ],
])('%j stands for %j', async (paths, names) => {
  const folder = scratchFolder(Object.fromEntries(NAMES.map((name) => [name, ''])));
  const { files } = await listFiles(paths.map((path) => join(folder, path)));
  expect(files.map(({ name }) => name)).toEqual(names);
});

test('a path that stands for nothing is refused', async () => {
  const folder = scratchFolder({ 'trips.csv': '', 'empty/_SUCCESS': '' });
  await expect(listFiles([join(folder, '*.tsv')])).rejects.toThrow('no file matches');
  await expect(listFiles([join(folder, 'empty')])).rejects.toThrow('has no data files');
  await expect(listFiles([join(folder, 'trip.csv')])).rejects.toMatchObject({
    diagnostics: [{ hint: expect.stringContaining('trips.csv') }],
  });
});

test.each(['d', 'd/*.csv'])('a link whose file is gone is refused in %s', async (path) => {
  const folder = scratchFolder({ 'd/a.csv': '' });
  symlinkSync('gone', join(folder, 'd/b.csv'));
  await expect(listFiles([join(folder, path)])).rejects.toThrow("b.csv is a link to a file that isn't there");
});
