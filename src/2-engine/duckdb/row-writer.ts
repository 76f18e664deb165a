import { randomUUID } from 'node:crypto';
import { appendFileSync } from 'node:fs';
import { isFloatType } from '../columns.js';
import { StageError } from '../stage-error.js';
import type { Column, OutputRow } from '../types.js';
import { fits } from './fits.js';
import { identifier, literal, pathLiteral } from './quote.js';
import { replaceTypes, type TypeTree, typeTree } from './type-tree.js';
import { spellBytes } from './values.js';

type Cell = OutputRow[string];
type CellKind = 'boolean' | 'integer' | 'double' | 'string' | 'date' | 'nested';

interface Field {
  readonly slot: number;
  readonly kinds: Set<CellKind>;
  /** The type of the input column of its name, for as long as every value fits that. */
  inherited?: { readonly type: string; readonly tree: TypeTree };
  /** The plain lists that every value fits. */
  lists: typeof LISTS;
  /** It holds an integer past 64 bits. */
  wide: boolean;
  /** One of its integers that no double equals. */
  unroundable?: bigint;
}

const LISTS = ['BIGINT[]', 'DOUBLE[]', 'VARCHAR[]', 'BOOLEAN[]'].map((type) => [type, typeTree(type)] as const);
const FLUSH_CHARACTERS = 1 << 18;
/** Every name that a user may declare an integer by. */
const INTEGER_NAMES = /^(u?(tiny|small|big|huge)int|u?int(eger|\d*)|short|long|signed|integral|bignum|varint)$/i;
/** Stands in for -0, which `JSON.stringify` would write as 0. */
const NEGATIVE_ZERO = randomUUID();

/** Gathers JavaScript rows in a file, so that the engine can read them back with types that fit every row. */
export class RowSpool {
  private readonly fields = new Map<string, Field>();
  private pending = '';

  /** `known` are the inputs' columns: a value that passes through keeps its type where it still fits. */
  constructor(
    private readonly path: string,
    private readonly known: readonly Column[],
  ) {}

  async add(rows: Iterable<OutputRow> | AsyncIterable<OutputRow>): Promise<void> {
    if (Symbol.iterator in rows) for (const row of rows) this.addRow(row);
    else for await (const row of rows) this.addRow(row);
  }

  finish(declared: readonly Column[] | undefined): string {
    this.flush();
    const names = declared?.map((column) => column.name) ?? this.namesInOrder();
    const undeclared = [...this.fields.keys()].find((name) => !names.includes(name));
    if (undeclared !== undefined) throw new StageError(`a row has the undeclared column "${undeclared}"`);
    if (names.length === 0)
      throw new StageError('there are no rows to take the columns from: pass them to output.rows');

    const slots: string[] = [];
    const selected = names.map((name) => {
      const field = this.field(name);
      const given = declared?.find((column) => column.name === name)?.type;
      const type = given ?? inferType(name, field);
      const fraction = `column "${name}" is declared ${type}, but a row holds a number that isn't an integer`;
      if (INTEGER_NAMES.test(type) && field.kinds.has('double')) throw new StageError(fraction);
      if (isFloatType(type.toUpperCase()) && field.unroundable !== undefined) {
        throw new StageError(`column "${name}" is ${type}, which would round ${field.unroundable}`, {
          hint: 'Declare it as a DECIMAL, or round the value yourself with Number().',
        });
      }
      slots.push(`c${field.slot}: ${literal(field.kinds.has('nested') ? 'JSON' : 'VARCHAR')}`);
      const unchecked = given !== undefined && (field.kinds.has('nested') || field.kinds.has('string'));
      const slot = `c${field.slot}`;
      // The engine won't read -0.0 as an unsigned integer.
      const cell = /^u/i.test(type) && INTEGER_NAMES.test(type) ? `if(${slot} = '-0.0', '0', ${slot})` : slot;
      return `${unchecked ? castUnrounded(cell, type, fraction) : `${cell}::${type}`} as ${identifier(name)}`;
    });
    return `select ${selected.join(', ')} from read_json(${pathLiteral(this.path)},
      format = 'newline_delimited', records = true, hive_partitioning = false, columns = {${slots.join(', ')}})`;
  }

  /** The engine names a column by its slot in the file. */
  withNames(message: string): string {
    const names = [...this.fields.keys()];
    return message.replace(/ when casting from source column c(\d+)/, (_, slot) => ` in column "${names[slot]}"`);
  }

