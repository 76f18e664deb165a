import { excerpt } from '../wording.js';
import type { PlacedRecord } from './head.js';
import { asideOf, hasWidth } from './rows.js';
import type { Scene } from './stop.js';
import { isValue, type KindOf, PROFILE_ROWS, type Profile, profilesOf, type Row, setApart } from './table/cells.js';
import { isLike } from './table/header.js';

/** How much better a row's cells must suit other columns than their own to count as shifted. */
const CLEAR_LEAD = 2;

/** Compares the rows around a stop with those that fit, to tell a row that is only short or long from a damaged one. */
export class Misfits {
  /** The rows from the bad one on, and those of them that don't fit. */
  readonly rows: readonly PlacedRecord[];
  readonly bad: readonly PlacedRecord[];
  /** The first rows that fit. */
  readonly sound: readonly PlacedRecord[];
  private readonly columns: readonly Profile[];
  private readonly apart: ReadonlySet<Row>;

  constructor(private readonly scene: Scene) {
    const { layout, row, kindOf } = scene;
    const isRow = (record: PlacedRecord): boolean => record.line === row.line || !asideOf(record, record.line, layout);
    this.rows = scene.ahead.filter(isRow);
    this.apart = setApart([...scene.above, ...scene.ahead]);
    this.bad = this.rows.filter((record) => !this.fits(record));
    const before = scene.rows.filter((record) => record.line < row.line && isRow(record));
    this.sound = [...before, ...this.rows].filter((record) => this.fits(record)).slice(0, PROFILE_ROWS);
    this.columns = profilesOf(this.sound.length > 0 ? this.sound : this.rows.slice(0, PROFILE_ROWS), kindOf);
  }

  fits(row: PlacedRecord): boolean {
    return !row.problem && hasWidth(row, this.scene.layout);
  }

  /** Whether it has a word among values, as another header does, or one cell that is unlike a row's first. */
  isForeign({ fields }: PlacedRecord): boolean {
    const { kindOf, layout } = this.scene;
    if (fields.length === 1 && layout.named > 2) return this.score(fields, 0) < 1;
    return fields.slice(0, layout.named).some((cell, at) => suitability(cell, this.columns[at], kindOf) < -1);
  }

  /** Whether a row follows an empty line, in a file where that isn't the rule. */
  isApart(row: PlacedRecord): boolean {
    return this.apart.has(row);
  }

  /** Whether the bad row is a title, a note or another header, rather than a row that went wrong. */
  isNote(): boolean {
    const [row] = this.rows;
    if (!row || row.problem || this.damageOf(row)) return false;
    return this.isForeign(row) || (row.fields.length < this.scene.layout.fewest && this.isApart(row));
  }

  /** What is wrong with a row that no option could read rightly. */
  damageOf(row: PlacedRecord): string | undefined {
    if (row.problem || this.score(row.fields.slice(0, 1), 0) < -1) return undefined;
    const { names, named } = this.scene.layout;
    const next = this.rows[this.rows.indexOf(row) + 1];
    if (next && this.isBroken(row, next))
      return `Lines ${row.line} and ${next.line} seem to be one row, with a line end in a value that needs quotes around it.`;
    const amount = row.fields.length > named && this.scene.layout.dialect.delimiter === ',' && splitAmount(row);
    if (amount) return `On line ${row.line}, ${excerpt(amount)} seems to be one amount, and needs quotes around it.`;
    const at = this.shiftIn(row);
    const near = at === undefined ? '' : ` near column "${excerpt(names[at] ?? '')}"`;
    if (row.fields.length < named) return near ? `On line ${row.line}, a field seems to be missing${near}.` : undefined;
    // A space follows the comma of a sentence.
    const isProse = row.padded && !this.sound.some(({ padded }) => padded) && this.columns.some(({ kind }) => !kind);
    return near || isProse
      ? `On line ${row.line}, a value${near} seems to hold the delimiter, and needs quotes around it.`
      : undefined;
  }

  private isBroken(row: PlacedRecord, next: PlacedRecord): boolean {
    const { fields } = row;
    if (this.fits(next) || fields.length + next.fields.length !== this.scene.layout.named + 1) return false;
    const rest = next.fields.slice(1);
    return (
      this.score(rest, fields.length) + this.score(next.fields.slice(0, 1), fields.length - 1) >=
      this.score(next.fields, 0) + CLEAR_LEAD
    );
  }

  /** The column after which a row's cells suit the last columns better than those that they stand in. */
  private shiftIn({ fields }: PlacedRecord): number | undefined {
    const width = this.scene.layout.named;
    const shared = Math.min(width, fields.length);
    if (this.sound.length === 0 || fields.length === width) return undefined;
    let [lead, best, place] = [0, CLEAR_LEAD - 1, undefined as number | undefined];
    // The first cell stays in its place: a row that lacks it can't be told from a note.
    for (let back = 1; back < shared; back++) {
      const moved = this.score([fields[fields.length - back] ?? ''], width - back);
      lead += moved - this.score([fields[shared - back] ?? ''], shared - back);
      if (lead > best) [best, place] = [lead, width - back - 1];
    }
    return place;
  }

  /** How well cells suit the columns from `first` on. */
  private score(cells: readonly string[], first: number): number {
    return cells.reduce((sum, cell, at) => sum + suitability(cell, this.columns[first + at], this.scene.kindOf), 0);
  }
}

/** Two fields that are the thousands of an amount and the rest of it. Bare, as in 1,200, they may as well be two numbers. */
function splitAmount({ fields, quoted }: PlacedRecord): string | undefined {
  const pairs = fields.map((cell, at) => (at > 0 && !quoted.includes(at) ? `${fields[at - 1]?.trim()},${cell}` : ''));
  const at = pairs.findIndex((pair) =>
    /^-?(?:\p{Sc}-?[1-9]\d{0,2},\d{3}|[1-9]\d{0,2},000|[1-9]\d{0,2},0\d\d(?=\.))(?:\.\d+)?$/u.test(pair),
  );
  // No number of its own starts with a zero.
  return at < 0 ? undefined : pairs[at] + (/^(,0\d\d(\.\d+)?(?=,|$))*/.exec(`,${fields.slice(at + 1)}`)?.[0] ?? '');
}

/** From -2 for a word among nothing but values, to 1 for a cell that is like those in the column. */
function suitability(cell: string, column: Profile | undefined, kindOf: KindOf): number {
  const kind = kindOf(cell);
  if (!column || column.cells.length === 0 || kind === 'empty' || kind === 'missing') return 0;
  // One such cell may be the label of a total.
  const like = column.cells.filter((other) => isValue(kindOf(other)) === isValue(kind));
  if (like.length === 0 || (like.length === 1 && column.kind && kind === 'word' && like[0] !== cell))
    return kind === 'word' ? -2 : -1;
  return isLike(cell, column) || (isValue(kind) && kind === column.kind) ? 1 : 0;
}
