import fc from 'fast-check';
import { expect, test } from 'vitest';
import { withReadingSession } from '../../src/2-engine/duckdb/lazy-engine.js';
import { parseQueries } from '../../src/2-engine/sql/parse.js';
import { normalizeSql, tokenize, withVariables } from '../../src/2-engine/sql/tokens.js';

// For a longer search: CAIRN_FUZZ_ROUNDS=200 npx vitest run test/sql/fuzz.test.ts --testTimeout 0
const ROUNDS = Number(process.env.CAIRN_FUZZ_ROUNDS ?? 1);

const VALUES = String.raw`a b e x n u é 1 2.5 .5 1. 1e5 1e309 1_0 0x1 'a' '' 'a''b' e'\'' e'\\' '\' "a" "a""b" $$a$$ $t$'$t$ x'41' b'1' [1] (a)`;
const MARKS = String.raw`+ - * / // ** < > = ! ~ @ ^ & | % # ? : :: . , ; ( ) [ ] { } -> ->> == <= <> != => << || ^@ ' " $ $$ \ -- /* */ as int`;
const GAPS = ['', '', '', ' ', ' ', '\n', '\r', '\t', '\f', '\v', '\u00a0', '\u200b', '\u3000', '\u2028', '\ufeff'];
const COMMENTS = ['/**/', "/*'*/", '/*"*/', '/*--*/', '/*/**/*/', '/*\n*/', "--'\n", '--\r'];
const value = fc.constantFrom(...VALUES.split(' '), "'\u00a0'", '"\u3000"', "'--\n\u00a0'");
const mark = fc.constantFrom(...MARKS.split(' '));
const gaps = fc.array(fc.constantFrom(...GAPS, ...GAPS, ...COMMENTS), { minLength: 12, maxLength: 12 });
const pieces = fc.array(
  fc.oneof(
    fc.tuple(mark, value),
    fc.tuple(fc.constant(','), value),
    fc.tuple(value),
    fc.tuple(mark, mark, value),
    fc.tuple(mark, fc.constantFrom('+', '-'), value),
  ),
  { maxLength: 3 },
);
/** The same pieces, spaced in several ways. */
const family = fc
  .tuple(value, pieces, fc.array(gaps, { minLength: 6, maxLength: 6 }))
  .map(([first, rest, spacings]) =>
    spacings.map((spacing) => `select ${[first, ...rest.flat()].map((piece, at) => spacing[at] + piece).join('')}`),
  );

/** By itself the engine loses track of wide spaces after some quotes, and misreads `->`, `**` or `//` right before a comment. */
const misleadsEngine = (text: string) =>
  (/[\u00a0\u200b\u3000\ufeff]/.test(text) && /\$|\\'|\/\*.*['"-]/s.test(text)) ||
  /(->>?|\*\*|\/\/)(\/\*|--)/.test(text);

/** What the engine makes of each text, without positions. Undefined for one that it refuses. */
async function meanings(sql, texts: string[]): Promise<(string | undefined)[]> {
  const trees = await sql.rows('select json_serialize_sql(text) as tree from unnest($texts) t(text)', { texts });
  return trees.map(({ tree }) =>
    tree.startsWith('{"error":true') ? undefined : tree.replace(/"query_location":\d+/g, ''),
  );
}

test('queries with one key mean one thing, which is what the engine reads in the text as written', async () => {
  await withReadingSession(async (sql) => {
    for (let seed = 1; seed <= ROUNDS; seed++) {
      const texts = fc.sample(family, { seed, numRuns: 1000 }).flat();
      const written = await meanings(sql, texts);
      const run = await meanings(
        sql,
        texts.map((text) => withVariables(text).text),
      );
      const parsed = await parseQueries(sql, texts);
      const byKey = new Map<string, number>();
      const wrong: string[][] = [];
      for (const [index, text] of texts.entries()) {
        if (run[index] === undefined && !parsed[index].error) wrong.push(['no message', text]);
        const comparable = !misleadsEngine(text) && !tokenize(text).some(({ type }) => type === 'param');
        if (comparable && written[index] !== undefined && run[index] !== written[index]) wrong.push(['changed', text]);
        if (run[index] === undefined) continue;
        const other = byKey.get(normalizeSql(text)) ?? index;
        byKey.set(normalizeSql(text), other);
        if (run[other] !== run[index]) wrong.push(['one key', text, texts[other]]);
      }
      expect(wrong).toEqual([]);
      expect(byKey.size).toBeGreaterThan(300);
    }
  });
});

test('any text splits into tokens that lie in it, in order', () => {
  const text = fc.array(fc.oneof(value, mark, fc.constantFrom(...GAPS), fc.string({ unit: 'binary' })), {
    maxLength: 30,
  });
  fc.assert(
    fc.property(text, (parts) => {
      const sql = parts.join('');
      let end = 0;
      for (const { text, start } of tokenize(sql)) {
        expect(text !== '' && start >= end && sql.startsWith(text, start)).toBe(true);
        end = start + text.length;
      }
    }),
    { seed: 1, numRuns: 300 * ROUNDS },
  );
});

// A tokenizer that recursed or rescanned would never finish these.
test.each([
  ["'", "a''", 4_000_000, 1],
  ["e'", "\\'", 6_000_000, 1],
  ['"', '""', 6_000_000, 1],
  ['$t$', '$u', 1_000_000, 1],
  ['', '/*', 500_000, 1],
  ['', '<', 10_000_000, 1],
  ['', '+-', 100_000, 200_000],
  ['', '+/**/', 100_000, 100_000],
  ['$', 'a', 10_000_000, 1],
  ['', '1_', 5_000_000, 1],
])('%j and then %j, %i times, is split', (head, unit, times, count) => {
  expect(tokenize(head + unit.repeat(times)).length).toBe(count);
});
