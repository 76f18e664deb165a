import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import read from '../../../stages/read/index.js';
import { describeRealData, realData } from '../../support/real-data.js';
import { runKind } from '../../support/run-kind.js';

describeRealData('the values of real files', () => {
  test('raise no doubt', async () => {
    const lines = readFileSync(realData('expected/ordinary.csv'), 'utf8').trim().split(/\r?\n/).slice(1);
    const messy = Object.entries<{ error?: unknown }>(
      JSON.parse(readFileSync(realData('messy/expected.json'), 'utf8')),
    );
    const paths = [
      ...lines.map((line) => `data/ordinary/${line.split(',')[0]}`),
      ...messy.filter(([, { error }]) => !error).map(([name]) => `messy/${name}`),
    ];
    const warnings: string[] = [];
    for (const path of paths) warnings.push(...(await runKind(read, { files: [realData(path)] })).warnings);
    expect(warnings).toEqual([]);
  });
});
