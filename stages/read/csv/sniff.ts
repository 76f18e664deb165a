import type { ReadOptions } from '../options.js';
import { delimiterName, delimiterOption, isRareQuote, NO_DELIMITER, USUAL_DELIMITERS } from './dialects.js';
import type { Head, PlacedRecord } from './head.js';
import { convinces, hintsAtColumns, isList, isValueList } from './one-column.js';
import type { Dialect } from './records.js';
import { isFilled, type KindOf, reach, shareOf } from './table/cells.js';
import { isCut, type Trial, tryDialect } from './trial.js';
import { findWrapped, MAY_BE_WRAPPED, unwrapping } from './wrapped.js';

/** A score this close to the best leaves doubt. */
const CLOSE = 0.97;
/** So does a score below this, if another usual delimiter is in every line. */
const NEAT = 0.76;

interface Choice {
  readonly trial: Trial;
  readonly warning?: string;
}

/** Picks the dialect that gives the most consistent table. Gives nothing for a blank file. */
export function sniff(
  head: Head,
  dialects: readonly Dialect[],
  kindOf: KindOf,
  options: ReadOptions,
  isNamedTsv: boolean,
): Choice | undefined {
  if (options.unwrap) return choose(head, unwrapping(head, dialects), kindOf, options, isNamedTsv);
  const plain = choose(head, dialects, kindOf, options, isNamedTsv);
  const isTold = options.unwrap === false || (options.escape !== undefined && options.delimiter !== undefined);
  if (!plain || isTold || (plain.trial.width === 1 && isValueList(plain.trial, kindOf))) return plain;
  const wrapped = findWrapped(head, dialects, plain.trial, kindOf, options);
  if (!wrapped) return plain;
  return wrapped.sure ? { trial: wrapped.trial } : { ...plain, warning: MAY_BE_WRAPPED };
}

function choose(
  head: Head,
  dialects: readonly Dialect[],
  kindOf: KindOf,
  options: ReadOptions,
  isNamedTsv: boolean,
): Choice | undefined {
  const guessing = dialects.some(({ delimiter }) => delimiter === NO_DELIMITER) && dialects.some(isUsual);
  // Numbers that are lined up lose a space to a sign or one more digit, where words may have one within them.
  const spacing = ({ dialect, top }: Trial): number =>
    dialect.delimiter === ' ' && top.body.every(({ fields }) => fields.every((cell) => kindOf(cell) === 'number'))
      ? -1
      : 0;
  const tryAll = (some: readonly Dialect[]): Trial[] =>
    some
      .flatMap((dialect) => tryDialect(head, dialect, kindOf, options, guessing && !isUsual(dialect)) ?? [])
      .filter((trial, _, all) => !isRareQuote(trial.dialect) || earnsQuote(trial, all))
      .sort((a, b) => b.score - a.score || spacing(a) - spacing(b));
  if (!guessing) {
    const [trial] = tryAll(dialects);
    return trial && { trial };
  }
  const usual = tryAll(dialects.filter(isUsual));
  const tables = usual.filter(({ width }) => width > 1);
  const tabs = tables.find(({ dialect, regular }) => dialect.delimiter === '\t' && regular === 1);
  // Beside pipes, which some ids are made of, a tab passes for padding.
  const isFull = tabs?.top.titles.length === 0 && shareOf(tabs.top.body, (row) => reach(row) > 1) === 1;
  if (isNamedTsv && tabs && isFull && tables[0]?.dialect.delimiter === '|' && tabs.width !== tables[0].width)
    return { trial: tabs };
  const settled = tables[0] && tables[0].score > 0.85 && tables[0].top.titles.length === 0;
  const others = settled ? [] : tryAll(dialects.filter((dialect) => !isUsual(dialect)));
  const rare = others.filter(({ width, regular }) => width > 1 && regular >= 0.9);
  const lines = others.find(({ dialect }) => dialect.delimiter === NO_DELIMITER);
  const convincing = rare.filter((trial) => convinces(trial, tables[0], lines, kindOf));
  const [best, ...rivals] = [...tables, ...convincing].sort((a, b) => b.score - a.score);

  // A line that names the columns of one table is no title of another that has no names.
  const headed = [...tables, ...rare.filter(({ dialect }) => !dialect.runs)].find(
    ({ regular, top }) => regular === 1 && top.basis === 'proven' && top.titles.length === 0,
  );
  if (best && headed && !best.top.names && best.top.titles.length === 1 && options.header === undefined)
    return { trial: headed };
  if (best && !(lines && isList(lines, best, kindOf))) {
    const rival = rivals.find(
      ({ dialect, width }) =>
        dialect.delimiter !== best.dialect.delimiter &&
        isUsual(dialect) &&
        width === (options.columns?.length ?? width),
    );
    const splitsAll =
      rival && rival.top.titles.length <= best.top.titles.length && shareOf(rival.top.body, isCut) > 0.9;
    // A mark that only ends the lines may as well be a part of their last values.
    const dividesNothing = best.top.body.every((row) => reach(row) === 1 && kindOf(row.fields[0] ?? '') === 'word');
    const close =
      rival &&
      ((rival.regular === 1 && rival.score > best.score * CLOSE) ||
        (splitsAll && best.score < NEAT) ||
        (rival.regular === 1 && rival.top.titles.length === 0 && best.top.body.length > 0 && dividesNothing));
    return { trial: best, warning: close ? alternative(rival, delimiterOption(best.dialect)) : undefined };
  }
  // A table under a first row that isn't clearly a title must be refused, not read as one column.
  const hidden = usual.find(({ top: { body } }) => body.length > 1 && shareOf(body, (row) => isCut(row)) > 0.6);
  const commas = usual.find(({ dialect }) => dialect.delimiter === ',');
  const misquoted = !best && commas?.top.headerRows[0]?.problem;
  const whole = lines && !misquoted && (best || !commas || commas.top.body.some((row) => row.fields.length > 1));
  const trial = whole && (best || !hidden || isValueList(lines, kindOf)) ? lines : (hidden ?? commas);
  const ragged = others.find((other) => other.width > 1 && hintsAtColumns(other, kindOf));
  const doubt = trial && !hidden && !isValueList(trial, kindOf) && ragged;
  return trial && { trial, warning: doubt ? alternative(ragged, '`delimiter: none`') : undefined };
}

