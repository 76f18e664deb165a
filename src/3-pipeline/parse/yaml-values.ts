import { isAlias, isMap, isNode, isScalar, isSeq, type Node, type Pair, type Scalar, type YAMLMap } from 'yaml';
import { type Location, Refusal } from '../../1-base/errors.js';
import { LIMITS } from '../../1-base/limits.js';
import { formatCount } from '../../1-base/text/units.js';

export const TOO_DEEP = `the file nests deeper than the limit of ${LIMITS.yamlDepth} levels`;

/** Turns YAML nodes into plain values, with aliases and merge keys resolved and within the limits. */
export class YamlValues {
  private readonly anchors = new Map<string, Node>();
  private readonly targets = new Map<Node, Node>();
  private readonly pairs = new Map<YAMLMap, Map<string, Pair>>();
  private count = 0;

  constructor(private readonly locationOf: (node: Node) => Location) {}

  build(root: unknown): unknown {
    this.linkAliases(root, 0);
    return this.valueOf(root, [], false);
  }

  /** The node itself, or the one that it is an alias of. */
  resolve(node: unknown): Node | undefined {
    return isNode(node) ? (this.targets.get(node) ?? node) : undefined;
  }

  /** A map's entries, with those that it merges in. */
  pairsOf(map: YAMLMap): ReadonlyMap<string, Pair> {
    return this.pairs.get(map) ?? new Map();
  }

  private refuse(node: Node, message: string): never {
    throw new Refusal({ message, at: this.locationOf(node) });
  }

  private spend(node: Node, values: number, depth: number): void {
    this.count += values;
    if (depth > LIMITS.yamlDepth) this.refuse(node, TOO_DEEP);
    if (this.count > LIMITS.yamlValues) {
      this.refuse(
        node,
        `with its aliases expanded, the file passes the limit of ${formatCount(LIMITS.yamlValues)} values`,
      );
    }
  }

  /** An anchor counts from the end of its node, so no alias can lead back into itself. */
  private linkAliases(node: unknown, depth: number): void {
    if (!isNode(node)) return;
    this.spend(node, 0, depth);
    if (isAlias(node)) {
      const target = this.anchors.get(node.source);
      this.targets.set(node, target ?? this.refuse(node, `there is no anchor &${node.source} before this alias`));
      return;
    }
    if (isSeq(node)) for (const item of node.items) this.linkAliases(item, depth + 1);
    if (isMap(node)) {
      for (const { key, value } of node.items) for (const child of [key, value]) this.linkAliases(child, depth + 1);
      this.pairs.set(node, this.collectPairs(node));
    }
    if (node.anchor) this.anchors.set(node.anchor, node);
  }

  private collectPairs(map: YAMLMap): Map<string, Pair> {
    const pairs = new Map<string, Pair>();
    const own = new Set<string>();
    for (const pair of map.items) {
      const key = this.resolve(pair.key);
      if (!isScalar(key)) this.refuse(key ?? map, 'a key must be plain text');
      const name = key.source ?? String(key.value);
      if (name === '__proto__') this.refuse(key, `"${name}" can't be a key`);
      if (name === '<<' && key.type === 'PLAIN') {
        for (const [merged, entry] of this.mergedPairs(key, pair.value))
          if (!pairs.has(merged)) pairs.set(merged, entry);
        continue;
      }
      if (own.has(name)) this.refuse(key, `the key "${name}" is given twice`);
      own.add(name);
      pairs.set(name, pair);
    }
    return pairs;
  }

  private mergedPairs(key: Node, value: unknown): [string, Pair][] {
    const merged = this.resolve(value);
    return (isSeq(merged) ? merged.items : [merged]).flatMap((item) => {
      const source = this.resolve(item);
      if (!isMap(source)) this.refuse(key, '<< takes a map, or a list of maps');
      this.spend(key, this.pairsOf(source).size, 0);
      return [...this.pairsOf(source)];
    });
  }

  private valueOf(written: unknown, path: readonly string[], asText: boolean): unknown {
    const node = this.resolve(written);
    if (!node) return null;
    this.spend(node, 1 + (isScalar(node) ? (node.source?.length ?? 0) >> 6 : 0), path.length);
    if (isSeq(node)) return node.items.map((item) => this.valueOf(item, [...path, ''], asText));
    if (isScalar(node)) {
      const value = scalarValue(node, asText);
      return typeof value === 'number' && !Number.isFinite(value)
        ? this.refuse(node, 'a number must be finite')
        : value;
    }
    if (!isMap(node)) return null;
    const entries = [...this.pairsOf(node)].map(([key, pair]) => {
      // A program gets its arguments and variables as they were typed: 1.10 is not 1.1 there.
      const isForProgram = (key === 'command' || key === 'env') && path.length === 2 && path[0] === 'stages';
      return [key, this.valueOf(pair.value, [...path, key], isForProgram || (asText && path.at(-1) === 'env'))];
    });
    return Object.fromEntries(entries);
  }
}

/** Codes such as 00501, and integers too long for a double, stay text: as numbers they would lose digits. */
function scalarValue({ value, source }: Scalar, asText: boolean): unknown {
  if (source === undefined || typeof value === 'string') return value;
  const losesDigits = /^[-+]?\d+$/.test(source) && (/^[-+]?0\d/.test(source) || !Number.isSafeInteger(value));
  return asText || losesDigits || (typeof value === 'object' && value !== null) ? source : value;
}
