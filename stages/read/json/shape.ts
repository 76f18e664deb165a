import { identifier } from 'cairn-pipelines/stage';
import { distinctNames } from '../names.js';
import { TEXT } from '../values/declared.js';
import { numberReading } from '../values/numbers.js';
import type { Place, Reading } from '../values/reading.js';
import type { ValueRules } from '../values/rules.js';
import type { SettledColumn } from '../values/settle.js';
import { Tally } from '../values/tally.js';
import { type Json, JsonNumber, stringify } from './parse.js';

/** An object with more keys than this is a look-up table rather than a record, and is kept as JSON text. */
const MOST_FIELDS = 1000;
const NUMBER = numberReading('.', true);

// JSON says what is a number: "123" is text. Only dates have to be told from their spelling.
const isTime = ({ family }: Reading): boolean => family === 'time';
const isNumber = ({ family }: Reading): boolean => family === 'number';
const isBoolean = ({ family }: Reading): boolean => family === 'boolean';

/** In JSON the engine refuses 007 and 7., which a declared type takes. */
const strictSpelling = (number: string): string => number.replace(/^(-?)0+(?=\d)/, '$1').replace(/\.(?!\d)/, '');

export type Settled = ReadonlyMap<Tally, SettledColumn>;

export const textOf = (value: Json): string => (typeof value === 'string' ? value : stringify(value));

/** All that has been seen at one place in the records. A place with values of several kinds holds their text. */
export class Shape {
  private readonly tally: Tally;
  private fields: Map<string, Shape> | undefined;
  private items: Shape | undefined;
  private hasScalars = false;
  private mixed = false;

  constructor(
    readonly path: string,
    private readonly rules: ValueRules,
    readonly declared?: string,
    private readonly column = path,
  ) {
    const readings = declared
      ? rules.readingsFor(declared, [rules.options.decimal ?? '.'])
      : [...rules.times, NUMBER, rules.boolean];
    this.tally = new Tally(path, rules, declared, readings, column);
    // JSON's numbers are no codes.
    this.tally.numbering.open = false;
  }

  admits(value: Json): boolean {
    return value === null || this.tally.admits(this.spelled(value));
  }

  add(value: Json, place: Place): void {
    if (value === null || this.mixed) return;
    if (this.declared) {
      this.tally.add(this.spelled(value), place);
    } else if (value instanceof Map) {
      this.fields ??= new Map();
      for (const [key, item] of value) {
        const field = this.fields.get(key) ?? new Shape(`${this.path}.${key}`, this.rules, undefined, this.column);
        this.fields.set(key, field);
        field.add(item, place);
      }
    } else if (Array.isArray(value)) {
      this.items ??= new Shape(`${this.path}[]`, this.rules, undefined, this.column);
      for (const item of value) this.items.add(item, place);
    } else {
      this.hasScalars = true;
      this.tally.add(
        textOf(value),
        place,
        typeof value === 'string' ? isTime : value instanceof JsonNumber ? isNumber : isBoolean,
      );
    }
    const kinds = Number(this.hasScalars) + Number(this.fields !== undefined) + Number(this.items !== undefined);
    if (kinds > 1 || (this.fields?.size ?? 0) > MOST_FIELDS) {
      this.mixed = true;
      this.fields = undefined;
      this.items = undefined;
    }
  }

  /** The tallies of the plain values at and below this place. */
  leaves(): Tally[] {
    if (this.mixed) return [];
    return this.fields
      ? [...this.fields.values()].flatMap((field) => field.leaves())
      : (this.items?.leaves() ?? [this.tally]);
  }

  /** The type to parse as, and how to write a value so that the engine reads it exactly. It may not fit if declared. */
  compile(settled: Settled): { type: string; write(value: Json): string | undefined } {
    const { type, write } = this.compileFilled(settled);
    return { type, write: (value) => (value === null ? 'null' : write(value)) };
  }

  private compileFilled(settled: Settled): ReturnType<Shape['compile']> {
    if (this.items) {
      const { type, write } = this.items.compile(settled);
      return { type: `${type}[]`, write: (value) => `[${Array.isArray(value) ? value.map(write) : ''}]` };
    }
    if (this.fields && this.fields.size > 0) {
      const names = distinctNames([...this.fields.keys()]);
      const fields = [...this.fields].map(([key, field], index) => {
        const name = names[index] ?? key;
        return { key, name, label: JSON.stringify(name), ...field.compile(settled) };
      });
      const entries = (object: Map<string, Json>): string[] =>
        fields.map(({ key, label, write }) => `${label}:${write(object.get(key) ?? null)}`);
      return {
        type: `STRUCT(${fields.map(({ name, type }) => `${identifier(name)} ${type}`).join(', ')})`,
        write: (value) => `{${value instanceof Map ? entries(value) : ''}}`,
      };
    }
    const { nulls, markers } = this.rules;
    const column = settled.get(this.tally);
    if (!column || column.type === TEXT) {
      return { type: TEXT, write: (value) => (nulls.has(textOf(value)) ? 'null' : JSON.stringify(textOf(value))) };
    }
    const chosen = column.chosen.get(this.tally);
    const readings = (chosen ? [chosen] : this.tally.candidates).map(({ reading }) => reading);
    return {
      type: column.parsedAs,
      write: (value) => {
        const text = this.spelled(value);
        if (text === '' || markers.has(text)) return 'null';
        for (const reading of readings) {
          const read = reading.read(text);
          if (read) return `"${isNumber(reading) ? strictSpelling(read.text) : read.text}"`;
        }
        return undefined;
      },
    };
  }

  /** The `decimal` option is for numbers in strings. JSON's own always have a point. */
  private spelled(value: Json): string {
    const withComma = this.declared && this.rules.options.decimal === ',' && value instanceof JsonNumber;
    return withComma ? value.text.replace('.', ',') : textOf(value);
  }
}
