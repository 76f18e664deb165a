/** A type's name taken apart. A field of `(1, 2)` or of `list_zip` has no name. */
export type TypeTree =
  | { readonly kind: 'plain'; readonly type: string }
  | { readonly kind: 'list'; readonly item: TypeTree }
  | { readonly kind: 'map'; readonly key: TypeTree; readonly value: TypeTree }
  | {
      readonly kind: 'struct' | 'union';
      readonly fields: readonly { readonly name?: string; readonly type: TypeTree }[];
    };

const NAMED = /^(?:"((?:[^"]|"")*)"|(?!TIME(?:STAMP)? WITH )([^\s"(]+)) (.+)$/s;

export function typeTree(type: string): TypeTree {
  const item = /^(.*)\[\d*\]$/s.exec(type)?.[1];
  if (item !== undefined) return { kind: 'list', item: typeTree(item) };
  const [, word, inner = ''] = /^(STRUCT|UNION|MAP)\((.*)\)$/s.exec(type) ?? [];
  if (word === undefined) return { kind: 'plain', type };
  const members = splitAtCommas(inner);
  if (word === 'MAP') return { kind: 'map', key: typeTree(members[0] ?? ''), value: typeTree(members[1] ?? '') };
  const fields = members.map((member) => {
    const [, quoted, bare, rest = member] = NAMED.exec(member) ?? [];
    return { name: quoted?.replaceAll('""', '"') ?? bare, type: typeTree(rest) };
  });
  return { kind: word === 'STRUCT' ? 'struct' : 'union', fields };
}

/** The tree's own node, and all below it. */
export function nodesOf(tree: TypeTree): TypeTree[] {
  if (tree.kind === 'plain') return [tree];
  const children =
    tree.kind === 'list'
      ? [tree.item]
      : tree.kind === 'map'
        ? [tree.key, tree.value]
        : tree.fields.map(({ type }) => type);
  return [tree, ...children.flatMap(nodesOf)];
}

/** Quoted text, or a word where a type ends: one that another word follows is a field's name. */
const PLAIN_TYPES = /"(?:[^"]|"")*"|'(?:[^']|'')*'|\b(?:TIME WITH TIME ZONE|\w+)(?=\s*(?:[,)[]|$))/g;

/** A type's name with each plain type that matches replaced, at any depth. */
export function replaceTypes(type: string, matching: RegExp, replacement: string): string {
  return type.replace(PLAIN_TYPES, (word) => (matching.test(word) ? replacement : word));
}

function splitAtCommas(text: string): string[] {
  const members: string[] = [];
  let [start, depth] = [0, 0];
  for (const { 0: mark, index } of text.matchAll(/"(?:[^"]|"")*"|'(?:[^']|'')*'|[(),]/g)) {
    depth += Number(mark === '(') - Number(mark === ')');
    if (mark !== ',' || depth > 0) continue;
    members.push(text.slice(start, index).trim());
    start = index + 1;
  }
  return [...members, text.slice(start).trim()];
}
