import {
  assemble,
  type Code,
  type FunctionWriter,
  f64,
  I32,
  i32,
  type Local,
  loop,
  V128,
  v128,
} from '../../shared/wasm.js';

// The kernel takes a block of rows through a tree all at once. A set of rows is a mask with one bit for each row,
// so a branch costs a few SIMD operations for the whole block. Row r is bit r / 64 of the mask's byte r % 64.

export const BLOCK_ROWS = 512;
export const MASK_BYTES = BLOCK_ROWS / 8;
/** A row's turns in a tree make a one-byte leaf code: bit d is set where it went right at depth d. */
export const LEVELS = 8;
export const LEAF_CODES = 2 ** LEVELS;
export const TREES_PER_ROUND = 8;

// Fixed places in memory.
/** One feature's rank for each row. */
export const RANKS = 0;
/** Each row's total path length. */
export const TOTALS = RANKS + BLOCK_ROWS * 4;
/** For each level, the mask of the rows that went right there. */
const TURNS = TOTALS + BLOCK_ROWS * 8;
/** For each tree of a round, each row's leaf code. */
const CODES = TURNS + LEVELS * MASK_BYTES;
/** For each node of a tree, level by level, the mask of the rows that reach it. The root's is all ones. */
export const REACHED = CODES + TREES_PER_ROUND * BLOCK_ROWS;
export const FIXED_BYTES = REACHED + 2 * LEAF_CODES * MASK_BYTES;

export interface Kernel {
  /** Fills one mask for each rank, from `masks` up to `masksEnd`, with the rows whose value has at most that rank. */
  maskRanks(masks: number, masksEnd: number): void;
  /**
   * Adds one round of trees to the totals. `program` has an entry for each level of each tree: the address of its
   * end, then two addresses for each branch: its own rows, and the rows below its split. `lengths` has a path
   * length for each leaf code of each tree.
   */
  addTrees(program: number, lengths: number): void;
}

const range = (length: number): number[] => Array.from({ length }, (_, index) => index);
const plus = (local: Local, amount: number): Code => i32.add(local.get, i32.const(amount));
const shifted = (value: Code, bits: number): Code => i32.shiftLeft(value, i32.const(bits));
const ZERO = i32.const(0);
const VECTOR_OFFSETS = range(MASK_BYTES / 16).map((index) => index * 16);

const maskRanks: FunctionWriter = (local) => {
  const [masks, masksEnd, byte, at] = [local(I32), local(I32), local(I32), local(I32)];
  const unions = VECTOR_OFFSETS.map((offset) => ({ offset, rows: local(V128) }));
  const markRow = (bit: number): Code[] => {
    const rank = i32.load(shifted(byte.get, 2), RANKS + bit * MASK_BYTES * 4);
    return [
      at.set(i32.add(i32.add(masks.get, byte.get), shifted(rank, Math.log2(MASK_BYTES)))),
      i32.storeByte(at.get, 0, i32.or(i32.loadByte(at.get), i32.const(1 << bit))),
    ];
  };
  return [
    at.set(masks.get),
    loop(
      at,
      masksEnd.get,
      MASK_BYTES,
      ...VECTOR_OFFSETS.map((offset) => v128.store(at.get, offset, v128.everyByte(0))),
    ),
    loop(byte, i32.const(MASK_BYTES), 1, ...range(8).flatMap(markRow)),
    loop(
      masks,
      masksEnd.get,
      MASK_BYTES,
      ...unions.map(({ offset, rows }) => rows.set(v128.or(rows.get, v128.load(masks.get, offset)))),
      ...unions.map(({ offset, rows }) => v128.store(masks.get, offset, rows.get)),
    ),
  ];
};

type NewLocal = Parameters<FunctionWriter>[0];

