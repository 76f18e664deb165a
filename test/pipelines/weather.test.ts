import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { refusal } from '../stages/read/read-files.js';
import { ROOT } from '../support/project.js';

test.each(['2021-01-01 00:00:00', '1609459200.5'])('weather names the time %s as what is wrong', async (time) => {
  const { path: _, ...options } = parse(readFileSync(join(ROOT, 'pipelines/weather.yaml'), 'utf8')).stages.observations
    .read;
  const text = readFileSync(join(ROOT, 'samples/weather/observations.tdv'), 'utf8').replace(/^\d+/, time);
  expect(await refusal(text, options)).toContain(
    `line 1: "${time}" doesn't fit BIGINT, the declared type of column "Timestamp"`,
  );
});
