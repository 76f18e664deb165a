import { StageError } from 'cairn-pipelines/stage';
import { distinctNames } from '../names.js';
import { type Fault, misfit } from '../rejects.js';
import type { ValueRules } from '../values/rules.js';
import type { Json } from './parse.js';
import { Shape, textOf } from './shape.js';

const MOST_COLUMNS = 10_000;

/** The records' keys as columns. Keys that differ only in letter case are one column, unless a record has both. */
export class Columns {
  readonly shapes: Shape[] = [];
  /** For each column, the key that it first came under. */
  readonly keys: string[] = [];
  private readonly byKey = new Map<string, number>();
  private readonly byLowerCase = new Map<string, number>();

  /** `order` has the keys that `columns` names, where these records have only some of them, or in another order. */
  constructor(
    private readonly rules: ValueRules,
    private readonly order?: readonly string[],
  ) {}

  /** A record's values by column, or its fault. */
  arrange(record: ReadonlyMap<string, Json>, file: string): Json[] | Fault {
    const values: Json[] = [];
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

  /** The index of a key's column, which is added if it is new. */
  placeOf(key: string, record: ReadonlyMap<string, Json>, file: string): number {
    return this.byKey.get(key) ?? this.place(key, record, file);
  }

  private place(key: string, record: ReadonlyMap<string, Json>, file: string): number {
    // SQL can't hold a NUL in a name.
    const cleaned = key.replaceAll('\0', '').trim();
    const folded = cleaned.toLowerCase();
    let index = this.byLowerCase.get(folded);
    if (index === undefined || [...record.keys()].some((other) => this.byKey.get(other) === index)) {
      if (this.shapes.length === MOST_COLUMNS) {
        throw new StageError(`${file} has more than ${MOST_COLUMNS} different keys`, {
          hint: 'Each key becomes a column. Save the data as one object for each row.',
        });
      }
      const { rules, order } = this;
      const isPlain = index === undefined && folded !== '';
      const own = isPlain ? cleaned : distinctNames([...this.shapes.map(({ path }) => path), key]).at(-1);
      const at = order?.includes(key)
        ? order.indexOf(key)
        : order?.findIndex((other) => other.trim().toLowerCase() === folded);
      const name = rules.options.columns?.[at ?? this.shapes.length] ?? own ?? key;
      this.keys.push(key);
      index = this.shapes.push(new Shape(name, rules, rules.typeOf(name))) - 1;
      for (const taken of [folded, own?.toLowerCase() ?? folded]) {
        if (!this.byLowerCase.has(taken)) this.byLowerCase.set(taken, index);
      }
    }
    this.byKey.set(key, index);
    return index;
  }
}
