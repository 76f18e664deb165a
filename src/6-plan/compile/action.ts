import { asList } from '../../1-base/collections.js';
import type { TrackedPath } from '../../3-pipeline/model/types.js';
import type { CompileContext } from '../../3-pipeline/parse/context.js';
import type { StageDraft } from '../../3-pipeline/parse/schema.js';
import type { CompiledAction } from '../../5-adapters/actions/action-type.js';
import { ACTION_TYPES } from '../../5-adapters/actions/index.js';

/** What a stage does, or undefined where it has no single way to make its table. */
export async function compileAction(draft: StageDraft, context: CompileContext): Promise<CompiledAction | undefined> {
  const { entry, path, name } = draft;
  const { entries } = ACTION_TYPES;
  const [key, second] = keysOf(entries).filter((each) => entry[each] !== undefined);
  const chosen = entries.find((each) => each.key === key && (each.pattern?.test(String(entry[each.key])) ?? true));
  if (!chosen || second !== undefined) {
    const found = second ? `has both ${key} and ${second}` : 'has nothing to do';
    context.faults.atKey(
      second ? [...path, second] : path,
      `stage "${name}" ${found}`,
      'A stage has exactly one of read, sql, uses and command.',
    );
    return undefined;
  }
  for (const other of new Set(entries.flatMap(({ takes }) => takes))) {
    if (!(other in entry) || chosen.takes.includes(other)) continue;
    const takers = keysOf(entries.filter(({ takes }) => takes.includes(other)));
    context.faults.atKey([...path, other], `"${other}" goes with ${takers.join(' or ')}, not with ${key}`);
  }
  const compiled = await (await chosen.load()).compile(draft, context);
  return chosen.takes.includes('code')
    ? { ...compiled, tracked: [...compiled.tracked, ...listedCode(draft, context)] }
    : compiled;
}

const keysOf = <Key>(entries: readonly { key: Key }[]): Key[] => [...new Set(entries.map(({ key }) => key))];

function listedCode({ entry, path }: StageDraft, { substitute }: CompileContext): TrackedPath[] {
  return asList(entry.code).flatMap((label, index) => {
    const at = [...path, 'code', index];
    const paths = substitute.paths(label, at);
    return paths.map((file, n) => ({ label: paths.length > 1 ? `${label} ${n + 1}` : label, path: file, at }));
  });
}
