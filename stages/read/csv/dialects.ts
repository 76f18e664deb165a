import type { ReadOptions } from '../options.js';
import { excerpt } from '../wording.js';
import type { Dialect } from './records.js';

/** On a tie the earlier wins: commas are the likeliest to be a part of the text. */
export const USUAL_DELIMITERS = ['\t', ';', '|', ','];
/** They stand in addresses and amounts, and so count only where they make three or more columns. */
export const TEXT_MARKS = ['@', '$', '§'];
const RARE_DELIMITERS = ['||', '::', '\x01', '\x02', '\x1e', '\x1f', '¦', '^', '~', '#', ':', '*', ...TEXT_MARKS];
/** No line holds it, so each line is one field. */
export const NO_DELIMITER = '\n';

/** Each with the sign that it stands around a field. */
const OTHER_QUOTES: readonly (readonly [string, RegExp])[] = [
  ["'", /(?:^|[,;\t| ])'[^\r\n]{0,500}'(?:$|[,;\t| ])/m],
  ['~', /(?:^|[,;\t|^])~[^\r\n~]{1,500}~(?:$|[,;\t|^])/m],
  ['|', /[,;\t]\|[^\r\n|]{1,500}\|(?:$|[,;\t])|^\|[^\r\n|]{1,500}\|[,;\t]/m],
];

type Splitting = Pick<Dialect, 'delimiter' | 'runs'>;

/** Columns that are lined up may have single spaces inside their values, or only one between them. */
const SPACES: readonly Splitting[] = [
  { delimiter: '  ', runs: true },
  { delimiter: ' ', runs: true },
];
const NAMES: Readonly<Record<string, string>> = { '\t': 'tabs', ';': 'semicolons', '|': 'pipes', ',': 'commas' };

/** What was learnt of a file's quotes from a row that an earlier attempt couldn't read. */
export type Quoting = Partial<Pick<Dialect, 'quote' | 'backslash' | 'escapedDelimiters'> & { unwrap: true }>;

export const isRareQuote = ({ quote }: Dialect): boolean => quote !== '"' && quote !== '';

export const givenDelimiter = ({ delimiter, format }: ReadOptions): string | undefined =>
  delimiter ?? (format === 'tsv' ? '\t' : undefined);

/** The dialects that the options allow and the text gives cause to try. */
export function candidateDialects(
  text: string,
  given: string | undefined,
  options: ReadOptions,
  learnt: Quoting,
): Dialect[] {
  const quote = learnt.quote ?? options.quote;
  const start = text.slice(0, 20_000);
  const quotes =
    quote === undefined ? ['"', ...OTHER_QUOTES.filter(([, sign]) => sign.test(start)).map(([mark]) => mark)] : [quote];
  const escapings = ({ delimiter }: Splitting): boolean[] => {
    const possible = options.escape !== 'double' && USUAL_DELIMITERS.includes(delimiter);
    return learnt.escapedDelimiters
      ? [possible]
      : possible && text.includes(`\\${delimiter}`)
        ? [false, true]
        : [false];
  };
  const ways = splittings(text, given).flatMap((splitting) =>
    escapings(splitting).map((escapedDelimiters) => ({ ...splitting, escapedDelimiters })),
  );
  return ways.flatMap((way) =>
    quotes
      .filter((mark) => (mark === quote && given !== undefined) || mark === '' || !way.delimiter.includes(mark))
      .map((quote) => ({
        ...way,
        quote,
        backslash: learnt.backslash ?? options.escape === 'backslash',
        lenient: options.escape === undefined,
        trim: options.trim ?? true,
        bordered: way.delimiter === '|' && hasBorders(text),
      })),
  );
}

/** Whether every line with pipes in it starts and ends with one. Bare ones may stand beside empty fields. */
function hasBorders(text: string): boolean {
  const lines = text.split(/[\r\n]/).filter((line) => line.includes('|'));
  return lines.every((line) => /^\|.*\|\s*$/.test(line)) && /^\|(?: |:?--)/m.test(text);
}

function splittings(text: string, given: string | undefined): readonly Splitting[] {
  const exactly = (delimiter: string): Splitting => ({ delimiter, runs: false });
  if (given === undefined) {
    const found = [...USUAL_DELIMITERS, ...RARE_DELIMITERS].filter((mark) => mark === ',' || text.includes(mark));
    return [
      ...found.map(exactly),
      ...SPACES.filter(({ delimiter }) => text.includes(delimiter)),
      exactly(NO_DELIMITER),
    ];
  }
  if (/^(tab|\\t)$/i.test(given)) return [exactly('\t')];
  if (/^none$/i.test(given)) return [exactly(NO_DELIMITER)];
  return /^spaces$/i.test(given) ? SPACES : [exactly(given)];
}

export function delimiterName({ delimiter, runs }: Splitting): string {
  return runs ? 'spaces' : (NAMES[delimiter] ?? `"${excerpt(delimiter)}"`);
}

/** The option that chooses a dialect's delimiter. */
export function delimiterOption({ delimiter, runs }: Splitting): string {
  const word = runs ? 'spaces' : { '\t': 'tab', [NO_DELIMITER]: 'none' }[delimiter];
  return `\`delimiter: ${word ?? JSON.stringify(delimiter)}\``;
}
