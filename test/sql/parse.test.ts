import { expect, test } from 'vitest';
import { withReadingSession } from '../../src/2-engine/duckdb/lazy-engine.js';
import { parseQueries } from '../../src/2-engine/sql/parse.js';
import { normalizeSql, withVariables } from '../../src/2-engine/sql/tokens.js';
import { stagesRead } from '../../src/3-pipeline/parse/references.js';

const stages = new Map(['a', 'b', 'c', 'Mixed'].map((name) => [name.toLowerCase(), name]));
const parse = async (query: string) => (await withReadingSession((sql) => parseQueries(sql, [query])))[0];

test.each([
  ['select * from a join b using (x)', 'a b'],
  ['with j as (select * from a join b using (x)) select * from j', 'a b'],
  ['with a as (select 1) select * from a', ''],
  ['with a as (select * from a) select * from a', 'a'],
  ['with recursive a as (select 1 union all select * from a) select * from a', ''],
  ['select * from (with a as (select 1) from a), a', 'a'],
  ['with a as (select 1) select * from a union all select * from a, b', 'b'],
  ["select 'from b' /* from c */ from a -- join b", 'a'],
  ['select (select max(x) from b) from a where x in (from c);', 'b a c'],
  ['from MIXED', 'Mixed'],
  ['pivot a on x using sum(y) group by z', 'a'],
  ['with t as (pivot (from a join b on true) on x, y in (from c)) from t', 'a b c'],
  ['unpivot a on x, y into name n value v', 'a'],
  ['summarize a', 'a'],
  ['select * from range(3), unnest([1])', ''],
])('%s reads [%s]', async (query, expected) => {
  expect(stagesRead(await parse(query), stages)).toEqual({ reads: expected.split(' ').filter(Boolean), faults: [] });
});

test.each([
  ["from 'data.csv'", 'read:'],
  ['from data.csv', 'read:'],
  ["from read_parquet('x')", 'read:'],
  ["select (select count(*) from glob('*'))", 'read:'],
  ["from query('from a')", 'read:'],
  ["pivot 'x.csv' on y", 'read:'],
  ["copy a to 'x.csv'", 'one query'],
  ['select 1; select 2', 'one query'],
  ["select 1) to 'x'; copy (select 1", 'syntax error'],
  ['pivot a on x; drop table b', 'one query'],
  ['install httpfs', 'one query'],
  ['-- nothing', 'one query'],
])('%s is refused', async (query, advice) => {
  expect(JSON.stringify(stagesRead(await parse(query), stages).faults)).toContain(advice);
});

test('places are in characters, whatever the bytes', async () => {
  for (const [query, word] of [
    ["select 'ééé😀' from nope", 'nope'],
    ["select 'ééé😀' x y z", 'y'],
  ]) {
    expect(stagesRead(await parse(query), stages).faults[0].offset).toBe(query.indexOf(word));
  }
});

test('what differs from run to run is noticed', async () => {
  const { volatile } = await parse("select now(), current_date, random(), 'uuid()' from a using sample 5");
  expect(volatile.map(({ name }) => name).sort()).toEqual([
    'a sample without a seed',
    'current_date',
    'now()',
    'random()',
  ]);
  expect((await parse('from a using sample reservoir(5) repeatable (1)')).volatile).toEqual([]);
});

test.each([
  ['select a+b,c*-1 from t', 'select  a + b , /* x /* y */ */ c * -1\nfrom t; -- done', true],
  ["select 'a  b'", "select 'a b'", false],
  ["select '--x', 1", "select '--y', 1", false],
  ['select $$ a /* 1 */ $$', 'select $$ a /* 2 */ $$', false],
  ["select e'\\' -- 1'", "select e'\\' -- 2'", false],
  ['select "a  b"', 'select "a b"', false],
  ['select 2+7//-2', 'select 2+7// -2', false],
  ['select 2*3**-1', 'select 2*3 ** -1', false],
  ['select 1e5', 'select 1 e5', false],
  ['select 1 - -1', 'select 1 --1', false],
])('%j and %j are the same query: %s', (left, right, same) => {
  expect(normalizeSql(left) === normalizeSql(right)).toBe(same);
});

test.each([
  'select 1e309, -1e309, \'"value":Infinity\' from a',
  'with recursive r(k, n) using key (k) as (select 1, 2 union select k, n + 1 from recurring.r, a where n < 3) from r',
  'select $n\u00a0+ 1\u3000from\u200ba',
])('%j is read as the engine reads it', async (query) => {
  expect(stagesRead(await parse(query), stages)).toEqual({ reads: ['a'], faults: [] });
});

test('a wide space parts tokens, and stays in a string whatever the comments hold', async () => {
  expect(normalizeSql('select $n\u00a0+\u20031')).toBe('select $n + 1');
  const { text } = withVariables("/* it's */ select 'a\u00a0b'\u00a0as v");
  expect(await withReadingSession((sql) => sql.rows(text))).toEqual([{ v: 'a\u00a0b' }]);
});

test.each([
  ["select * from {{ ref('x') }}", 'named plainly, as a table is: from x'],
  ['select * from {{source("raw", "x")}}', 'from x'],
  ["select {{ var('rate', 1) }} from a", '$rate'],
  ['select 1 {% if x %} from a {% endif %}', 'no templates'],
  ["select '{{ ref(x) }}' from from", 'syntax error'],
  ['from a /* all of in/*.csv */ where x > 1', 'unterminated /* comment'],
  ['from recurring.r', 'read:'],
])('%s is refused with its cause', async (query, advice) => {
  expect(JSON.stringify(stagesRead(await parse(query), stages).faults)).toContain(advice);
});
