// Just enough of WebAssembly's binary format to write one function as nested calls.

export type Code = readonly number[];

export const I32 = 0x7f;
export const V128 = 0x7b;

function unsigned(value: number): Code {
  return value < 0x80 ? [value] : [0x80 | (value & 0x7f), ...unsigned(value >>> 7)];
}

function signed(value: number): Code {
  return value >= -0x40 && value < 0x40 ? [value & 0x7f] : [0x80 | (value & 0x7f), ...signed(value >> 7)];
}

const list = (items: readonly Code[]): Code => [...unsigned(items.length), ...items.flat()];
const sized = (bytes: Code): Code => [...unsigned(bytes.length), ...bytes];
const text = (name: string): Code => sized([...Buffer.from(name)]);
const simd = (opcode: number): Code => [0xfd, ...unsigned(opcode)];

const operator =
  (opcode: Code) =>
  (...operands: Code[]): Code => [...operands.flat(), ...opcode];
const load =
  (opcode: Code) =>
  (address: Code, offset = 0): Code => [...address, ...opcode, 0, ...unsigned(offset)];
const store =
  (opcode: Code) =>
  (address: Code, offset: number, value: Code): Code => [...address, ...value, ...opcode, 0, ...unsigned(offset)];

export const i32 = {
  const: (value: number): Code => [0x41, ...signed(value)],
  load: load([0x28]),
  loadByte: load([0x2d]),
  loadShort: load([0x2f]),
  store: store([0x36]),
  storeByte: store([0x3a]),
  atLeast: operator([0x4f]),
  countOnes: operator([0x69]),
  add: operator([0x6a]),
  multiply: operator([0x6c]),
  or: operator([0x72]),
  shiftLeft: operator([0x74]),
};

export const f64 = { load: load([0x2b]), store: store([0x39]), add: operator([0xa0]) };

export const v128 = {
  load: load(simd(0x00)),
  store: store(simd(0x0b)),
  everyByte: (byte: number): Code => [...simd(0x0c), ...new Array<number>(16).fill(byte)],
  equalBytes: operator(simd(0x23)),
  topBits: operator(simd(0x64)),
  and: operator(simd(0x4e)),
  or: operator(simd(0x50)),
  xor: operator(simd(0x51)),
  shiftLeft: operator(simd(0xab)),
  shiftRight: operator(simd(0xad)),
};

export interface Local {
  readonly get: Code;
  set(value: Code): Code;
}

/** Adds `step` to `counter` after each round of `body`, for as long as it is below `end`. */
export function loop(counter: Local, end: Code, step: number, ...body: Code[]): Code {
  const [block, repeat, noResult, branch, branchIf, close] = [0x02, 0x03, 0x40, 0x0c, 0x0d, 0x0b] as const;
  const advance = counter.set(i32.add(counter.get, i32.const(step)));
  const leaveIfDone = [...i32.atLeast(counter.get, end), branchIf, 1];
  return [block, noResult, repeat, noResult, ...leaveIfDone, ...body.flat(), ...advance, branch, 0, close, close];
}

/** Writes a function's body. Its first `arity` locals are its parameters, which are all I32. */
export type FunctionWriter = (local: (type: number) => Local) => readonly Code[];

export interface FunctionSource {
  readonly arity: number;
  readonly write: FunctionWriter;
}

function functionBody({ arity, write }: FunctionSource): Code {
  const types: number[] = [];
  const code = write((type) => {
    const index = unsigned(types.push(type) - 1);
    return { get: [0x20, ...index], set: (value) => [...value, 0x21, ...index] };
  });
  return sized([...list(types.slice(arity).map((type) => [1, type])), ...code.flat(), 0x0b]);
}

/** A module that imports `env.memory` and exports the functions. None has a result. */
export function assemble(functions: Readonly<Record<string, FunctionSource>>): Uint8Array {
  const sources = Object.values(functions);
  const section = (id: number, items: readonly Code[]): Code => [id, ...sized(list(items))];
  const [types, imports, declarations, exports, bodies] = [1, 2, 3, 7, 10] as const;
  return Uint8Array.from([
    ...Buffer.from('\0asm\x01\0\0\0'),
    ...section(
      types,
      sources.map(({ arity }) => [0x60, ...sized(new Array<number>(arity).fill(I32)), 0]),
    ),
    ...section(imports, [[...text('env'), ...text('memory'), 0x02, 0, 0]]),
    ...section(
      declarations,
      sources.map((_, index) => [index]),
    ),
    ...section(
      exports,
      Object.keys(functions).map((name, index) => [...text(name), 0, index]),
    ),
    ...section(bodies, sources.map(functionBody)),
  ]);
}

interface Runtime {
  validate(bytes: Uint8Array): boolean;
  Module: new (bytes: Uint8Array) => object;
  Memory: new (limits: { initial: number }) => { buffer: ArrayBuffer };
  Instance: new (module: object, imports: object) => { exports: unknown };
}

const PAGE_BYTES = 65536;

/** Gives undefined where this Node.js or processor can't run the module, or can't reserve its memory. */
export function instantiate<Exports>(
  bytes: Uint8Array,
  memoryBytes: number,
): { exports: Exports; buffer: ArrayBuffer } | undefined {
  const runtime = (globalThis as { WebAssembly?: Runtime }).WebAssembly;
  if (!runtime?.validate(bytes)) return undefined;
  try {
    const memory = new runtime.Memory({ initial: Math.ceil(memoryBytes / PAGE_BYTES) });
    const { exports } = new runtime.Instance(new runtime.Module(bytes), { env: { memory } });
    return { exports: exports as Exports, buffer: memory.buffer };
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}
