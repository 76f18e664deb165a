import { TEXT_MARKS } from './dialects.js';
import { filled, isComment, isEmpty, isValue, type KindOf, profilesOf, shareOf } from './table/cells.js';
import { isCut, SCORED_ROWS, type Trial } from './trial.js';

// Any list of names, times or sentences can be cut somewhere. These tests tell such a list from a table.

const valueColumns = ({ top }: Trial, kindOf: KindOf): number =>
  profilesOf(top.body.slice(0, SCORED_ROWS), kindOf).filter(({ kind }) => kind).length;

/** Whether every line is one number, date or time, though it may have commas, colons or spaces in it. */
export function isValueList({ top: { body } }: Trial, kindOf: KindOf): boolean {
  const isOne = (cell = ''): boolean =>
    /^([\d/.-]{6,10} )?\d\d?(:\d\d)+([.,]\d+)?( ?[AP]M)?$|^\+\d[\d ]+$/i.test(cell) ||
    (isValue(kindOf(cell)) && kindOf(cell) !== 'figure');
  return (
    shareOf(body, ({ fields, problem }) => !problem && (isOne(fields[0]) || kindOf(fields[0] ?? '') === 'missing')) >
    0.9
  );
}

/** Whether the lines are one column under its name, where `best` takes that name for a title. */
export function isList(lines: Trial, best: Trial, kindOf: KindOf): boolean {
  if (best.top.titles.length <= lines.top.titles.length) return false;
  if (isValueList(lines, kindOf)) return true;
  const next = best.records[1];
  const isProse =
    next !== undefined &&
    !isEmpty(next) &&
    next.quoted.length === 0 &&
    best.dialect.delimiter === ',' &&
    shareOf(best.top.body, isCut) < 0.2;
  return (
    isProse &&
    valueColumns(best, kindOf) === 0 &&
    best.top.titles.length === 1 &&
    (best.regular < 1 || best.width === 2)
  );
}

/** Spaces, colons and the like are common in text, so a regular table isn't proof enough for them. */
export function convinces(trial: Trial, usual: Trial | undefined, lines: Trial | undefined, kindOf: KindOf): boolean {
  const { dialect, top, width } = trial;
  if (lines && top.names === undefined && isValueList(lines, kindOf) && !dialect.runs) return false;
  if (lines && isValueList(lines, kindOf) && (width < 3 || kindOf(lines.top.body[0]?.fields[0] ?? '') !== 'number'))
    return false;
  if (usual && usual.regular >= 0.9 && dialect.runs && width <= usual.width) return false;
  // Its quotes enclose whole fields, where the usual delimiter cuts through them.
  const cutsQuotes = usual?.top.body.every(
    (row) => row.quoted.length === 0 && row.fields.some((cell) => cell.includes(dialect.quote)),
  );
  if (!dialect.runs && cutsQuotes && top.body.length > 1 && top.body.every((row) => row.quoted.length > 0)) return true;
  const values = valueColumns(trial, kindOf);
  const hasRival = usual && usual.regular >= 0.9 && usual.top.titles.length <= top.titles.length;
  if (TEXT_MARKS.includes(dialect.delimiter)) {
    const isNamed = top.names !== undefined && (top.basis === 'proven' || top.basis === 'likely');
    const isPrices = dialect.delimiter === '$' && top.body.some(({ padded }) => padded);
    return width > 2 && (isNamed || values === width) && !isPrices && !hasRival;
  }
  const titles = top.titles.filter((row) => !isComment(row)).length;
  // One name above lines that can be split is the header of a list.
  if (titles > 0 && (!top.names || values === 0) && (values < width || titles === 1)) return false;
  if (hasRival) {
    const marked = dialect.delimiter !== ':' && dialect.delimiter !== ' ';
    return marked
      ? width >= usual.width && values >= valueColumns(usual, kindOf)
      : values === width && !top.names?.join('').includes(usual.dialect.delimiter);
  }
  // A mark that starts each line, as in `#ff0000`, divides nothing.
  if (top.body.every((row) => filled(row).length < 2)) return false;
  if (dialect.delimiter === ' ' || dialect.delimiter === ':') {
    const quoted = top.body.every((row) => row.quoted.length > 0);
    const named = top.names !== undefined && (width > 2 || new Set(top.body.map((row) => row.fields[0])).size > 1);
    // A short word after a number is its unit.
    const seconds = new Set(top.body.map((row) => row.fields[1] ?? ''));
    if (width === 2 && seconds.size <= 2 && [...seconds].every((cell) => /^(\p{Ll}{1,3}|[AP]M)$/u.test(cell)))
      return false;
    const links = top.body.some((row) => row.fields.some((cell) => cell.startsWith('//')));
    const digits = top.body.every(
      (row) => row.fields.every((cell) => /^[+(]?\d+\)?$/.test(cell)) && /^[+(0]\d/.test(row.fields[0] ?? ''),
    );
    return !links && !digits && (quoted || (values > 0 && named) || values === width || (values > 1 && width > 3));
  }
  return values > 0 || width > 2 || top.body.length > 1;
}

/** Whether a rare delimiter, though it didn't convince, splits the first line and the others into fields of values. */
export function hintsAtColumns(trial: Trial, kindOf: KindOf): boolean {
  const { top, regular, dialect } = trial;
  if (TEXT_MARKS.includes(dialect.delimiter)) return false;
  if (top.body.length < 2 || top.titles.some((row) => !isComment(row))) return false;
  if (top.body.some((row) => row.fields.some((cell) => cell.startsWith('//')))) return false;
  // `Room 1`, `Room 2`.
  if (trial.width === 2 && new Set(top.body.map((row) => row.fields[0])).size === 1) return false;
  const aligned = dialect.delimiter === '  ' && shareOf(top.body, (row) => filled(row).length > 1) > 0.8;
  return (
    aligned || (regular >= 0.9 && (valueColumns(trial, kindOf) > 0 || (dialect.delimiter === ':' && trial.width > 2)))
  );
}
