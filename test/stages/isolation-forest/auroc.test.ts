import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { literal } from '../../../src/2-engine/duckdb/quote.js';
import predict from '../../../stages/isolation-forest/predict.js';
import train from '../../../stages/isolation-forest/train.js';
import { describeRealData, realData } from '../../support/real-data.js';
import { runKind } from '../../support/run-kind.js';

const PUBLISHED = {
  breastw: 0.986,
  ionosphere: 0.844,
  mammography: 0.865,
  pima: 0.668,
  satellite: 0.717,
  shuttle: 0.997,
};
const SEEDS = [1, 2, 3, 4, 5];

/** The chance that an outlier scores above an inlier, with ties as a half. */
const AUROC = {
  async run({ inputs, output }) {
    await output.query(`
      select (avg(place) filter (label = 1) - (sum(label) + 1) / 2) / sum(1 - label) as auroc
      from (select label, rank() over (order by score) + (count(*) over (partition by score) - 1) / 2 as place
            from ${inputs.scored.table})`);
  },
};

describeRealData('the ODDS data sets', () => {
  test.for(Object.entries(PUBLISHED))('%s has a mean AUROC within 0.03 of %d', async ([name, published]) => {
    const path = realData(`data/anomaly/${name}.csv`);
    const header = readFileSync(path, 'utf8').split(/\r?\n/, 1)[0].split(',');
    const features = header.filter((column) => column !== 'label');
    const data = `select * from read_csv(${literal(path)})`;
    let sum = 0;
    for (const seed of SEEDS) {
      const model = await runKind(train, { options: { features, seed }, inputs: { data } });
      const scored = await runKind(predict, { inputs: { data, model: model.query } });
      sum += (await runKind(AUROC, { inputs: { scored: scored.query } })).rows[0].auroc;
    }
    expect(Math.abs(sum / SEEDS.length - published)).toBeLessThan(0.03);
  });
});
