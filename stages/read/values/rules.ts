import { didYouMean, StageError } from 'cairn-pipelines/stage';
import type { ReadOptions } from '../options.js';
import { compileDateFormat } from './date-format.js';
import { booleanReading, declaredReadings, parseType } from './declared.js';
import { type DecimalMark, numberReading } from './numbers.js';
import type { Reading } from './reading.js';
import { DATE_ORDERS, timeReading } from './times.js';

const USUAL_MARKERS = 'NA N/A n/a na #N/A #NA <NA> NULL null Null None NaN nan NAN \\N'.split(' ');

const MOST_ZEROS = 6;

/** A whole number that marks a missing value may be printed as its column's other numbers are: -999.00. */
function spellingsOf(marker: string, decimal: DecimalMark | undefined): string[] {
  const zeros = /^-?\d+$/.test(marker) ? Array.from({ length: MOST_ZEROS }, (_, at) => '0'.repeat(at + 1)) : [];
  // Before three zeros a mark may group thousands, but hardly so in -999.000.
  const beforeThree = decimal ?? (/^-9{2,}$|\d{4}/.test(marker) ? '.' : undefined);
  const marksOf = ({ length }: string): string[] => ['.', ','].filter((mark) => length !== 3 || mark === beforeThree);
  return [marker, ...zeros.flatMap((fraction) => marksOf(fraction).map((mark) => marker + mark + fraction))];
}

/** What the options say about single values. Making it checks them. */
export class ValueRules {
  /** Missing in a column of any type. */
  readonly nulls: ReadonlySet<string>;
  /** Missing in a column that isn't text. */
  readonly markers: ReadonlySet<string>;
  readonly boolean = booleanReading(['true'], ['false']);
  readonly times: readonly Reading[];
  private readonly marks: readonly DecimalMark[];
  private readonly open: readonly Reading[];
  private readonly declared = new Map<string, { name: string; type: string }>();

  /** `errors` are a workbook's error codes, which count as markers. */
  constructor(
    readonly options: ReadOptions,
    errors: readonly string[] = [],
  ) {
    this.nulls = new Set(options.nulls?.map(String));
    this.markers = new Set([
      ...(options.nulls ? [...this.nulls].flatMap((marker) => spellingsOf(marker, options.decimal)) : USUAL_MARKERS),
      ...errors,
    ]);
    this.marks = options.decimal ? [options.decimal] : ['.', ','];
    const given = options.date_format === undefined ? undefined : compileDateFormat(options.date_format);
    this.times = given
      ? [given.reading, timeReading(given.order, given.firstYear)]
      : DATE_ORDERS.map((order) => timeReading(order));
    // Times come first: with a date_format of %Y%m%d, 20210113 is a date.
    this.open = [...this.times, ...this.marks.map((mark) => numberReading(mark)), this.boolean];
    for (const [name, type] of Object.entries(options.types ?? {})) {
      this.declared.set(name.toLowerCase(), { name, type: parseType(type, name) });
    }
  }

  typeOf(column: string): string | undefined {
    return this.declared.get(column.toLowerCase())?.type;
  }

  /** The readings that a column starts with, the most preferred first. */
  readingsFor(type: string | undefined, marks = this.marks): readonly Reading[] {
    return type === undefined ? this.open : declaredReadings(type, marks, this.times);
  }

  /** The first name under `types` that is none of the columns. */
  unknownName(columns: readonly string[]): string | undefined {
    const known = new Set(columns.map((name) => name.toLowerCase()));
    return [...this.declared].find(([key]) => !known.has(key))?.[1].name;
  }

  /** Refuses a type for a column that isn't there. */
  checkNames(columns: readonly string[]): void {
    const name = this.unknownName(columns);
    if (name === undefined) return;
    throw new StageError(`types names "${name}", but there is no such column`, {
      option: 'types',
      hint: didYouMean(name, columns),
    });
  }
}
