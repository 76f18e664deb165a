import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import read from '../../../stages/read/index.js';
import { describeRealData, realData } from '../../support/real-data.js';
import { runKind } from '../../support/run-kind.js';

const readReal = (path: string, options = {}) => runKind(read, { files: [realData(path)], options });
const readFolder = (path: string) =>
  runKind(read, {
    files: readdirSync(realData(path))
      .filter((name) => !/^[._]/.test(name))
      .sort()
      .map((name) => realData(`${path}/${name}`)),
  });
const typesOf = ({ columns }) => Object.fromEntries(columns.map(({ name, type }) => [name, type]));

const ERRORS = {
  'ambiguous-dates.csv': /column "day" has two readings.*2021-02-01.*2021-01-02/,
  'cut-off.csv': /cut-off.csv, line 4/,
  'widening-rows.csv': /widening-rows.csv, line 4/,
  'empty.csv': /empty.csv is empty/,
};

describeRealData('real files', () => {
  test('every messy file gives its right reading', async () => {
    const expected = JSON.parse(readFileSync(realData('messy/expected.json'), 'utf8'));
    for (const [name, right] of Object.entries<Record<string, unknown>>(expected)) {
      if (right.error) {
        await expect(readReal(`messy/${name}`)).rejects.toThrow(ERRORS[name]);
        continue;
      }
      const { rows, warnings } = await readReal(`messy/${name}`);
      expect(warnings, name).toEqual([]);
      expect(right.rows ? { rows } : { row_count: rows.length, last_row: rows.at(-1) }, name).toEqual(right);
    }
  });

  test('ordinary files keep their shapes, and get no warning', async () => {
    const [, ...expected] = readFileSync(realData('expected/ordinary.csv'), 'utf8').trim().split(/\r?\n/);
    const found: string[] = [];
    for (const [name] of expected.map((line) => line.split(','))) {
      const { rows, columns, warnings } = await readReal(`data/ordinary/${name}`);
      found.push([name, rows.length, columns.length, ...warnings].join());
    }
    expect(found).toEqual(expected);
  }, 120_000);

  test.each(['anomaly', 'flights', 'hotspots', 'poi', 'taxi'])('the files in %s get no warning', async (folder) => {
    for (const name of readdirSync(realData(`data/${folder}`)).filter((name) => /\.csv(\.gz)?$/.test(name))) {
      expect((await readReal(`data/${folder}/${name}`)).warnings, name).toEqual([]);
    }
  });

  test('twelve months of taxi trips', async () => {
    const result = await readFolder('data/taxi/months');
    expect([result.rows.length, result.infos, result.warnings]).toEqual([120_000, [], []]);
    expect(typesOf(result)).toMatchObject({
      tpep_pickup_datetime: 'TIMESTAMP',
      PULocationID: 'BIGINT',
      congestion_surcharge: 'DOUBLE',
    });
  });

  test("Spark's folder", async () => {
    expect((await readFolder('data/taxi/spark-output.parquet')).rows.length).toBeGreaterThan(0);
  });

  test('requests with spaces in the header', async () => {
    const result = await readReal('data/poi/DataSample.csv');
    expect([result.rows.length, typesOf(result).TimeSt]).toEqual([22_025, 'TIMESTAMP']);
  });

  test('hot spots with no header', async () => {
    const points = await readReal('data/hotspots/points.csv');
    expect(points.rows[0]).toMatchObject({ column2: '2009-01-24 16:18:23', column5: 0.4, column7: null });
    const zones = await readReal('data/hotspots/zones.csv', { delimiter: '|', columns: ['rectangle'] });
    const lines = readFileSync(realData('data/hotspots/zones.csv'), 'utf8').trim().split(/\r?\n/);
    expect(zones.rows.map(({ rectangle }) => rectangle)).toEqual(lines);
  });

  test.each(['nam_tiny', 'year'])('weather in %s.tdv', async (name) => {
    const columns = readFileSync(realData('data/weather/columns.txt'), 'utf8').trim().split(/\s+/);
    const types = Object.values(typesOf(await readReal(`data/weather/${name}.tdv`, { header: false, columns })));
    expect([types.length, ...types.slice(0, 2)]).toEqual([58, 'BIGINT', 'VARCHAR']);
    expect(types.slice(2)).not.toContain('VARCHAR');
  });
});
