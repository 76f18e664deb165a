import type { Token } from './tokens.js';

const isWord = (token: Token | undefined, ...words: string[]): boolean =>
  token?.type === 'word' && words.includes(token.text.toLowerCase());

/**
 * The engine won't give the parse tree of `PIVOT t ON x USING y`, whose columns come from the data. Read as
 * `FROM t SELECT x, y` it names the same tables, so this gives the replacement for each of those keywords.
 */
export function pivotsAsSelects(tokens: readonly Token[]): Map<Token, string> {
  const replacements = new Map<Token, string>();
  tokens.forEach((token, index) => {
    const before = tokens[index - 1];
    const startsQuery = !before || before.text === '(' || before.text === ')' || isWord(before, 'union', 'all', 'name');
    if (!startsQuery || !isWord(token, 'pivot', 'pivot_wider')) return;
    const clause = sameLevel(tokens.slice(index + 1));
    const on = clause.findLast((word) => isWord(word, 'on'));
    if (!on) return;
    replacements.set(token, 'from').set(on, 'select');
    const using = clause.find((word) => word.start > on.start && isWord(word, 'using'));
    if (using) replacements.set(using, ',');
  });
  return replacements;
}

/** The tokens outside brackets, up to the end of the query that they are in. */
function sameLevel(tokens: readonly Token[]): Token[] {
  const level: Token[] = [];
  let depth = 0;
  for (const token of tokens) {
    if (token.text === ')') depth--;
    if (depth < 0 || (depth === 0 && isWord(token, 'union', 'except', 'intersect', 'select', 'where'))) break;
    if (depth === 0) level.push(token);
    if (token.text === '(') depth++;
  }
  return level;
}
