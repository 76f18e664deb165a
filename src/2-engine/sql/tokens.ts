export interface Token {
  readonly type: 'word' | 'quoted' | 'param' | 'symbol';
  readonly text: string;
  readonly start: number;
}

const LETTER = 'A-Za-z_\\u0080-\\uffff';
const PATTERNS: readonly (readonly [Token['type'] | 'space', RegExp])[] = [
  ['space', /[ \t\r\n\f]+|--[^\n\r]*/y],
  ['quoted', /[eE]'(?:[^'\\]+|\\[\s\S]|'')*(?:'|\\?$)|[bBxXnN]?'(?:[^']+|'')*(?:'|$)|"(?:[^"]+|"")*(?:"|$)/y],
  ['quoted', new RegExp(`(\\$(?:[${LETTER}][${LETTER}0-9]*)?\\$)[\\s\\S]*?(?:\\1|$)`, 'y')],
  ['param', new RegExp(`\\$[${LETTER}0-9]+`, 'y')],
  ['word', /(?:\d[\d_]*\.?[\d_]*|\.\d[\d_]*)(?:[eE][+-]?\d+)?\w*/y],
  ['word', new RegExp(`[${LETTER}][${LETTER}0-9$]*`, 'y')],
  ['symbol', /::|:=|(?:(?!--|\/\*)[-+*/<>=~!@^&|`%])+|[\s\S]/y],
];

/** Splits SQL as the engine does, dropping comments and spacing. It never fails: the parser reports what is wrong. */
export function tokenize(sql: string): Token[] {
  const tokens: Token[] = [];
  for (let start = 0; start < sql.length; ) {
    if (sql.startsWith('/*', start)) {
      start = endOfComment(sql, start);
      continue;
    }
    for (const [type, pattern] of PATTERNS) {
      pattern.lastIndex = start;
      const match = pattern.exec(sql)?.[0];
      if (match === undefined) continue;
      const text = type === 'symbol' ? withoutTrailingSigns(match) : match;
      if (type !== 'space') tokens.push({ type, text, start });
      start += text.length;
      break;
    }
  }
  return tokens;
}

function endOfComment(sql: string, start: number): number {
  const marks = /\/\*|\*\//g;
  marks.lastIndex = start;
  let depth = 0;
  for (let mark = marks.exec(sql); mark; mark = marks.exec(sql)) {
    depth += mark[0] === '/*' ? 1 : -1;
    if (depth === 0) return marks.lastIndex;
  }
  return sql.length;
}

/** In `a*-1` the sign belongs to the number, unless the operator has a character that standard SQL doesn't use. */
function withoutTrailingSigns(operator: string): string {
  return /[~!@^&|`%]/.test(operator) ? operator : operator.replace(/(?<=.)[+-]+$/, '');
}

export function tokenLengthAt(sql: string, offset: number): number {
  return tokenize(sql).find((token) => token.start === offset)?.text.length ?? 1;
}

/** The query's own tokens, without a closing semicolon. */
export function queryTokens(sql: string): Token[] {
  const tokens = tokenize(sql);
  while (tokens.at(-1)?.text === ';') tokens.pop();
  return tokens;
}

/** The form that goes in a key: the same for any comments and spacing. */
export function normalizeSql(sql: string): string {
  return queryTokens(sql)
    .map((token) => token.text)
    .join(' ');
}

/** SQL with some tokens replaced, and the way back from a position that the engine reports in it. */
export interface Rewritten {
  readonly text: string;
  originalOffset(enginePosition: number): number;
}

/** Replaces tokens, and drops what follows the last one. */
export function rewrite(
  sql: string,
  tokens: readonly Token[],
  replace: (token: Token) => string | undefined,
): Rewritten {
  let text = '';
  let copied = 0;
  const starts = tokens.map((token) => {
    text += sql.slice(copied, token.start);
    const start = text.length;
    text += replace(token) ?? token.text;
    copied = token.start + token.text.length;
    return start;
  });
  return {
    text,
    originalOffset(bytes) {
      const offset = Buffer.from(text).subarray(0, Math.max(0, bytes)).toString().length;
      return (
        tokens[
          Math.max(
            0,
            starts.findLastIndex((start) => start <= offset),
          )
        ]?.start ?? 0
      );
    },
  };
}

/**
 * Each `$name` becomes a read of a session variable, which is set by binding. Unlike a prepared statement's
 * parameters, variables also work in views and in PIVOT. A variable has one type, so the `emptyLists`, which go with
 * any, become `[]`, padded so that positions stay the same.
 */
export function withVariables(sql: string, emptyLists: readonly string[] = []): Rewritten {
  return rewrite(sql, queryTokens(sql), ({ type, text }) => {
    if (type !== 'param') return undefined;
    const read = ` getvariable('${text.slice(1)}')`;
    return emptyLists.includes(text.slice(1)) ? ' []'.padEnd(read.length) : read;
  });
}
