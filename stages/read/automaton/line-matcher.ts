import { assemble, type FunctionWriter, I32, i32, instantiate, loop, v128 } from '../../shared/wasm.js';
import { Dfa, NO_STATE } from './dfa.js';
import { nfaOf } from './nfa.js';

// A regular expression branches at each character, and the processor often guesses wrong. Its automaton only looks up
// the next state, and the look-ups for several runs of lines overlap. That takes about a quarter of the time.

const LANES = 8;
const LANE_BYTES = 1 << 13;
const SHORTEST_LANE = 256;
const VECTOR_BYTES = 16;
const LINE_FEED = 10;
const BEYOND_LATIN_1 = /[^\0-\xff]/;
/** It isn't a power of two, or the characters' rows of the table would compete for the same lines of the cache. */
const MOST_STATES = 16_416;

// The memory holds each lane's state, the number of lines, the lanes' text, and the table. That has the state that
// follows for each character and state, or 0 where there is none or it isn't known yet. State 0 leads only to itself.
const [STATES, LINES, TEXT] = [0, 4 * LANES, 64];
const TABLE = TEXT + LANES * LANE_BYTES;
const MEMORY_BYTES = TABLE + 256 * MOST_STATES * 2;

interface Kernel {
  /** Takes each lane from the state `start` through its first `steps` characters, and counts the lines in them. */
  walk(start: number, steps: number): void;
}

const walk: FunctionWriter = (local) => {
  const [start, steps, at, lines] = [local(I32), local(I32), local(I32), local(I32)];
  const lanes = Array.from({ length: LANES }, (_, lane) => ({ state: local(I32), text: TEXT + lane * LANE_BYTES }));
  const moves = lanes.map(({ state, text }) => {
    const row = i32.multiply(i32.loadByte(at.get, text), i32.const(2 * MOST_STATES));
    return state.set(i32.loadShort(i32.add(row, i32.shiftLeft(state.get, i32.const(1))), TABLE));
  });
  const counts = lanes.map(({ text }) => {
    const ends = v128.topBits(v128.equalBytes(v128.load(at.get, text), v128.everyByte(LINE_FEED)));
    return lines.set(i32.add(lines.get, i32.countOnes(ends)));
  });
  return [
    ...lanes.map(({ state }) => state.set(start.get)),
    loop(at, steps.get, 1, ...moves),
    at.set(i32.const(0)),
    loop(at, steps.get, VECTOR_BYTES, ...counts),
    ...lanes.map(({ state }, lane) => i32.store(i32.const(0), STATES + 4 * lane, state.get)),
    i32.store(i32.const(0), LINES, lines.get),
  ];
};

export interface Matched {
  readonly end: number;
  readonly lines: number;
}

/** Proves of many lines at once that each matches a pattern. */
export class LineMatcher {
  private readonly bytes: Buffer;
  private readonly results: Int32Array;
  private readonly table: Uint16Array;
  private isFull = false;

  private constructor(
    private readonly dfa: Dfa,
    private readonly kernel: Kernel,
    memory: ArrayBuffer,
  ) {
    this.bytes = Buffer.from(memory);
    this.results = new Int32Array(memory);
    this.table = new Uint16Array(memory, TABLE);
  }

  /** The pattern must end with its only line feed, and look at no other line. Undefined where there is no WebAssembly. */
  static of(source: string): LineMatcher | undefined {
    const loaded = instantiate<Kernel>(assemble({ walk: { arity: 2, write: walk } }), MEMORY_BYTES);
    return loaded && new LineMatcher(new Dfa(nfaOf(`(?:${source})*`)), loaded.exports, loaded.buffer);
  }

  /** Passes lines from `start` that end by `limit`. It may stop well before the first that doesn't match. */
  pass(text: string, start: number, limit: number): Matched {
    let passed: Matched = { end: start, lines: 0 };
    if (BEYOND_LATIN_1.test(text)) return passed;
    for (let more = this.block(text, start, limit); more; more = this.block(text, more.end, limit))
      passed = { end: more.end, lines: passed.lines + more.lines };
    return passed;
  }

  /** Undefined unless all of a block's lines match. */
  private block(text: string, start: number, limit: number): Matched | undefined {
    // Each lane runs on to the end of a line, so some room is left for that.
    const steps = Math.min(LANE_BYTES, Math.floor((limit - start) / (LANES + 0.5) / VECTOR_BYTES) * VECTOR_BYTES);
    if (steps < SHORTEST_LANE || this.isFull) return undefined;
    const lanes: (readonly [from: number, to: number])[] = [];
    let end = start;
    for (let lane = 0; lane < LANES; lane++) {
      const to = text.indexOf('\n', end + steps - 1) + 1;
      const offset = TEXT + lane * LANE_BYTES;
      if (to === 0 || to > limit) {
        this.bytes.fill(0, offset, offset + steps);
        continue;
      }
      this.bytes.write(text.slice(end, end + steps), offset, 'latin1');
      lanes.push([end, to]);
      end = to;
    }
    if (lanes.length === 0) return undefined;
    this.kernel.walk(this.dfa.start, steps);
    let lines = this.results[LINES / 4] as number;
    for (const [lane, [from, to]] of lanes.entries()) {
      const state = this.results[STATES / 4 + lane] || this.follow(this.dfa.start, text, from, from + steps);
      if (!this.dfa.accepts(this.follow(state, text, from + steps, to))) return undefined;
      if (to > from + steps) lines++;
    }
    return { end, lines };
  }

  /** The slow way, which fills the table in. */
  private follow(first: number, text: string, from: number, to: number): number {
    const { table, dfa } = this;
    let state = first;
    for (let at = from; at < to && state !== NO_STATE; at++) {
      const entry = text.charCodeAt(at) * MOST_STATES + state;
      state = table[entry] || dfa.next(state, text.charAt(at));
      this.isFull ||= state >= MOST_STATES;
      if (this.isFull) return NO_STATE;
      table[entry] = state;
    }
    return state;
  }
}
