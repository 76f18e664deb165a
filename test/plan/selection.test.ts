import { expect, test } from 'vitest';
import { Graph } from '../../src/0-graph/graph.js';
import { overrideSelection, select } from '../../src/3-pipeline/model/selection.js';

const graph = new Graph(
  Object.entries({ raw: [], zones: [], train: ['raw'], join_a: ['train', 'zones'], join_b: ['raw'], top: ['join_a'] }),
);
const tags = new Map([
  ['train', ['model']],
  ['top', ['report']],
  ['join_b', ['report']],
]);

test.each([
  [{}, 'raw zones train join_a join_b top'],
  [{ to: ['join_a'] }, 'raw zones train join_a'],
  [{ from: ['train'] }, 'zones train join_a top'],
  [{ from: ['train'], to: ['join_a'] }, 'zones train join_a'],
  [{ only: ['top', 'raw'] }, 'raw top'],
  [{ only: ['join_*'] }, 'join_a join_b'],
  [{ only: ['join_[!a]'] }, 'join_b'],
  [{ only: ['tag:report'] }, 'join_b top'],
  [{ only: ['+train'] }, 'raw train'],
  [{ only: ['tag:model+'] }, 'train join_a top'],
  [{ only: ['+join_a+'], skip: ['zones'] }, 'raw train join_a top'],
])('%j selects %s', (selection, expected) => {
  expect(select(graph, tags, selection).join(' ')).toBe(expected);
});

test.each([
  [{ to: ['trian'] }, 'no stage matches "trian"'],
  [{ skip: ['x*'] }, 'no stage matches "x*"'],
  [{ only: ['r.w'] }, 'no stage matches "r.w"'],
  [{ only: ['tag:none'] }, 'no stage has the tag "none"'],
  [{ skip: ['*'] }, 'leaves no stage'],
  [{ only: ['raw'], to: ['top'] }, "can't be combined"],
])('%j is refused', (selection, message) => {
  expect(() => select(graph, tags, selection)).toThrow(message);
});

test("a flag replaces a config file's way of selecting, and keeps its skip", () => {
  expect(overrideSelection({ only: ['a'], skip: ['s'] }, { to: ['b'] })).toEqual({ to: ['b'], skip: ['s'] });
  expect(overrideSelection({ from: ['a'], to: ['b'] }, { only: ['c'] })).toEqual({ only: ['c'] });
  expect(overrideSelection({ from: ['a'] }, { to: ['b'] })).toEqual({ from: ['a'], to: ['b'] });
});
