import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Graph } from '../../src/0-graph/graph.js';

const graphOf = (edges: string[][], nodes = [...new Set(edges.flat())]) =>
  new Graph(nodes.map((node) => [node, edges.filter(([, to]) => to === node).map(([from]) => from)]));

const example = graphOf(['AC', 'BC', 'CE', 'EF'].map((pair) => [...pair]));

test('a start needs its siblings, and a later start makes the earlier ones needless', () => {
  expect(example.needed(['A'], ['F'])).toEqual(['A', 'B', 'C', 'E', 'F']);
  expect(example.needed(['A', 'C'], ['F'])).toEqual(['C', 'E', 'F']);
});

test('a cycle is given whole, in the direction of its edges', () => {
  expect(() => graphOf(['xa', 'ab', 'bc', 'ca'].map((pair) => [...pair]))).toThrow('a → b → c → a');
});

test('a chain of 100,000 overflows nothing', () => {
  const names = Array.from({ length: 100_000 }, (_, index) => `n${index}`);
  const graph = new Graph(names.map((name, index) => [name, index > 0 ? [names[index - 1]] : []] as const).reverse());
  expect(graph.needed(['n0'], ['n99999'])).toEqual(names);
  expect(graph.paths(['n0'], ['n99999'], 5)).toEqual({ count: 1n, listed: [names] });
});

test('2^60 paths are counted without being listed', () => {
  const edges = Array.from({ length: 60 }, (_, i) =>
    ['l', 'r'].flatMap((side) => [
      [`j${i}`, side + i],
      [side + i, `j${i + 1}`],
    ]),
  ).flat();
  const { count, listed } = graphOf(edges).paths(['j0'], ['j60'], 3);
  expect([count, listed.length]).toEqual([2n ** 60n, 3]);
});

test('the planner agrees with brute force on random graphs', () => {
  const nodes = [...'abcdefgh'];
  const pairs = nodes.flatMap((from, index) => nodes.slice(index + 1).map((to) => [from, to]));
  const some = fc.subarray(nodes, { minLength: 1, maxLength: 3 });
  const shuffled = fc.shuffledSubarray(nodes, { minLength: nodes.length });
  const property = fc.property(fc.subarray(pairs), some, some, shuffled, (edges, starts, goals, declared) => {
    const walks = (from: string): string[][] => [
      [from],
      ...edges.filter(([a]) => a === from).flatMap(([, b]) => walks(b).map((rest) => [from, ...rest])),
    ];
    const reaches = (from: string, to: string) => walks(from).some((walk) => walk.at(-1) === to);
    const needed = nodes.filter(
      (node) =>
        goals.some((goal) => reaches(node, goal)) && !starts.some((start) => start !== node && reaches(node, start)),
    );
    const paths = starts
      .flatMap(walks)
      .filter((walk) => goals.includes(walk.at(-1) ?? '') && walk.every((node) => needed.includes(node)));

    const graph = graphOf(edges, declared);
    const order = graph.needed(starts, goals);
    expect(order.toSorted()).toEqual(needed);
    for (const [from, to] of edges)
      if (order.includes(from) && order.includes(to)) expect(order.indexOf(from)).toBeLessThan(order.indexOf(to));
    const { count, listed } = graph.paths(starts, goals, Infinity);
    expect([Number(count), listed.map(String).sort()]).toEqual([paths.length, paths.map(String).sort()]);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});
