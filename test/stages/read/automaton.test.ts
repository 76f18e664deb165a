import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { Dfa } from '../../../stages/read/automaton/dfa.js';
import { LineMatcher } from '../../../stages/read/automaton/line-matcher.js';
import { LineRuns } from '../../../stages/read/automaton/line-runs.js';
import { nfaOf } from '../../../stages/read/automaton/nfa.js';
import read from '../../../stages/read/index.js';
import { runKind } from '../../support/run-kind.js';
import { scratchFolder } from '../../support/scratch.js';

// Every file is taken for a large one.
vi.mock('../../../stages/read/automaton/line-runs.js', async (original) => {
  const { LineRuns: Original } = await original();
  return {
    LineRuns: class extends Original {
      constructor() {
        super(Infinity);
      }
    },
  };
});

const matches = (dfa: Dfa, text: string) =>
  dfa.accepts([...text].reduce((state, character) => dfa.next(state, character), dfa.start));

function patterns(looks: fc.Arbitrary<string>[]) {
  return fc.letrec<{ pattern: string }>((tie) => ({
    pattern: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom('a', 'b', '1', '[ab]', '[^a]', '\\d', '[]', ''),
      ...looks,
      fc.array(tie('pattern'), { minLength: 2, maxLength: 3 }).map((parts) => parts.join('')),
      fc.tuple(tie('pattern'), tie('pattern')).map((parts) => `(?:${parts.join('|')})`),
      fc.tuple(tie('pattern'), fc.constantFrom('*', '+', '?', '{2}', '{1,3}')).map(([part, n]) => `(?:${part})${n}`),
    ),
  })).pattern;
}

test('an automaton matches just what its regular expression does', () => {
  const look = fc.tuple(fc.constantFrom('=', '!', '<=', '<!'), patterns([])).map(([kind, part]) => `(?${kind}${part})`);
  const texts = [''];
  for (const text of texts) if (text.length < 4) texts.push(`${text}a`, `${text}b`, `${text}1`);
  let matched = 0;
  for (const source of fc.sample(patterns([look]), { seed: 18, numRuns: 400 })) {
    const [dfa, regular] = [new Dfa(nfaOf(source)), new RegExp(`^(?:${source})$`)];
    const found = texts.filter((text) => matches(dfa, text));
    expect(found, source).toEqual(texts.filter((text) => regular.test(text)));
    matched += found.length;
  }
  expect(matched).toBeGreaterThan(1000);
});

test('a matcher counts its lines, and never passes one that does not match', () => {
  const matcher = LineMatcher.of(String.raw`\d+,[^\n]*\n`);
  const cases = fc.record({
    width: fc.constantFrom(0, 13, 14, 200, 9000),
    place: fc.double({ min: 0, max: 1, noNaN: true }),
    // As a byte, İ would be a 0.
    odd: fc.constantFrom('', '\n', 'x,\n', 'İ,\n', '1\n'),
    spare: fc.nat(20_000),
  });
  for (const { width, place, odd, spare } of fc.sample(cases, { seed: 18, numRuns: 200 })) {
    const lines = Array.from({ length: 200_000 / (width + 3) }, (_, at) => `${at % 23},${'é'.repeat(width)}\n`);
    const before = `skip\n${lines.splice(0, place * lines.length).join('')}`;
    const text = before + odd + lines.join('');
    const limit = text.length - spare;
    const { end, lines: count } = matcher.pass(text, 5, limit);
    expect(end).toBeLessThanOrEqual(odd ? Math.min(before.length, limit) : limit);
    expect([text[end - 1], count]).toEqual(['\n', text.slice(5, end).split('\n').length - 1]);
    if (!odd) expect(limit - end).toBeLessThan(2500 + width);
  }
});

test('a matcher with too many states to keep leaves the lines to the pattern', () => {
  const bits = fc.sample(fc.nat(2 ** 30), { seed: 18, numRuns: 4000, unbiased: true });
  const text = bits.map((each) => `${each.toString(2)}1${'0'.repeat(16)}\n`).join('');
  const { end, lines } = LineMatcher.of(String.raw`[01]*1[01]{16}\n`).pass(text, 0, text.length);
  expect(end).toBeLessThan(text.length / 2);
  expect(lines).toBe(text.slice(0, end).split('\n').length - 1);
});

const USUAL = [
  '7',
  '2.5',
  '0.123456789012',
  '1e-3',
  'text',
  '"a b"',
  '2024-01-31',
  '2024-01-31 10:00:00',
  '31/01/2024',
  'true',
];
const ODD = `-0 -0.0 007 1.10 1.234 1e400 12345678901234567890 0.12345678901234567891 NA x 2024-02-30 2023-02-29
  2024-01-31T10:00:00Z 01/31/2024 yes "a""b" "7" "a a"b 1,2 1;2 € İ`
  .split(/\s+/)
  .concat('', ' 7', '7 ', '"a\nb"', '7\r');

test('a late odd value among very many usual rows is read as the patterns alone read it', async () => {
  const passes = vi.spyOn(LineMatcher.prototype, 'pass');
  const cases = fc.tuple(fc.constantFrom(...USUAL), fc.constantFrom(',', ';', '\t'), fc.constantFrom('\n', '\r\n'));
  const lates = [...ODD.map((odd) => ['1', odd, 'end']), ['id', 'v', 'note'], ['', '', ''], ['Page 1 of 2']];
  for (const [at, [usual, delimiter, end]] of fc.sample(cases, { seed: 18, numRuns: lates.length }).entries()) {
    const line = (cells: string[]) => cells.join(delimiter) + end;
    const rows = (count: number) => line(['1', usual, 'n'.repeat(300)]).repeat(count);
    const content = line(['id', 'v', 'note']) + rows(1300) + line(lates[at]) + rows(400);
    const path = join(scratchFolder({ 'a.csv': content }), 'a.csv');
    const outcome = () =>
      runKind(read, { files: [path] }).then(
        ({ rows, columns, infos, warnings }) => ({ rows: rows.slice(1299), columns, infos, warnings }),
        (error) => error.message,
      );
    const found = await outcome();
    const use = vi.spyOn(LineRuns.prototype, 'use').mockImplementation(() => {});
    expect(found, JSON.stringify([usual, lates[at]])).toEqual(await outcome());
    use.mockRestore();
  }
  expect(passes.mock.results.filter(({ value }) => value.lines > 0).length).toBeGreaterThan(lates.length);
});
