export class CycleError extends Error {
  /** In the direction of the edges, with the first node again at the end. */
  constructor(readonly cycle: readonly string[]) {
    super(`there is a cycle: ${cycle.join(' → ')}`);
  }
}

type Edges = ReadonlyMap<string, readonly string[]>;

/** A directed acyclic graph of named tasks. Nothing here recurses, so a chain may be of any length. */
export class Graph {
  /** Every node after its parents; otherwise in the order given. */
  readonly order: readonly string[];
  private readonly parents = new Map<string, string[]>();
  private readonly children = new Map<string, string[]>();

  /** Throws a CycleError. */
  constructor(parentsByNode: Iterable<readonly [string, Iterable<string>]>) {
    for (const [node, parents] of parentsByNode) this.parents.set(node, [...new Set(parents)]);
    for (const [node, parents] of this.parents) {
      for (const parent of parents) {
        if (!this.parents.has(parent)) this.parents.set(parent, []);
        if (!this.children.has(parent)) this.children.set(parent, []);
        this.children.get(parent)?.push(node);
      }
    }
    this.order = sortTopologically(this.parents);
  }

  parentsOf(node: string): readonly string[] {
    return this.parents.get(node) ?? [];
  }

  childrenOf(node: string): readonly string[] {
    return this.children.get(node) ?? [];
  }

  withAncestors(nodes: Iterable<string>): Set<string> {
    return reach(nodes, this.parents);
  }

  withDescendants(nodes: Iterable<string>): Set<string> {
    return reach(nodes, this.children);
  }

  /** The goals and their ancestors, less every strict ancestor of a start, in order. */
  needed(starts: readonly string[], goals: Iterable<string>): string[] {
    const done = this.withAncestors(starts.flatMap((start) => this.parentsOf(start)));
    const wanted = this.withAncestors(goals);
    return this.order.filter((node) => wanted.has(node) && !done.has(node));
  }

  /** The paths from a start to a goal through needed nodes: how many there are, and the first `limit` of them. */
  paths(starts: readonly string[], goals: readonly string[], limit: number): { count: bigint; listed: string[][] } {
    const isGoal = new Set(goals);
    const toGoal = new Map<string, bigint>();
    const sum = (nodes: Iterable<string>): bigint =>
      [...nodes].reduce((all, node) => all + (toGoal.get(node) ?? 0n), 0n);
    for (const node of this.needed(starts, goals).reverse()) {
      toGoal.set(node, sum(this.childrenOf(node)) + (isGoal.has(node) ? 1n : 0n));
    }

    // Only nodes that lead to a goal are entered, so each step is part of a path that gets listed.
    const onward = (nodes: Iterable<string>, depth: number): [string, number][] =>
      [...nodes]
        .filter((node) => toGoal.get(node))
        .map((node): [string, number] => [node, depth])
        .reverse();
    const listed: string[][] = [];
    const path: string[] = [];
    const pending = onward(new Set(starts), 0);
    for (let next = pending.pop(); next && listed.length < limit; next = pending.pop()) {
      const [node, depth] = next;
      path.length = depth;
      path.push(node);
      if (isGoal.has(node)) listed.push([...path]);
      for (const step of onward(this.childrenOf(node), depth + 1)) pending.push(step);
    }
    return { count: sum(new Set(starts)), listed };
  }
}

function reach(from: Iterable<string>, edges: Edges): Set<string> {
  const reached = new Set(from);
  // A set's iterator also visits what is added on the way.
  for (const node of reached) for (const next of edges.get(node) ?? []) reached.add(next);
  return reached;
}

function sortTopologically(parents: Edges): string[] {
  const sorted = new Set<string>();
  const open = new Set<string>();
  for (const root of parents.keys()) {
    const stack = [{ node: root, next: 0 }];
    for (let top = stack.at(-1); top; top = stack.at(-1)) {
      open.add(top.node);
      const parent = sorted.has(top.node) ? undefined : parents.get(top.node)?.[top.next++];
      if (parent === undefined) {
        sorted.add(top.node);
        open.delete(top.node);
        stack.pop();
      } else if (open.has(parent)) {
        const trail = stack.map((frame) => frame.node);
        throw new CycleError([parent, ...trail.slice(trail.indexOf(parent)).reverse()]);
      } else {
        stack.push({ node: parent, next: 0 });
      }
    }
  }
  return [...sorted];
}
