import { CycleError, Graph } from '../0-graph/graph.js';
import { Refusal } from '../1-base/errors.js';
import { readText } from '../1-base/system/text-file.js';

/** Reads a file of `a->b` lines, in which b depends on a. A line may chain several; `#` starts a comment. */
export function readEdges(file: string): Graph {
  const parents = new Map<string, string[]>();
  for (const [index, text] of readText(file).split('\n').entries()) {
    const content = text.replace(/(^|\s)#.*/, '').trim();
    if (content === '') continue;
    const nodes = content.split('->').map((node) => node.trim());
    if (nodes.length < 2 || nodes.includes('')) {
      throw new Refusal({
        message: 'each line must be an edge, written a->b',
        at: { file, line: index + 1, column: 1, length: text.length, text },
      });
    }
    for (const [position, node] of nodes.entries()) {
      if (!parents.has(node)) parents.set(node, []);
      if (position > 0) parents.get(node)?.push(nodes[position - 1] ?? '');
    }
  }
  try {
    return new Graph(parents);
  } catch (error) {
    throw error instanceof CycleError ? new Refusal(error.message) : error;
  }
}
