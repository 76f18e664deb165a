import { rmSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { EachFile, type Files } from '../support/each-file.js';
import { stageOf } from '../support/project.js';

const SEED = Number(process.env.CAIRN_SEED ?? 13);
const CASES = Number(process.env.CAIRN_CASES ?? 6);

// A theme has the ways in which a file may write one column, each with the values of its two rows.
const TEXT_THEMES = [
  [
    ['1', '2'],
    ['1.50', '2.25'],
    ['007', '8'],
    ['NA', 'NA'],
    ['', ''],
    ['word', '3'],
    ['+44', '+45'],
  ],
  [
    ['1.234,5', '2,5'],
    ['1.234', '2.345'],
    ['1,234', '2,345'],
    ['7', 'NA'],
    ['1,234.5', ''],
  ],
  [
    ['01/02/2021', '03/04/2021'],
    ['13/02/2021', '01/03/2021'],
    ['02/13/2021', ''],
    ['2021-01-02', 'NA'],
    ['', 'NA'],
  ],
  [
    ['2021-01-02', ''],
    ['2021-01-02 10:30:00.123456', ''],
    ['2021-01-02 10:30:00.123456789', ''],
    ['2021-01-02T10:30:00Z', ''],
  ],
  [
    ['1', '2'],
    ['9007199254740993', '1'],
    ['0.5', '1.25'],
    ['1234567890123456.78', ''],
    ['1e3', '2.5e-3'],
  ],
  [
    ['true', 'FALSE'],
    ['NA', ''],
    ['1', '0'],
  ],
];
const JSON_THEMES = [
  [
    ['1', '2'],
    ['1.50', '2'],
    ['"007"', '"8"'],
    ['null', 'null'],
    ['"NA"', '""'],
    ['true', 'null'],
    ['[1]', '[]'],
  ],
  [
    ['"01/02/2021"', 'null'],
    ['"13/02/2021"', '"NA"'],
    ['"2021-01-02 10:30:00.123456789"', 'null'],
    ['"2021-01-02"', 'null'],
  ],
  [
    ['{"a":1,"b":"x"}', 'null'],
    ['{"b":"y","a":2}', '{"a":3}'],
    ['{"c":[1.5]}', '{}'],
    ['{"a":null,"c":[]}', 'null'],
    ['{}', '{}'],
    ['{"a":1.50,"B":"2021-01-02"}', 'null'],
    ['{"a":"z","c":[2]}', 'null'],
  ],
  [
    ['[1,2]', '[]'],
    ['[]', '[null]'],
    ['[0.5]', 'null'],
    ['[{"k":1}]', '[]'],
    ['[{"j":"01/02/2021"}]', '[{"j":null}]'],
    ['[{"j":"02/13/2021"}]', 'null'],
  ],
];
const PARQUET_THEMES = [
  [
    '1::int',
    '2::bigint',
    '1.5::double',
    '2.5::float',
    '1.50::decimal(9,2)',
    "'007'",
    'null::int',
    'null::varchar',
    '3::utinyint',
    '4::usmallint',
    '1.5::decimal(30,4)',
  ],
  [
    "date '2021-01-02'",
    "timestamp '2021-01-02 10:30:00.123456'",
    "timestamp_ns '2021-01-02 10:30:00.123456789'",
    "timestamptz '2021-01-02 10:30:00Z'",
    'null::varchar',
  ],
  [
    "{a: 1, b: 'x'}",
    "{b: 'y', a: 2}",
    '{a: 3::bigint}',
    '{a: 1.5::double, c: [1]}',
    'null::struct(z int)',
    'null::int',
  ],
  ['[1]', '[2::bigint]', '[0.5::double]', 'null::varchar[]', '[1.5::float]'],
  ["'é'", "'abc'::blob", String.raw`'\xFF'::blob`, 'null::blob', 'true'],
];

const NAMES = ['p', 'q', 'r'];
const FOLDERS = [
  [''],
  [''],
  ['month=01/', 'month=10/', 'month=11/', 'month=NA/'],
  ['d=01-02-2021/', 'd=13-02-2021/', ''],
];

type Cells<T> = (readonly [name: string, values: T])[];

const RENDER = {
  csv(cells: Cells<string[]>, rows: number, semicolons: boolean) {
    const line = (fields: string[]) =>
      `${fields.map((field) => (field.includes(',') ? `"${field}"` : field)).join(semicolons ? ';' : ',')}\n`;
    const body = [0, 1].slice(0, rows).map((row) => line([`k${row}`, 'n', ...cells.map(([, values]) => values[row])]));
    return line(['id', 'note', ...cells.map(([name]) => name)]) + body.join('');
  },
  jsonl(cells: Cells<string[]>, rows: number, twins: boolean) {
    const key = (name: string) => (twins && name === 'r' ? 'Q' : name);
    const record = (row: number) => `{${cells.map(([name, values]) => `"${key(name)}":${values[row]}`)}}\n`;
    return rows === 0 ? '[]' : record(0) + record(1);
  },
  parquet: (cells: Cells<string>, rows: number) =>
    `select range as id${cells.map(([name, value]) => `, ${value} as ${name}`).join('')} from range(${rows})`,
};

function filesOf(suffix: keyof typeof RENDER, themes: unknown[][]): fc.Arbitrary<[string, string][]> {
  const layout = fc.tuple(
    fc.tuple(...NAMES.map(() => fc.constantFrom(...themes))),
    fc.constantFrom(...FOLDERS),
    fc.boolean(),
  );
  return layout.chain(([chosen, folders, variant]) => {
    const file = fc.record({
      values: fc.tuple(...chosen.map((theme) => fc.constantFrom(...theme))),
      columns: fc.oneof(fc.constant([0, 1, 2]), fc.shuffledSubarray([0, 1, 2])),
      folder: fc.constantFrom(...folders),
      rows: fc.constantFrom(2, 2, 2, 2, 2, 2, 0, undefined),
    });
    const all = fc.array(file, { minLength: 2, maxLength: 4 }).map((files) =>
      files.map(({ values, columns, folder, rows }, index): [string, string] => {
        const cells = columns.map((at) => [NAMES[at], values[at]]) as never;
        return [`${folder}${index}.${suffix}`, rows === undefined ? '' : RENDER[suffix](cells, rows, variant)];
      }),
    );
    return all.chain((files) => fc.shuffledSubarray(files, { minLength: files.length }));
  });
}

/** Runs, and gives the keys of the partitions. Where a plain read refuses the files, so may the run. */
async function compare(space: EachFile) {
  const plain = await space.plain().catch(() => undefined);
  if (!plain) return void (await space.attempt().catch(() => {}));
  const result = await space.go();
  expect(await space.stored()).toEqual(plain.table);
  const onColumns = (warnings: string[]) => warnings.flatMap((text) => /the files' columns differ.*/.exec(text) ?? []);
  expect(onColumns(space.warnings)).toEqual(onColumns(plain.warnings));
  return stageOf(result, 'raw').parts?.map(({ key }) => key);
}

test.each([
  ['csv', TEXT_THEMES],
  ['jsonl', JSON_THEMES],
  ['parquet', PARQUET_THEMES],
] as const)(
  'random %s files, read each by itself, give the table of a plain read in whatever order they come',
  async (suffix, themes) => {
    let compared = 0;
    const holds = async (files: [string, string][]) => {
      const stepwise = new EachFile();
      let keys: string[] | undefined;
      for (const [name, content] of files) keys = await compare(await stepwise.add({ [name]: content }));
      expect(await compare(await new EachFile().add(Object.fromEntries(files) as Files))).toEqual(keys);
      if (keys) compared++;
      const [[first]] = files;
      rmSync(stepwise.path('in', first));
      stepwise.names.delete(first);
      await compare(stepwise);
    };
    await fc.assert(fc.asyncProperty(filesOf(suffix, themes), holds), {
      seed: SEED,
      numRuns: CASES,
      endOnFailure: true,
    });
    expect(compared).toBeGreaterThanOrEqual(CASES / 2);
  },
  CASES * 30_000,
);