  /** JavaScript lists a key such as 2021 before all others, so the inputs' order is put back where it can be. */
  private namesInOrder(): string[] {
    const names = [...this.fields.keys()];
    if (!names.some((name) => /^\d+$/.test(name))) return names;
    const inherited = this.known.map(({ name }) => name).filter((name) => this.fields.has(name));
    return [...new Set([...inherited, ...names])];
  }

  private addRow(row: OutputRow): void {
    const cells: Record<string, Cell> = {};
    for (const [name, given] of Object.entries(row)) {
      const field = this.field(name);
      if (given === null || given === undefined) continue;
      const cell = given instanceof Uint8Array ? spellBytes(given) : given;
      if (field.inherited && !fits(cell, field.inherited.tree)) field.inherited = undefined;
      if (field.lists.length > 0) field.lists = field.lists.filter(([, tree]) => fits(cell, tree));
      field.kinds.add(kindOf(cell));
      field.wide ||= typeof cell === 'bigint' && BigInt.asIntN(64, cell) !== cell;
      if (typeof cell === 'bigint' && !equalsDouble(cell)) field.unroundable ??= cell;
      cells[`c${field.slot}`] = cell;
    }
    this.pending += `${JSON.stringify(cells, beyondJson)}\n`;
    if (this.pending.length > FLUSH_CHARACTERS) this.flush();
  }

  private field(name: string): Field {
    const found = this.fields.get(name);
    if (found) return found;
    const type = this.known.find((column) => column.name === name)?.type;
    const inherited = type === undefined ? undefined : { type, tree: typeTree(type) };
    const field: Field = { slot: this.fields.size, kinds: new Set(), wide: false, inherited, lists: LISTS };
    this.fields.set(name, field);
    return field;
  }

  private flush(): void {
    appendFileSync(this.path, this.pending.replaceAll(`"${NEGATIVE_ZERO}"`, '-0.0'));
    this.pending = '';
  }
}

/** The engine's cast rounds a fraction, so the value is also read with doubles where the type has integers. */
function castUnrounded(cell: string, type: string, complaint: string): string {
  const [value, loose] = [`${cell}::${type}`, replaceTypes(type, INTEGER_NAMES, 'DOUBLE')];
  if (loose === type) return value;
  return `case when ${value}::${loose} <> try_cast(${cell} as ${loose}) then error(${literal(complaint)}) else ${value} end`;
}

function equalsDouble(integer: bigint): boolean {
  const double = Number(integer);
  return Number.isFinite(double) && BigInt(double) === integer;
}

function beyondJson(_key: string, value: unknown): unknown {
  if (Object.is(value, -0)) return NEGATIVE_ZERO;
  return typeof value === 'bigint' || (typeof value === 'number' && !Number.isFinite(value)) ? String(value) : value;
}

function kindOf(cell: NonNullable<Cell>): CellKind {
  if (typeof cell === 'bigint' || Number.isSafeInteger(cell)) return 'integer';
  if (typeof cell === 'number') return 'double';
  if (typeof cell === 'string') return 'string';
  if (typeof cell === 'boolean') return 'boolean';
  return cell instanceof Date ? 'date' : 'nested';
}

function inferType(name: string, { kinds, wide, inherited, lists }: Field): string {
  const known = inherited?.type;
  const only = (...allowed: CellKind[]): boolean => [...kinds].every((kind) => allowed.includes(kind));
  if (kinds.size === 0) return known ?? 'VARCHAR';
  if (only('boolean')) return 'BOOLEAN';
  if (only('date')) return 'TIMESTAMP';
  // A decimal column comes out as numbers, and as strings where a double would lose digits.
  if (known?.startsWith('DECIMAL')) return known;
  if (only('integer')) return known && isFloatType(known) ? 'DOUBLE' : wide ? 'HUGEINT' : 'BIGINT';
  if (only('integer', 'double')) return 'DOUBLE';
  if (only('string')) return known ?? 'VARCHAR';
  const nested = known ?? lists[0]?.[0];
  if (only('nested') && nested) return nested;
  throw new StageError(`can't tell the type of column "${name}", which holds ${[...kinds].join(' and ')} values`, {
    hint: 'Declare the columns, or pass them to output.rows.',
  });
}
