import { expect, test } from 'vitest';
import { Workspace } from '../support/workspace.js';

async function through(query: string, script = 'cp "$0" "$1"', output = 'csv') {
  const space = new Workspace(`stages:
  data: { sql: ${JSON.stringify(query)} }
  it: { command: [sh, -c, ${JSON.stringify(script)}, "\${inputs.data}", "\${output}"], input_format: csv, output: ${output} }`);
  await space.go();
  const { stages } = await (await space.load()).check();
  const [before, after] = await Promise.all(
    stages.map(async ({ name, columns }) => ({
      types: columns?.map(({ type }) => type),
      rows: await space.table(name),
    })),
  );
  return { before, after };
}

test.each([
  'select unnest([1, null, 3]) as x',
  'select unnest([null, 1, null]) as x',
  "select unnest(['12345', '678']) as x",
  "select unnest([' x ', '', null, 'NA', 'a,\"b\"' || chr(10) || 'c', '#d']) as x, null::date as never",
  "select unnest(['a', 'b', 'Total']) as what, unnest([1, 2, 3]) as n",
  'select unnest([1.50, null])::decimal(9,2) as d, unnest([2, null])::double as f, unnest([0.1, null])::float as g, unnest([true, null]) as b',
  "select [1, null] as l, {a: 'x, y'} as s, time '10:30' as t, timestamptz '2021-01-01 10:00:00+02' as z, '\\xFF'::blob as b, 9007199254740993 as big",
  "select unnest(['', 'a', null])::blob as b",
  'select 1::tinyint as x, 2 as "2021" limit 0',
])('what a command copies comes back as it went in: %s', async (query) => {
  const { before, after } = await through(query);
  expect(after).toEqual(before);
});

test('a new column gets its own type, beside the ones that keep theirs', async () => {
  const { after } = await through(
    "select unnest(['007', null]) as code",
    'printf "code,n,day\\n007,1,2021-01-13\\n,,\\n" > "$1"',
  );
  expect(after).toEqual({
    types: ['VARCHAR', 'BIGINT', 'DATE'],
    rows: [
      { code: '007', n: 1, day: '2021-01-13' },
      { code: null, n: null, day: null },
    ],
  });
});

test.each([
  ['select 1 as x', 'x\\n1.5\\n', 'csv', 'DOUBLE', [1.5]],
  ['select 1 as x', 'x\\n2\\n\\n', 'csv', 'INTEGER', [2]],
  ['select 1 as x', 'x\\n2\\nNA\\n', 'csv', 'BIGINT', [2, null]],
  ['select unnest([1, null]) as x', 'x\\n1.0\\n""\\n', 'csv', 'INTEGER', [1, null]],
  ['select unnest([1, null]) as x', 'x\\n1\\n\\n\\n', 'csv', 'INTEGER', [1, null]],
  ["select unnest(['12345', null]) as x", 'x\\n"12345"\\nNA\\n', 'csv', 'VARCHAR', ['12345', null]],
  ['select 1.25 as x', 'x\\n1.255\\n', 'csv', 'DOUBLE', [1.255]],
  ["select '3 kg' as x", 'x\\n3\\n', 'csv', 'BIGINT', [3]],
  ["select '3' as x", 'x\\n3\\n', '{ types: { x: double } }', 'DOUBLE', [3]],
])('%s, written back as %s with output: %s, is %s', async (query, text, output, type, values) => {
  const { after } = await through(query, `printf '${text}' > "$1"`, output);
  expect(after).toEqual({ types: [type], rows: values.map((x) => ({ x })) });
});

test('a row of totals that a command writes is part of its table', async () => {
  const { after } = await through('select 1 as x', 'printf "what,n\\ntea,2\\nbus,3\\nTotal,5\\n" > "$1"');
  expect(after.rows.map(({ n }) => n)).toEqual([2, 3, 5]);
});