/** Runs one tree's program, which fills TURNS. */
function routeRows(local: NewLocal, program: Local): Code[] {
  const [turns, levelEnd, children, own, below] = [local(I32), local(I32), local(I32), local(I32), local(I32)];
  const [rows, left, right] = [local(V128), local(V128), local(V128)];
  const parts = VECTOR_OFFSETS.map((offset) => ({ offset, wentRight: local(V128) }));
  return [
    children.set(i32.const(REACHED + MASK_BYTES)),
    turns.set(i32.const(TURNS)),
    loop(
      turns,
      i32.const(CODES),
      MASK_BYTES,
      levelEnd.set(i32.load(program.get)),
      program.set(plus(program, 4)),
      ...parts.map(({ wentRight }) => wentRight.set(v128.everyByte(0))),
      loop(
        program,
        levelEnd.get,
        8,
        own.set(i32.load(program.get)),
        below.set(i32.load(program.get, 4)),
        ...parts.flatMap(({ offset, wentRight }) => [
          rows.set(v128.load(own.get, offset)),
          left.set(v128.and(rows.get, v128.load(below.get, offset))),
          right.set(v128.xor(rows.get, left.get)),
          v128.store(children.get, offset, left.get),
          v128.store(children.get, MASK_BYTES + offset, right.get),
          wentRight.set(v128.or(wentRight.get, right.get)),
        ]),
        children.set(plus(children, 2 * MASK_BYTES)),
      ),
      ...parts.map(({ offset, wentRight }) => v128.store(turns.get, offset, wentRight.get)),
    ),
  ];
}

/** Turns eight masks into a byte for each row: an 8 by 8 bit transposition in every byte lane. */
function turnsToCodes(local: NewLocal, codes: Local): Code[] {
  const [offset, moved] = [local(I32), local(V128)];
  const planes = range(LEVELS).map(() => local(V128));
  const swapBits = (distance: number, lowBits: number): Code[] =>
    planes.flatMap((first, index) => {
      const second = planes[index + distance];
      if (index & distance || !second) return [];
      const differing = v128.xor(v128.shiftRight(first.get, i32.const(distance)), second.get);
      return [
        moved.set(v128.and(differing, v128.everyByte(lowBits))),
        second.set(v128.xor(second.get, moved.get)),
        first.set(v128.xor(first.get, v128.shiftLeft(moved.get, i32.const(distance)))),
      ];
    });
  return [
    offset.set(ZERO),
    loop(
      offset,
      i32.const(MASK_BYTES),
      16,
      ...planes.map((plane, level) => plane.set(v128.load(offset.get, TURNS + level * MASK_BYTES))),
      ...swapBits(1, 0x55),
      ...swapBits(2, 0x33),
      ...swapBits(4, 0x0f),
      ...planes.map((plane, bit) => v128.store(i32.add(codes.get, offset.get), bit * MASK_BYTES, plane.get)),
    ),
  ];
}

const addTrees: FunctionWriter = (local) => {
  const [program, lengths, codes, row] = [local(I32), local(I32), local(I32), local(I32)];
  const lengthIn = (tree: number): Code => {
    const code = i32.loadByte(row.get, CODES + tree * BLOCK_ROWS);
    return f64.load(i32.add(lengths.get, shifted(code, 3)), tree * LEAF_CODES * 8);
  };
  const total = range(TREES_PER_ROUND)
    .map(lengthIn)
    .reduce((sum, length) => f64.add(sum, length), f64.load(shifted(row.get, 3), TOTALS));
  return [
    codes.set(i32.const(CODES)),
    loop(codes, i32.const(REACHED), BLOCK_ROWS, ...routeRows(local, program), ...turnsToCodes(local, codes)),
    loop(row, i32.const(BLOCK_ROWS), 1, f64.store(shifted(row.get, 3), TOTALS, total)),
  ];
};

export function kernelBytes(): Uint8Array {
  return assemble({ maskRanks: { arity: 2, write: maskRanks }, addTrees: { arity: 2, write: addTrees } });
}
