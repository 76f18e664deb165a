import { Html, html } from '../../1-base/text/html.js';

const TEXT_NODE = 3;

/** As much of a DOM node as it takes to write it out. */
export interface SvgNode {
  readonly nodeType: number;
  readonly localName?: string;
  readonly textContent: string | null;
  readonly attributes?: Iterable<{ readonly name: string; readonly value: string }>;
  readonly childNodes: Iterable<SvgNode>;
}

/** Writes a plot out with the page's own escaping, so that text from the data never depends on the DOM library's. */
export function serialize(node: SvgNode): Html {
  if (node.nodeType === TEXT_NODE) return html`${node.textContent}`;
  // The page's style sheet has the few rules that a plot needs.
  if (node.localName === undefined || node.localName === 'style') return html``;
  const name = new Html(node.localName);
  const attributes = [...(node.attributes ?? [])].map(
    // A tenth of a pixel is fine enough, and halves the size of a scatter.
    (attribute) =>
      html` ${new Html(attribute.name)}="${/opacity|aria/.test(attribute.name) ? attribute.value : attribute.value.replace(/(\.\d)\d+/g, '$1')}"`,
  );
  return html`<${name}${attributes}>${[...node.childNodes].map(serialize)}</${name}>`;
}
