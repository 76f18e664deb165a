import { createRequire } from 'node:module';
import type { AST } from '@eslint-community/regexpp';

type Library = typeof import('@eslint-community/regexpp');

/** A place in a pattern. */
export type Node = { readonly id: number } & Step;

type Step =
  | { readonly type: 'character'; readonly fits: RegExp; readonly next: Node }
  | { readonly type: 'choice'; readonly options: Node[] }
  | { readonly type: 'lookahead' | 'lookbehind'; readonly look: Look; readonly negate: boolean; readonly next: Node }
  | { readonly type: 'end' };

/** A pattern within a pattern, which has no look of its own. */
export interface Look {
  readonly start: Node;
  readonly end: Node;
}

export interface Nfa extends Look {
  readonly lookbehinds: readonly Look[];
  /** Each test that it puts a character to. */
  readonly tests: readonly RegExp[];
}

/** The automaton of a pattern with no flags. It throws for anchors, back references and looks within looks. */
export function nfaOf(source: string): Nfa {
  let ids = 0;
  const node = <S extends Step>(step: S): S & { id: number } => ({ ...step, id: ids++ });
  const characters = new Map<string, RegExp>();
  const lookbehinds = new Map<string, Look>();

  function either(alternatives: readonly AST.Alternative[], next: Node, inLook: boolean): Node {
    const options = alternatives.map(({ elements }) =>
      elements.reduceRight((rest, each) => element(each, rest, inLook), next),
    );
    return node({ type: 'choice', options });
  }

  function whole({ alternatives }: { alternatives: AST.Alternative[] }, inLook: boolean): Look {
    const end = node({ type: 'end' });
    return { start: either(alternatives, end, inLook), end };
  }

  function repeated({ min, max, element: body }: AST.Quantifier, next: Node, inLook: boolean): Node {
    let rest = next;
    if (max === Infinity) {
      const loop = node({ type: 'choice', options: [next] });
      loop.options.push(element(body, loop, inLook));
      rest = loop;
    } else {
      for (let count = min; count < max; count++)
        rest = node({ type: 'choice', options: [element(body, rest, inLook), next] });
    }
    for (let count = 0; count < min; count++) rest = element(body, rest, inLook);
    return rest;
  }

  function element(part: AST.Element, next: Node, inLook: boolean): Node {
    if (part.type === 'Group' || part.type === 'CapturingGroup') return either(part.alternatives, next, inLook);
    if (part.type === 'Quantifier') return repeated(part, next, inLook);
    if (part.type === 'Character' || part.type === 'CharacterClass' || part.type === 'CharacterSet') {
      const fits = characters.get(part.raw) ?? new RegExp(part.raw);
      characters.set(part.raw, fits);
      return node({ type: 'character', fits, next });
    }
    if (inLook || part.type !== 'Assertion' || (part.kind !== 'lookahead' && part.kind !== 'lookbehind'))
      throw new Error(`an automaton can't match ${part.raw}`);
    const look = lookbehinds.get(part.raw) ?? whole(part, true);
    if (part.kind === 'lookbehind') lookbehinds.set(part.raw, look);
    return node({ type: part.kind, look, negate: part.negate, next });
  }

  // Loaded only here: every pipeline with a `read` loads this file, and only a large CSV needs the parser.
  const { RegExpParser }: Library = createRequire(import.meta.url)('@eslint-community/regexpp');
  const { start, end } = whole(new RegExpParser().parsePattern(source), false);
  return { start, end, lookbehinds: [...lookbehinds.values()], tests: [...characters.values()] };
}
