import type { ReadOptions } from '../options.js';
import type { Fault } from '../rejects.js';
import type { TextWindow } from '../source/text-window.js';
import { count } from '../wording.js';
import { type PlacedRecord, splitRecords } from './head.js';
import type { Layout } from './layout.js';
import { type Dialect, isBlank } from './records.js';
import { hasWidth } from './rows.js';
import { commonest, reach, shareOf } from './table/cells.js';
import { lastLine } from './tail.js';

const LOOK_AHEAD = 1_000_000;
const MOST_LISTED = 12;

/** What comes before a row that doesn't fit. */
export interface Context {
  readonly layout: Layout;
  readonly options: ReadOptions;
  readonly goodRows: number;
  readonly afterBlank: boolean;
  /** Some of those rows had sound quotes. */
  readonly anyQuoted: boolean;
}

/**
 * Looks at the rows from the window's place on, to tell a stray row from a layout that was misjudged, and names the
 * options that would read them.
 */
export async function advise(window: TextWindow, fault: Fault, context: Context): Promise<Fault> {
  const { layout, options, goodRows, afterBlank } = context;
  while (!window.ended && window.text.length - window.at < LOOK_AHEAD) await window.extend();
  const ahead = (dialect: Dialect): PlacedRecord[] =>
    splitRecords({ text: window.text.slice(window.at), line: window.line, ended: window.ended }, dialect).filter(
      (row) => !isBlank(row),
    );
  const rows = ahead(layout.dialect);
  const fits = (row: PlacedRecord): boolean => !row.problem && hasWidth(row, layout);
  const [row] = rows;
  if (!row || fits(row)) return fault;
  const bad = rows.filter((other) => !fits(other));
  const remedies: string[] = [];

  const onlyNotes = afterBlank && rows.length > 1 && rows.every(({ fields }) => fields.length === 1);
  const atEnd =
    (goodRows > 0 || onlyNotes) && window.ended && (bad.length === rows.length || (afterBlank && bad.length > 1));
  const lines = atEnd ? lastLine(window, layout.dialect) - row.line + 1 : 0;
  const footer = `If the table ends above this line, set \`footer: ${lines}\`.`;
  const isWordy = ({ fields }: PlacedRecord): boolean =>
    /\p{L}/u.test(fields[0] ?? '') && !fields.some((field) => /^-?[\d.,]+$/.test(field));
  const headsTable = row.fields.length > 1 && rows.length > 2 && !rows.slice(1).some(isWordy);
  const endsHere =
    atEnd && isWordy(row) && (afterBlank || headsTable || (row.fields.length === 1 && lines <= goodRows));
  if (endsHere) remedies.push(footer);
  const width = commonest(rows.map((other) => other.fields.length));
  const start = rows.find((other) => other.fields.length === width);
  const misplaced = bad.length > rows.length / 2 && rows.length > 1 && goodRows < rows.length;
  if (row.problem) {
    const plain = ahead({ ...layout.dialect, quote: '' }).map(fits);
    // Where sound quotes came before, they would stay in the values.
    const quotesAbove = context.anyQuoted;
    const mends = plain[0] && !quotesAbove && plain.filter((fit) => !fit).length < bad.length;
    if (mends) remedies.push('If quotes are ordinary text in this file, set `quote: ""`.');
  } else if (layout.most === 1 && !misplaced) {
    remedies.push('If each line is one value, set `delimiter: none`.');
  } else if (row.fields.length < layout.fewest) {
    remedies.push('If rows leave out their last values, set `short_rows: pad`.');
  } else if (layout.most > 1) {
    remedies.push(moreColumns(rows, context));
  }
  if (
    misplaced &&
    start &&
    start.fields.length > 1 &&
    isWordy(start) &&
    !row.problem &&
    shareOf(rows, (other) => other.fields.length === width) > 0.7
  ) {
    remedies.push(
      `If the table starts further down, set \`skip\`: for line ${start.line}, \`skip: ${start.line - 1}\`.`,
    );
  }
  const isRare = options.delimiter === undefined && /^[ :]/.test(layout.dialect.delimiter);
  if ((layout.most === 1 && misplaced) || isRare) remedies.push('If each line is one value, set `delimiter: none`.');
  if (atEnd && !endsHere && (afterBlank ? rows.length > 1 : lines <= goodRows)) remedies.push(footer);

  const isNote =
    endsHere || ((atEnd || afterBlank || goodRows === 0) && !row.problem && row.fields.length < layout.fewest);
  const stray =
    !isNote && bad.length <= Math.max(1, (goodRows + rows.length) / 20) && goodRows + rows.length > bad.length;
  if (!stray && remedies.length === 0)
    remedies.push(`Mend ${count(bad.length, 'such row')}, or set \`delimiter\` and \`quote\`.`);
  return { ...fault, hint: remedies.join(' ') || undefined, ofLayout: !stray || options.bad_rows === 'skip' };
}

function moreColumns(rows: readonly PlacedRecord[], { layout, goodRows }: Context): string {
  const width = Math.max(...rows.map((row) => Math.max(reach(row), row.fields.length)));
  const names = Array.from({ length: Math.min(width, MOST_LISTED) }, (_, at) => layout.names[at] ?? `column${at + 1}`);
  const listed =
    width <= MOST_LISTED
      ? `\`columns: ${JSON.stringify(names).replaceAll('","', '", "')}\``
      : `\`columns\` to ${width} names`;
  const ragged = goodRows > 0 || rows.some((row) => row.fields.length < width);
  const settings = [
    listed,
    ...(layout.headerLines > 0 ? [`\`header: ${layout.headerLines > 1 ? layout.headerLines : true}\``] : []),
    ...(ragged ? ['`short_rows: pad`'] : []),
  ];
  return `If the extra fields are columns, set ${new Intl.ListFormat('en-GB').format(settings)}.`;
}
