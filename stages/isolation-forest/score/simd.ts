import type { VectorFunction } from 'cairn-pipelines/stage';
import { instantiate } from '../../shared/wasm.js';
import { type Branch, type Forest, isBranch, lengthsToScores, pathLength, type Tree } from '../forest.js';
import {
  BLOCK_ROWS,
  FIXED_BYTES,
  type Kernel,
  kernelBytes,
  LEAF_CODES,
  LEVELS,
  MASK_BYTES,
  RANKS,
  REACHED,
  TOTALS,
  TREES_PER_ROUND,
} from './kernel.js';
import { splitPointsOf } from './split-points.js';

/** Lays a forest out for the WebAssembly kernel. Covers trees of up to eight levels, on any number of features. */
export function simdScorer(forest: Forest): VectorFunction | undefined {
  const { trees, featureCount } = forest;
  if (trees.some((tree) => height(tree) > LEVELS)) return undefined;

  let used = FIXED_BYTES;
  const reserve = (bytes: number): number => {
    const start = used;
    used += Math.ceil(bytes / MASK_BYTES) * MASK_BYTES;
    return start;
  };
  const features = splitPointsOf(trees, featureCount).map((points) => {
    const masks = reserve(points.rankCount * MASK_BYTES);
    return { points, masks, masksEnd: used };
  });
  const rowsBelow = ({ feature, split }: Branch): number => {
    const { masks, points } = features[feature] as (typeof features)[number];
    return masks + (points.rank(split) - 1) * MASK_BYTES;
  };
  const rounds = Array.from({ length: Math.ceil(trees.length / TREES_PER_ROUND) }, (_, index) => {
    const lengthsAt = reserve(TREES_PER_ROUND * LEAF_CODES * 8);
    const compiled = compileRound(trees.slice(index * TREES_PER_ROUND, (index + 1) * TREES_PER_ROUND), used, rowsBelow);
    return { ...compiled, lengthsAt, programAt: reserve(compiled.program.length * 4) };
  });

  const instance = instantiate<Kernel>(kernelBytes(), used);
  if (!instance) return undefined;
  const { buffer, exports: kernel } = instance;
  new Uint8Array(buffer, REACHED, MASK_BYTES).fill(0xff);
  for (const { program, programAt, lengths, lengthsAt } of rounds) {
    new Int32Array(buffer, programAt).set(program);
    new Float64Array(buffer, lengthsAt).set(lengths);
  }
  const ranks = new Int32Array(buffer, RANKS, BLOCK_ROWS);
  const totals = new Float64Array(buffer, TOTALS, BLOCK_ROWS);

  return (columns, scores) => {
    for (let start = 0; start < scores.length; start += BLOCK_ROWS) {
      const end = Math.min(scores.length, start + BLOCK_ROWS);
      for (const [index, { points, masks, masksEnd }] of features.entries()) {
        // In a short block, spare rows mustn't keep the ranks of another feature.
        points.rankAll((columns[index] as Float64Array).subarray(start, end), ranks.fill(0, end - start));
        kernel.maskRanks(masks, masksEnd);
      }
      totals.fill(0);
      for (const { programAt, lengthsAt } of rounds) kernel.addTrees(programAt, lengthsAt);
      scores.set(totals.subarray(0, end - start), start);
    }
    lengthsToScores(forest, scores);
  };
}

function height(tree: Tree): number {
  return isBranch(tree) ? 1 + Math.max(height(tree.left), height(tree.right)) : 0;
}

/** The arguments of `Kernel.addTrees`. A short round is filled up with trees that add nothing. */
function compileRound(
  trees: readonly Tree[],
  programAt: number,
  rowsBelow: (branch: Branch) => number,
): { program: number[]; lengths: Float64Array } {
  const program: number[] = [];
  const lengths = new Float64Array(TREES_PER_ROUND * LEAF_CODES);
  for (let index = 0; index < TREES_PER_ROUND; index++) {
    let level = [{ node: trees[index] ?? { size: 1 }, code: 0 }];
    let ownRows = REACHED;
    for (let depth = 0; depth <= LEVELS; depth++) {
      const next: typeof level = [];
      const branches: number[] = [];
      for (const { node, code } of level) {
        if (isBranch(node)) {
          branches.push(ownRows, rowsBelow(node));
          next.push({ node: node.left, code }, { node: node.right, code: code | (1 << depth) });
        } else lengths[index * LEAF_CODES + code] = pathLength(node, depth);
        ownRows += MASK_BYTES;
      }
      if (depth < LEVELS) program.push(programAt + (program.length + 1 + branches.length) * 4, ...branches);
      level = next;
    }
  }
  return { program, lengths };
}
