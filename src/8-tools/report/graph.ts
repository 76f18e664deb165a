import type { EdgeLabel, GraphLabel, NodeLabel } from '@dagrejs/dagre';
import { type Html, html } from '../../1-base/text/html.js';
import { shorten } from '../../1-base/text/printable.js';
import { formatBytes, plural } from '../../1-base/text/units.js';
import { rowCountOf } from '../../4-store/outputs.js';
import { totalOf } from '../../4-store/table.js';
import type { StageView } from './model.js';
import { anchorOf, stateWord } from './parts.js';

const NODE_HEIGHT = 44;
const COLUMN_GAP = 38;
const LONGEST_NAME = 28;
/** The layout takes more than linear time, and nobody can read a larger picture. */
const MOST_NODES = 600;
/** A graph shrinks to fit the page until its text would be too small; past that it scrolls. */
const SMALLEST_SCALE = 0.72;

type Position = { readonly x: number; readonly y: number };

function captionOf({ state, table, tableNote }: StageView): string {
  return [
    stateWord(state),
    ...(table && tableNote === undefined
      ? [
          rowCountOf(table) === null
            ? formatBytes(totalOf(table.parts, 'bytes'))
            : plural(totalOf(table.parts, 'rows'), 'row'),
        ]
      : []),
  ].join(' · ');
}

export async function drawGraph(views: readonly StageView[]): Promise<Html> {
  if (views.length > MOST_NODES)
    return html`<p class="note">With more than ${MOST_NODES} stages the graph isn't drawn. Each stage below links to those that it reads.</p>`;
  const { graphlib, layout } = await import('@dagrejs/dagre');
  const graph = new graphlib.Graph<GraphLabel, NodeLabel, EdgeLabel>();
  graph.setGraph({ rankdir: 'LR', nodesep: 14, ranksep: COLUMN_GAP, edgesep: 10, marginx: 4, marginy: 4 });
  // Ids of its own, since the library keeps nodes in a plain object.
  const ids = new Map(views.map(({ name }, index) => [name, `n${index}`]));
  for (const [index, view] of views.entries()) {
    graph.setNode(`n${index}`, {
      width: 26 + Math.max(8.7 * Math.min(LONGEST_NAME, view.name.length), 5.9 * captionOf(view).length),
      height: NODE_HEIGHT,
    });
    for (const parent of view.stage?.parents ?? []) graph.setEdge(ids.get(parent) ?? '', `n${index}`, {});
  }
  layout(graph);
  const boxOf = (id: string): Position & { width: number } => ({ x: 0, y: 0, ...graph.node(id) });

  const edges = graph.edges().map((edge) => {
    const [from, to] = [boxOf(edge.v), boxOf(edge.w)];
    // The layout's points alternate between gaps and columns of nodes. An edge keeps level as it passes a column.
    const route: Position[] = graph.edge(edge).points ?? [];
    const passing = route.flatMap(({ y }, index) =>
      index % 2 === 0 && index > 0 && index < route.length - 1
        ? [
            { x: (route[index - 1]?.x ?? 0) + COLUMN_GAP / 2, y },
            { x: (route[index + 1]?.x ?? 0) - COLUMN_GAP / 2, y },
          ]
        : [],
    );
    const [start, end] = [
      { x: from.x + from.width / 2, y: from.y },
      { x: to.x - to.width / 2 - 1, y: to.y },
    ];
    // Narrow nodes leave room in their column, which the edge crosses before it turns.
    const leaving = { x: Math.max(start.x, (route[1]?.x ?? 0) - COLUMN_GAP / 2), y: start.y };
    const arriving = { x: Math.min(end.x - 5, (route.at(-2)?.x ?? 0) + COLUMN_GAP / 2), y: end.y };
    return html`<path d="${curve([start, leaving, ...passing, arriving, end])}" marker-end="url(#arrow)"/>`;
  });
  const nodes = views.map((view, index) => {
    const { x, y, width } = boxOf(`n${index}`);
    return html`<a id="node-${index}" href="#${encodeURIComponent(anchorOf(view.name))}" class="node ${view.state}" aria-label="${view.name}, ${captionOf(view)}">
      <g transform="translate(${Math.round(x - width / 2)} ${Math.round(y - NODE_HEIGHT / 2)})"><title>${view.name}: ${view.reason}</title>
      <rect width="${Math.round(width)}" height="${NODE_HEIGHT}" rx="8"/>
      <text x="12" y="19" class="name">${shorten(view.name, LONGEST_NAME)}</text><text x="12" y="35" class="caption">${captionOf(view)}</text></g></a>`;
  });
  const [width, height] = [Math.ceil(graph.graph().width ?? 0), Math.ceil(graph.graph().height ?? 0)];
  return html`<div class="scroll graph" tabindex="0" role="region" aria-label="The stages and what they read">
    <svg viewBox="0 0 ${width} ${height}" style="max-width:${width}px;min-width:${Math.round(width * SMALLEST_SCALE)}px">
    <marker id="arrow" viewBox="0 0 8 8" refX="7" refY="4" markerWidth="5" markerHeight="5" orient="auto"><path d="M0 0L8 4L0 8z"/></marker>
    <g class="edges">${edges}</g>${nodes}</svg></div>`;
}

/** Leaves and reaches each point level. */
function curve(points: readonly Position[]): string {
  return points
    .map(({ x, y }, index) => {
      const before = points[index - 1];
      const middle = Math.round(((before?.x ?? x) + x) / 2);
      return `${before ? `C${middle} ${Math.round(before.y)} ${middle} ${Math.round(y)} ` : 'M'}${Math.round(x)} ${Math.round(y)}`;
    })
    .join('');
}
