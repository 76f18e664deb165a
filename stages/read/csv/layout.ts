import { StageError } from 'cairn-pipelines/stage';
import type { Job, Source } from '../plan.js';
import type { TextWindow } from '../source/text-window.js';
import { TEXT } from '../values/declared.js';
import { type Columns, columnsOf } from './columns.js';
import { candidateDialects, delimiterName, givenDelimiter, NO_DELIMITER, type Quoting } from './dialects.js';
import { type PlacedRecord, readHead, skipBlankLines, skipLines } from './head.js';
import { type Dialect, isBlank } from './records.js';
import { keptQuotesWarning, sniff } from './sniff.js';
import { cellKinds, type KindOf, PROFILE_ROWS, profilesOf, shareOf } from './table/cells.js';

const MOST_REPEATED_TITLES = 20;
const QUOTE_NAMES: Readonly<Record<string, string>> = {
  "'": 'single quotes',
  '"': 'double quotes',
  '': 'quotes as ordinary text',
};

export interface Layout extends Columns {
  readonly dialect: Dialect;
  /** The header's first line as written, and the names that the whole of it gives. */
  readonly header: readonly string[] | undefined;
  readonly headerNames: readonly string[] | undefined;
  /** How many rows hold those names. */
  readonly headerLines: number;
  /** The titles and the header's lines, which are passed over if they come again. */
  readonly topLines: readonly (readonly string[])[];
  /** Nothing shows that the header isn't a row. */
  readonly headerAssumed: boolean;
  /** The warning, if the first row could be names or data. */
  readonly headerDoubt: string | undefined;
  /** The lines of the subtotals to leave out. */
  readonly subtotalLines?: ReadonlySet<number>;
  /** The lines above the header or the first row, and those above the first row. */
  readonly linesAbove: number;
  readonly linesAboveRows: number;
  /** The places of the columns of numbers, dates or the like, in which spaces alone are no value. */
  readonly valueColumns: ReadonlySet<number>;
  /** A line that starts with `#` and doesn't fit is a comment. */
  readonly comments: boolean;
  /** A line with nothing but `Page 1 of 3` is no row. */
  readonly pageNumbers: boolean;
}

/** What earlier looks have shown: at this file's quotes, and at the header of the first file. */
export interface Known extends Quoting {
  readonly order?: readonly string[];
}

export interface Detected {
  readonly layout: Layout;
  /** The table's first rows. */
  readonly rows: readonly PlacedRecord[];
  readonly kindOf: KindOf;
}

/** Finds how a file is laid out, and moves the window to its header or first row. Gives nothing for a blank file. */
export async function detectLayout(
  window: TextWindow,
  source: Source,
  { options, rules }: Job,
  known: Known,
): Promise<Detected | undefined> {
  await skipLines(window, source, options.skip ?? 0);
  const stated = /^"?sep=(.)"?[,;\t]*(?:\r\n?|\n)/i.exec(window.text.slice(window.at, window.at + 1000));
  if (stated) await skipLines(window, source, 1);
  await skipBlankLines(window);

  const head = await readHead(window);
  const given = givenDelimiter(options);
  const dialects = candidateDialects(head.text, given ?? stated?.[1], options, known);
  if (dialects[0]?.quote && dialects[0].delimiter.includes(dialects[0].quote)) {
    throw new StageError("the delimiter can't hold the quote", { option: 'delimiter', hint: 'Set `quote: ""`.' });
  }
  const kindOf = cellKinds(rules);
  const isNamedTsv = /\.tsv(\.gz|\.zst)?$/i.test(source.name);
  const { trial, warning } =
    sniff(head, dialects, kindOf, { ...options, unwrap: options.unwrap ?? known.unwrap }, isNamedTsv) ?? {};
  const first = trial?.top.headerRows[0] ?? trial?.top.body[0];
  if (!trial || !first) {
    if (head.ended) return undefined;
    throw new StageError(`${source.name} starts with too many empty rows to find its table`, {
      option: 'skip',
      hint: 'Set `skip` to the number of lines above the header.',
    });
  }
  const { dialect, top, records } = trial;
  // In one column, `""` is a row whose value is missing.
  const missing = records.find((row) => row.line < first.line && !isBlank(row));
  const start = top.names || top.titles.length > 0 ? first : (missing ?? first);
  window.at += start.start;
  window.line = start.line;

  const columns = columnsOf(top, dialect, options, source.name, known.order, kindOf);
  const notes: string[] = [];
  if (given === undefined && dialect.delimiter !== ',' && dialect.delimiter !== NO_DELIMITER && columns.most > 1) {
    notes.push(`${delimiterName(dialect)} between fields`);
  }
  if (dialect.quote !== (options.quote ?? '"'))
    notes.push(QUOTE_NAMES[dialect.quote] ?? `"${dialect.quote}" for quotes`);
  if (dialect.wrapper !== undefined && !options.unwrap) notes.push('whole rows saved as single cells');
  const quoteWarning = options.quote === undefined ? keptQuotesWarning(top.body, dialect) : undefined;
  const last = top.headerRows.at(-1);
  const literal = options.header === true && options.skip === 0 && options.footer === 0;
  // In a list of words, the name may well be one of them.
  const mayRepeat = top.names && !literal && (columns.named > 1 || (top.basis === 'proven' && !options.header));
  // A line of nothing but values may well be a row too.
  const titles = top.titles.filter(
    ({ fields }) => fields.some((cell) => kindOf(cell) === 'word') || fields.length === 1,
  );
  const topLines = mayRepeat ? [...titles.slice(-MOST_REPEATED_TITLES), ...top.headerRows, ...top.units] : [];
  const layout: Layout = {
    ...columns,
    dialect,
    header: top.names && first.fields,
    headerNames: top.names,
    headerLines: top.lines,
    topLines: topLines.map(({ fields }) => fields),
    headerAssumed: top.basis === 'assumed' || top.basis === 'doubtful',
    headerDoubt: top.doubt,
    linesAbove: start.line - 1,
    linesAboveRows: last ? last.line + last.innerLines : start.line - 1,
    valueColumns: new Set(
      profilesOf(literal || !dialect.trim ? [] : top.body.slice(0, PROFILE_ROWS), kindOf).flatMap(({ kind }, at) =>
        kind && rules.typeOf(columns.names[at] ?? '') !== TEXT ? [at] : [],
      ),
    ),
    comments: shareOf(top.body, ({ fields }) => fields.length === columns.most && /^#/.test(fields[0] ?? '')) < 0.2,
    pageNumbers: columns.named > 1 && options.footer !== 0,
    notes: [...notes, ...top.notes, ...columns.notes],
    warnings: [...[warning, quoteWarning].flatMap((each) => each ?? []), ...top.warnings, ...columns.warnings],
  };
  return { layout, rows: top.body, kindOf };
}

/** The delimiter that a file's numbers are judged by. In one column with no name, a comma may as well end a field. */
export const judgedDelimiter = ({ dialect: { delimiter }, headerNames }: Layout): string =>
  delimiter === NO_DELIMITER && !headerNames ? ',' : delimiter;
