import type { Nfa, Node } from './nfa.js';

/** A lookahead that the text has yet to decide, and the places that it has reached. */
interface Pending {
  readonly negate: boolean;
  readonly nodes: readonly Node[];
}

/** One way in which the text so far may start a match. */
interface Thread {
  readonly node: Node;
  readonly pending: readonly Pending[];
}

interface State {
  readonly threads: readonly Thread[];
  /** Where the lookbehinds stand, each started at every character so far. */
  readonly behind: readonly Node[];
  /** What is known to follow, by the kind of character. */
  readonly next: Map<string, number>;
}

/** The state of a text that can't start a match. */
export const NO_STATE = 0;

const idsOf = (nodes: readonly Node[]): string => String(nodes.map(({ id }) => id).sort());
const keyOf = ({ node, pending }: Thread): string =>
  `${node.id} ${[...new Set(pending.map(({ negate, nodes }) => `${negate}${idsOf(nodes)}`))].sort().join(' ')}`;

/** The subset construction, for only those states that a text reaches. They are numbered from 1. */
export class Dfa {
  readonly start: number;
  private readonly states: (State | undefined)[] = [undefined];
  /** Characters that pass the same tests are of one kind. */
  private readonly kinds = new Map<string, string>();
  private readonly numbers = new Map<string, number>();

  constructor(private readonly nfa: Nfa) {
    this.start = this.stateOf([{ node: nfa.start, pending: [] }], []);
  }

  /** Whether a text that ends in this state matches the whole pattern. */
  accepts(state: number): boolean {
    const isMatch = ({ node, pending }: Thread): boolean =>
      node === this.nfa.end && pending.every(({ negate }) => negate);
    return this.states[state]?.threads.some(isMatch) ?? false;
  }

  next(number: number, character: string): number {
    const state = this.states[number];
    if (!state) return NO_STATE;
    const kind = this.kinds.get(character) ?? this.nfa.tests.map((test) => Number(test.test(character))).join('');
    this.kinds.set(character, kind);
    const next = state.next.get(kind) ?? this.workOut(state, character);
    state.next.set(kind, next);
    return next;
  }

  private workOut({ threads, behind }: State, character: string): number {
    const moved = threads.flatMap(({ node, pending }) =>
      after([node], character).map((next) => ({
        node: next,
        pending: pending.map(({ negate, nodes }) => ({ negate, nodes: reached(after(nodes, character)) })),
      })),
    );
    return this.stateOf(moved, after(behind, character));
  }

  private stateOf(moved: readonly Thread[], earlier: readonly Node[]): number {
    const behind = reached([...earlier, ...this.nfa.lookbehinds.map(({ start }) => start)]);
    const threads = waiting(moved, behind);
    if (threads.size === 0) return NO_STATE;
    const key = `${[...threads.keys()].sort().join('|')}/${idsOf(behind)}`;
    const number =
      this.numbers.get(key) ?? this.states.push({ threads: [...threads.values()], behind, next: new Map() }) - 1;
    this.numbers.set(key, number);
    return number;
  }
}

function after(nodes: readonly Node[], character: string): Node[] {
  return nodes.flatMap((node) => (node.type === 'character' && node.fits.test(character) ? [node.next] : []));
}

/** Within a look: the characters and ends that these places lead to. */
function reached(nodes: readonly Node[]): Node[] {
  const all = new Set(nodes);
  // A set's iterator also visits what is added on the way.
  for (const node of all) if (node.type === 'choice') for (const option of node.options) all.add(option);
  return [...all].filter(({ type }) => type !== 'choice');
}

/** Follows threads through choices and looks, to where each waits for a character or has ended. */
function waiting(moved: readonly Thread[], behind: readonly Node[]): Map<string, Thread> {
  const [left, seen, threads] = [[...moved], new Set<string>(), new Map<string, Thread>()];
  for (let next = left.pop(); next; next = left.pop()) {
    const [{ node }, pending] = [next, undecided(next.pending)];
    const key = pending && keyOf({ node, pending });
    if (!pending || !key || seen.has(key)) continue;
    seen.add(key);
    if (node.type === 'choice') {
      left.push(...node.options.map((option) => ({ node: option, pending })));
    } else if (node.type === 'lookahead') {
      left.push({ node: node.next, pending: [...pending, { negate: node.negate, nodes: reached([node.look.start]) }] });
    } else if (node.type === 'lookbehind') {
      if (behind.includes(node.look.end) !== node.negate) left.push({ node: node.next, pending });
    } else {
      threads.set(key, { node, pending });
    }
  }
  return threads;
}

/** Undefined where one is decided against its thread. */
function undecided(all: readonly Pending[]): Pending[] | undefined {
  const open: Pending[] = [];
  for (const pending of all) {
    const hasMatched = pending.nodes.some(({ type }) => type === 'end');
    if (!hasMatched && pending.nodes.length > 0) open.push(pending);
    else if (hasMatched === pending.negate) return undefined;
  }
  return open;
}
