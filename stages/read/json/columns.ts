import { StageError } from 'cairn-pipelines/stage';
import { distinctNames } from '../names.js';
import { type Fault, misfit } from '../rejects.js';
import type { JsonSummary, KeySummary } from '../summary.js';
import type { Place } from '../values/reading.js';
import type { ValueRules } from '../values/rules.js';
import { KeyOrder } from './key-order.js';
import type { Json } from './parse.js';
import { Shape, textOf } from './shape.js';

const MOST_COLUMNS = 10_000;

// SQL can't hold a NUL in a name.
const cleaned = (key: string): string => key.replaceAll('\0', '').trim();
const folded = (key: string): string => cleaned(key).toLowerCase();

function listedKeys(keys: readonly string[], given: readonly string[] = []): JsonSummary['listed'] {
  const names = new Set(given.map(folded));
  if (!keys.every((key) => names.has(folded(key)))) return undefined;
  return keys.length === names.size ? 'all' : 'some';
}

/** The records' keys as columns. Keys that differ only in letter case are one column, unless a record has both. */
export class Columns {
  readonly shapes: Shape[] = [];
  /** The good records so far, and how many of them have each column. */
  records = 0;
  readonly counts: number[] = [];
  /** Set if `columns` lists every key of the first record, which has `all` of its names or `some`. */
  listed: JsonSummary['listed'];
  private readonly order = new KeyOrder();
  private readonly byKey = new Map<string, number>();
  private readonly byLowerCase = new Map<string, number>();
  private readonly firstRecords = new Map<string, ReadonlyMap<string, Json>>();
  /** Where keys share a column, what each has shown: beside other files they may be two columns. */
  private readonly spellings = new Map<string, Shape>();
  private readonly names: ReadonlyMap<string, string>;

  /** `names` has each key's column, where other files have settled that. */
  constructor(
    private readonly rules: ValueRules,
    names: readonly (readonly [key: string, name: string])[] = [],
  ) {
    this.names = new Map(names);
  }

  /** A record's values by column, or its fault. */
  arrange(record: ReadonlyMap<string, Json>, file: string): Json[] | Fault {
    const values: Json[] = [];
    if (this.shapes.length === 0) this.listed = listedKeys([...record.keys()], this.rules.options.columns);
    for (const [key, value] of record) {
      const index = this.placeOf(key, record, file);
      const shape = this.shapes[index];
      if (values[index] !== undefined)
        return { problem: `the key ${JSON.stringify(key)} is there twice, in two spellings` };
      if (shape?.declared && !shape.admits(value)) return misfit(textOf(value), shape.path, shape.declared);
      values[index] = value;
    }
    return values;
  }

  /** Counts records that have these columns. */
  count(indexes: readonly number[], records: number): void {
    this.records += records;
    for (const index of indexes) this.counts[index] = (this.counts[index] ?? 0) + records;
  }

  /** Whether every record has the column. */
  isSteady(index: number): boolean {
    return this.counts[index] === this.records;
  }

  /** The keys in the order that records have them. Undefined where two share a column. */
  keys(): { key: string; index: number }[] | undefined {
    return this.spellings.size > 0
      ? undefined
      : this.order.keys.map((key) => ({ key, index: this.byKey.get(key) ?? 0 }));
  }

  /** Takes in a record that was arranged, for the sake of `summary`. */
  addSpellings(record: ReadonlyMap<string, Json>, place: Place): void {
    if (this.spellings.size > 0) for (const [key, value] of record) this.spellings.get(key)?.add(value, place);
  }

  /** What each key has shown, in the order that they came. */
  summary(): KeySummary[] {
    const alike = new Map<string, string[]>();
    for (const key of this.byKey.keys()) if (!alike.get(folded(key))?.push(key)) alike.set(folded(key), [key]);
    return [...this.byKey].map(([key, index]) => {
      const seen = (this.spellings.get(key) ?? this.shapes[index])?.summary() ?? {};
      // The key `a_2` may find its name taken by a second `a`.
      const kin = [...new Set([folded(key), folded(key).replace(/_\d+$/, '')])].flatMap(
        (each) => alike.get(each) ?? [],
      );
      const rivals = kin.filter((other) => other !== key && this.firstRecords.get(key)?.has(other));
      return rivals.length > 0 ? [key, this.isSteady(index), seen, rivals] : [key, this.isSteady(index), seen];
    });
  }

  /** The index of a key's column, which is added if it is new. */
  placeOf(key: string, record: ReadonlyMap<string, Json>, file: string): number {
    return this.byKey.get(key) ?? this.place(key, record, file);
  }

  private place(key: string, record: ReadonlyMap<string, Json>, file: string): number {
    const settled = this.names.get(key);
    const known = this.byLowerCase.get(folded(settled ?? key));
    const isTaken = known !== undefined && [...record.keys()].some((other) => this.byKey.get(other) === known);
    const shares = known !== undefined && (settled !== undefined || !isTaken);
    if (shares) this.keepApart(key, known);
    const index = shares ? known : this.addColumn(key, file, settled);
    this.byKey.set(key, index);
    this.order.add(key, record);
    this.firstRecords.set(key, record);
    return index;
  }

  private addColumn(key: string, file: string, settled: string | undefined): number {
    const { rules, shapes, byLowerCase } = this;
    if (shapes.length === MOST_COLUMNS) {
      throw new StageError(`${file} has more than ${MOST_COLUMNS} different keys`, {
        hint: 'Each key becomes a column. Save the data as one object for each row.',
      });
    }
    const isPlain = folded(key) !== '' && !byLowerCase.has(folded(key));
    const own =
      settled ?? (isPlain ? cleaned(key) : distinctNames([...shapes.map(({ path }) => path), key]).at(-1)) ?? key;
    const name = settled ?? (rules.options.columns && this.givenName(key, rules.options.columns)) ?? own;
    for (const taken of [folded(settled ?? key), folded(own)])
      if (!byLowerCase.has(taken)) byLowerCase.set(taken, shapes.length);
    return shapes.push(new Shape(name, rules, rules.typeOf(name))) - 1;
  }

  /** The name that `columns` has for a new key: its own, where keys are followed, or else the next. */
  private givenName(key: string, given: readonly string[]): string | undefined {
    const taken = new Set(this.shapes.map(({ path }) => path));
    const free = given.filter((name) => !taken.has(name));
    return free.find((name) => this.listed && folded(name) === folded(key)) ?? free[0];
  }

  private keepApart(key: string, index: number): void {
    const shared = this.shapes[index] as Shape;
    const blank = (): Shape => new Shape(shared.path, this.rules, shared.declared);
    const [first = key] = [...this.byKey].find(([, at]) => at === index) ?? [];
    if (!this.spellings.has(first)) {
      const soFar = blank();
      soFar.absorb(shared.summary());
      this.spellings.set(first, soFar);
    }
    this.spellings.set(key, blank());
  }
}