const isUsual = ({ delimiter }: Dialect): boolean => USUAL_DELIMITERS.includes(delimiter);

function alternative({ dialect }: Trial, chosen: string): string {
  const remedy = `set ${delimiterOption(dialect)} if so, or ${chosen} if not`;
  return `the fields may have ${delimiterName(dialect)} between them: ${remedy}`;
}

/** Apostrophes and other marks are quotes if they make the rows more regular, or stand around nearly all of a column. */
function earnsQuote(trial: Trial, all: readonly Trial[]): boolean {
  const plain = all.find(({ dialect }) => dialect.quote === '"' && dialect.delimiter === trial.dialect.delimiter);
  if (!plain) return true;
  const { quote, delimiter } = trial.dialect;
  // `|x|` and `~so~` are values, unless the rows fit only without them. Between carets, tildes are the usual quotes.
  if (quote !== "'" && !(quote === '~' && delimiter === '^')) {
    const isBetweenMarks = (cell = ''): boolean => cell.startsWith(delimiter) || cell.endsWith(delimiter);
    const joinsMarks = trial.top.body.some(({ fields, quoted }) => quoted.some((at) => isBetweenMarks(fields[at])));
    const hasQuotes = plain.top.body.some(({ quoted, fields }) => quoted.length > 0 && fields.length === plain.width);
    const mends = trial.regular > plain.regular || (trial.regular === plain.regular && trial.width < plain.width);
    return mends && !joinsMarks && !hasQuotes;
  }
  if (trial.regular !== plain.regular) return trial.regular > plain.regular;
  if (trial.width > 1 && plain.width !== trial.width) return true;
  if (plain.top.body.some(({ quoted }) => quoted.length > 0)) return false;
  const rows = trial.top.body.length > 0 ? trial.top.body : trial.top.headerRows;
  const isQuoted = (at: number): boolean =>
    shareOf(
      rows.filter((row) => isFilled(row.fields[at])),
      (row) => row.quoted.includes(at),
    ) >= 0.8;
  return (
    (trial.top.headerRows[0]?.quoted.length ?? 0) > 1 || [...new Set(rows.flatMap((row) => row.quoted))].some(isQuoted)
  );
}

/** One quote that isn't closed keeps a rare quote from being chosen, and the whole column would then keep its marks. */
export function keptQuotesWarning(body: readonly PlacedRecord[], dialect: Dialect): string | undefined {
  const { quote, delimiter } = dialect;
  const mark = delimiter === '^' ? '~' : "'";
  if (quote === mark || body.length < 3 || body.some(({ quoted }) => quoted.length > 0)) return undefined;
  const isWrapped = (cell: string): boolean => cell.startsWith(mark) && cell.indexOf(mark, 1) === cell.length - 1;
  const hasWrappedColumn = body[0]?.fields.some(
    (_, at) => shareOf(body, ({ fields }) => isWrapped(fields[at] ?? '')) >= 0.8,
  );
  if (!hasWrappedColumn) return undefined;
  const remedy = `set \`quote: "${mark}"\` and ${delimiterOption(dialect)} to find the rows that break them, or \`quote: '"'\` if they are text`;
  return `values keep the ${mark} marks around them, since not all rows fit with these as quotes: ${remedy}`;
}
