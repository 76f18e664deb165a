import { execFileSync } from 'node:child_process';
import { chmodSync, linkSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { expect, test } from 'vitest';
import { covers, listFiles } from '../../src/1-base/system/listing.js';
import { withReadingSession } from '../../src/2-engine/duckdb/lazy-engine.js';
import { pathLiteral } from '../../src/2-engine/duckdb/quote.js';
import { ROOT } from '../support/project.js';
import { scratchFolder } from '../support/scratch.js';

/** `a -> b` is a link. */
function tree(names: string[]) {
  const links = names.filter((name) => name.includes(' -> '));
  const folder = scratchFolder(Object.fromEntries(names.filter((n) => !links.includes(n)).map((name) => [name, ''])));
  for (const [name, target] of links.map((link) => link.split(' -> '))) symlinkSync(target, join(folder, name));
  return folder;
}

async function list(folder: string, paths: string | string[], use?: 'code') {
  const { files, warnings } = await listFiles(
    [paths].flat().map((path) => join(folder, path)),
    use,
  );
  return { names: files.map(({ name }) => name), said: warnings?.join('\n').replaceAll(`${folder}/`, '') };
}

const months = (spell: (month: number) => string) => Array.from({ length: 12 }, (_, index) => spell(index + 1)).sort();

test.each<[string, string[], string[]]>([
  ['month{1..12}.csv', months((m) => `month${m}.csv`), ['month0.csv', 'month13.csv', 'month01.csv']],
  ['2021-{01..12}.csv', months((m) => `2021-${String(m).padStart(2, '0')}.csv`), ['2021-1.csv']],
  ['{10..0..5}.csv', ['0.csv', '10.csv', '5.csv'], ['1.csv']],
  ['{a..c}/{x,y{8..10}}', ['a', 'b', 'c'].flatMap((f) => ['x', 'y10', 'y8', 'y9'].map((n) => `${f}/${n}`)), ['d/x']],
  ['{a/b,c}/*.{csv,tsv}', ['a/b/1.csv', 'c/2.csv'], ['a/3.csv']],
  ['{x}*', ['{x}1'], ['x1']],
  ['c++*.csv', ['c++1.csv'], ['c+1.csv', 'c1.csv']],
  ['[a-c]+(x|y)$^"q"@!*', ['a+(x|y)$^"q"@!1'], ['ax', 'aa(x|y)$^q@!1']],
  ['!*.csv', ['!a.csv'], ['a.csv']],
  ['*.csv', ['\n.csv', 'a\nb.csv', 'a\rb.csv', 'a\\b.csv', 'a\u2028.csv'], ['.a.csv', 'a.csv\n']],
  ['**/?.csv', ['a\nb/c.csv', '😀.csv'], ['.a/b.csv']],
  ['a\\b*', ['a\\b1'], ['ab1']],
  ['a\\[1\\]*', ['a[1]x'], ['a1x']],
  ['202[01]-*.[Cc][Ss][Vv]', ['2020-a.csv', '2021-a.CSV'], ['2022-a.csv']],
  ['[!a][[:digit:]]', ['b1'], ['a1', 'bb']],
  ['*/r[2021].csv', ['a/r[2021].csv'], ['a/r1.csv']],
  ['[!_]*', ['a.csv'], ['.a.crc', '_SUCCESS']],
  ['*/**', ['2021/a/b.csv'], ['a.csv']],
  ['*.csv/**', ['a.csv', 'b.csv/c'], ['d/e.csv']],
  ['*.bak', ['a.csv.bak'], ['a.csv']],
  ['.', ['0.part', '1.part', 'kind=a.old/b.csv', 'old.csv', 'part-0', 'temp.csv'], ['_SUCCESS']],
])('%j takes its own files, without a word', async (glob, taken, others) => {
  const folder = tree([...taken, ...others]);
  expect(await list(folder, glob)).toEqual({ names: taken, said: undefined });
  for (const name of taken) expect(await covers(join(folder, glob), join(folder, name))).toBe(true);
});

test.each<[string | string[], string[], string[], RegExp]>([
  ['m{1..4}.csv', ['m1.csv', 'm3.csv'], ['m1.csv', 'm3.csv'], /also stands for m2\.csv, m4\.csv,/],
  ['{jan,feb}/*.{csv,tsv}', ['jan/a.csv'], ['jan/a.csv'], /also stands for feb\/\*\.\{csv,tsv\},/],
  ['r[2021].csv', ['r1.csv'], ['r1.csv'], /brackets in r\[2021\]\.csv .* matches r1\.csv/],
  ['r[12].csv', ['r1.csv', 'r2.csv'], ['r1.csv', 'r2.csv'], /brackets/],
  ['r[2019-2021].csv', ['r1.csv'], ['r1.csv'], /brackets/],
  ['[final]/*.csv', ['a/x.csv'], ['a/x.csv'], /brackets/],
  ['.', ['a.csv', 'a.csv~', 'a.csv.bak', 'b.csv.part'], ['a.csv'], /: a\.csv\.bak, a\.csv~, b\.csv\.part\./],
  ['*', ['a.csv', '#a.csv#', 'b.csv.crdownload', 'c.csv.download/c.csv'], ['a.csv'], /#a.*crdownload, c\.csv\.down/],
  ['**', ['d/a.csv', 'd/a.csv.BAK2'], ['d/a.csv'], /BAK2/],
  ['.', ['a.csv', 'a - Copy.csv'], ['a - Copy.csv', 'a.csv'], /like a copy.*: a - Copy\.csv/],
  ...['Copy of a.csv', 'a (1).csv', 'a.csv.1', 'a.csv.gz'].map((copy): [string, string[], string[], RegExp] => [
    '.',
    ['a.csv', copy],
    ['a.csv', copy].sort(),
    /like a copy/,
  ]),
  ['.', ['z.csv', 'latest.csv -> z.csv'], ['z.csv'], /read once: z\.csv \(also as latest\.csv\)/],
  ['*/*.csv', ['2021/a.csv', '1 -> 2021'], ['2021/a.csv'], /read once/],
  [['b.csv', '*.csv'], ['a.csv', 'b.csv'], ['b.csv', 'a.csv'], /read once: b\.csv$/],
  ['d', ['d/a.csv', 'other.csv', 'd/self -> .', 'd/up -> ..'], ['a.csv'], /holds it: d\/self, d\/up$/],
  ['**/*.csv', ['a/1.csv', 'b/2.csv', 'a/b -> ../b', 'b/a -> ../a'], ['a/1.csv', 'b/2.csv'], /read once/],
  ['*/a.csv', ['2020/a.csv', '2021 -> gone'], ['2020/a.csv'], /leads nowhere: 2021$/],
  ['**/*.csv', ['a.csv', 'b.csv/part-0'], ['a.csv'], /as a folder: b\.csv\./],
])('%j among %j gives %j and a warning', async (paths, names, taken, warning) => {
  expect(await list(tree(names), paths)).toEqual({ names: taken, said: expect.stringMatching(warning) });
});

test.each(['d', 'd/*', 'd/**/*.csv'])('linked folders whose names begin alike are both read by %s', async (path) => {
  const folder = tree(['x/2021/a.csv', 'x/2021-late/b.csv', 'd/c.csv', 'd/1 -> ../x/2021-late', 'd/2 -> ../x/2021']);
  linkSync(join(folder, 'd/c.csv'), join(folder, 'd/e.csv'));
  expect(await list(folder, path)).toEqual({ names: ['1/b.csv', '2/a.csv', 'c.csv', 'e.csv'], said: undefined });
});

test('a backup is read when it is named, and among code every name counts', async () => {
  const folder = tree(['a.py', 'a.py.bak', '.env', '__pycache__/a.pyc', 'b.py -> a.py']);
  expect(await list(folder, ['a.py', 'a.py.bak'])).toEqual({ names: ['a.py', 'a.py.bak'], said: undefined });
  expect(await list(folder, '.', 'code')).toEqual({ names: ['.env', 'a.py', 'a.py.bak', 'b.py'], said: undefined });
});

test("what can't be listed is refused with its cause", async () => {
  const folder = tree(['d/a.csv', 'd/b.csv -> b.csv', 'e/a.csv.part', 'f/a.csv']);
  await expect(list(folder, 'd')).rejects.toThrow('b.csv: its links go round in a circle');
  await expect(list(folder, 'e')).rejects.toMatchObject({
    diagnostics: [{ detail: expect.stringContaining('a.csv.part') }],
  });
  await expect(list(folder, '{1..999}{1..999}')).rejects.toThrow('too many names');
  if (process.platform !== 'linux') return;
  writeFileSync(Buffer.concat([Buffer.from(join(folder, 'f/caf')), Buffer.from([0xe9])]), '');
  await expect(list(folder, 'f')).rejects.toThrow("isn't UTF-8");
});

test("a folder that the user may not read is refused by name, unless the glob doesn't go there", () => {
  const folder = tree(['d/a.csv', 'd/open/b.csv', 'd/shut/c.csv']);
  const outfile = join(folder, 'listing.cjs');
  buildSync({ entryPoints: [join(ROOT, 'src/1-base/system/listing.ts')], bundle: true, platform: 'node', outfile });
  chmodSync(folder, 0o755);
  chmodSync(join(folder, 'd/shut'), 0);
  const script = `const { listFiles } = require('./listing.cjs');
    if (process.getuid() === 0) process.setuid(65534);
    const tell = (path) => listFiles([require('path').resolve(path)]).then(({ files }) => files.length, (error) => error.message);
    Promise.all(['d', 'd/**/*.csv', 'd/*/*.csv', 'd/*.csv', 'd/o*'].map(tell)).then((all) => console.log(JSON.stringify(all)));`;
  const told = execFileSync(process.execPath, ['-e', script], { cwd: folder, encoding: 'utf8' });
  chmodSync(join(folder, 'd/shut'), 0o755);
  expect(JSON.parse(told)).toEqual([...Array(3).fill("can't read d/shut: permission denied"), 1, 1]);
});

test('a glob covers files that are yet to be written', async () => {
  const folder = scratchFolder();
  const covered = (glob: string, file: string) => covers(join(folder, glob), join(folder, file));
  expect(await covered('m{1..12}.csv', 'm11.csv')).toBe(true);
  expect(await covered('**/p*', 'a/parts/1.csv')).toBe(true);
  expect(await covered('c++*.csv', 'c+1.csv')).toBe(false);
  expect(await covered('[.]*/*.csv', '../a.csv')).toBe(false);
});

test('a backslash in a path is a plain character, for globs and for the engine', async () => {
  const names = ['a\\b/f.csv', 'a\\b/f[1].csv', 'a\\b/g\\*.csv', 'a]b/f[1].csv', 'a[b/f[1].csv', 'a/b/f[1].csv'];
  const folder = scratchFolder(Object.fromEntries(names.map((name) => [name, name])));
  expect((await list(folder, 'a\\b/*.csv')).names).toEqual(['f.csv', 'f[1].csv', 'g\\*.csv']);
  await withReadingSession(async (sql) => {
    for (const content of names)
      expect(await sql.rows(`select content from read_text(${pathLiteral(join(folder, content))})`)).toEqual([
        { content },
      ]);
  });
});

test('a second download of another size is no copy', async () => {
  const folder = scratchFolder({ 'a.csv': 'x\n1\n', 'a (1).csv': 'x\n22\n' });
  expect(await list(folder, '.')).toEqual({ names: ['a (1).csv', 'a.csv'], said: undefined });
});
