import type { Pipeline, Stage } from './model/types.js';

/** The graph as a Mermaid flowchart. Nodes get ids of their own, since a stage may be called `end`. */
export function toMermaid({ stages }: Pick<Pipeline, 'stages'>): string {
  const ids = new Map(stages.map(({ name }, index) => [name, `s${index}`]));
  const nodes = stages.map((stage) => `${ids.get(stage.name)}${shapeOf(stage)}`);
  const edges = stages.flatMap(({ name, parents }) =>
    parents.map((parent) => `${ids.get(parent)} --> ${ids.get(name)}`),
  );
  return ['flowchart LR', ...[...nodes, ...edges].map((line) => `  ${line}`)].join('\n');
}

function shapeOf({ name, action, partitioned, checkpoint }: Stage): string {
  if (partitioned) return `[["${name}"]]`;
  if (action.source) return `[("${name}")]`;
  return checkpoint ? `["${name}"]` : `(["${name}"])`;
}
