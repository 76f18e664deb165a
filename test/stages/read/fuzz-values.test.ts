import fc from 'fast-check';
import { expect, test } from 'vitest';
import { JsonFault, JsonParser, stringify } from '../../../stages/read/json/parse.js';
import { columnOf, readFiles } from './read-files.js';

// For a longer hunt: CAIRN_FUZZ_RUNS=2000 CAIRN_FUZZ_SEED=7
const numRuns = Number(process.env.CAIRN_FUZZ_RUNS ?? 40);
const seed = Number(process.env.CAIRN_FUZZ_SEED ?? 1);

const joined = (pieces: string[], maxLength: number) =>
  fc.array(fc.constantFrom(...pieces), { maxLength }).map((parts) => parts.join(''));

const SPELLED = [
  ...'0 -0 1 1.10 .5 5. 1,234 1.234,5 1e308 1e-400 0e999 9223372036854775807 99999999999999999999 inf NA true'.split(
    ' ',
  ),
  ...'0.12345678901234567891 $1 5% (1.5) 2021-01-13 0001-01-01 9999-12-31 20-11-45 6/17/47 13-Jan-21 10:30'.split(' '),
  '2021-01-13 10:30:00.123456789',
  '9999-12-31 23:59:59-15:59',
  '2021-01-13T10:30Z',
];
const value = fc.oneof(fc.constantFrom(...SPELLED), joined([...SPELLED, ...'019.,-+e/: TZ€%()−\u00a0'], 3));
const TYPES = 'text double bigint tinyint decimal(5,2) decimal(38,38) boolean date time timestamp timestamptz'.split(
  ' ',
);
const options = fc.record(
  {
    types: fc.record({ value: fc.constantFrom(...TYPES) }),
    decimal: fc.constantFrom('.', ','),
    date_format: fc.constantFrom('%d/%m/%y', '%y[1930]-%m-%d', '%Y%m%d'),
    bad_rows: fc.constant('skip'),
  },
  { requiredKeys: [] },
);

const key = fc.constantFrom('value', 'Value', 'a', '', ' ', '"', "'", '\0', 'é', 'É', '__proto__', 'a.b', '\n');
const { json } = fc.letrec((tie) => ({
  json: fc.oneof(
    { maxDepth: 3 },
    fc.oneof(
      value.map((text) => JSON.stringify(text)),
      fc.constantFrom(
        'null',
        'true',
        '1',
        '-0',
        '1.5',
        '1e999',
        'NaN',
        '-Infinity',
        '1'.repeat(40),
        '"\\u0000"',
        '"\\ud800"',
      ),
    ),
    fc.array(tie('json'), { maxLength: 3 }).map((items) => `[${items}]`),
    fc
      .array(fc.tuple(key, tie('json')), { maxLength: 3 })
      .map((pairs) => `{${pairs.map(([name, item]) => `${JSON.stringify(name)}:${item}`)}}`),
  ),
}));
const damage = fc.tuple(fc.nat(), fc.nat(2), joined([...'{}[]",:\\\n\r 1e-\0', '\\u12'], 2));
const damaged = (text: string, [place, cut, added]: [number, number, string]) =>
  text.slice(0, place % (text.length + 1)) + added + text.slice((place % (text.length + 1)) + cut);

async function expectTableOrMessage(files, given) {
  const outcome = await readFiles(files, given, 1).catch((error) => error);
  if (outcome instanceof Error && outcome.name !== 'StageError') throw outcome;
  const said = outcome instanceof Error ? [outcome.message] : [...outcome.warnings, ...outcome.infos];
  expect(said.join('\n')).not.toMatch(/undefined|\w Error:|rows were checked/);
}

test('any values give a table or a clear message', async () => {
  const property = fc.asyncProperty(fc.array(value, { minLength: 1, maxLength: 3 }), options, (values, given) =>
    expectTableOrMessage(columnOf(values), { ...given, header: true, delimiter: ',' }),
  );
  await fc.assert(property, { numRuns, seed });
});

test('any JSON gives a table or a clear message', async () => {
  const records = fc.array(fc.tuple(json, key, json), { minLength: 1, maxLength: 3 });
  const property = fc.asyncProperty(
    records,
    fc.boolean(),
    fc.option(damage, { freq: 2 }),
    options,
    (rows, lines, harm, given) => {
      const objects = rows.map(([first, name, second]) => `{"value":${first},${JSON.stringify(name)}:${second}}`);
      const text = lines ? objects.join('\n') : `[${objects}]`;
      return expectTableOrMessage({ 'a.json': harm ? damaged(text, harm) : text }, given);
    },
  );
  await fc.assert(property, { numRuns, seed });
});

test('the JSON parser agrees with JSON.parse on whatever it takes', () => {
  const property = fc.property(fc.json(), fc.option(damage), (whole, harm) => {
    const text = harm ? damaged(whole, harm) : whole;
    const parser = new JsonParser(text, 0);
    try {
      const parsed = parser.value();
      expect(JSON.parse(stringify(parsed))).toEqual(JSON.parse(text.slice(0, parser.at)));
    } catch (error) {
      if (!(error instanceof JsonFault && harm)) throw error;
    }
  });
  fc.assert(property, { numRuns: numRuns * 25, seed });
});
