import type { Column } from 'cairn-pipelines/stage';
import { distance } from 'fastest-levenshtein';
import { misplacedName } from './column-order.js';
import type { Part } from './plan.js';
import { excerpt, someOf } from './wording.js';

/** What a part says of its file's columns. */
export interface FileColumns extends Pick<Part, 'file' | 'keys' | 'header'> {
  readonly expressions: ReadonlyMap<string, unknown>;
}

/** Files with the same columns. All names here are in lower case. */
interface Group {
  readonly files: string[];
  readonly names: readonly string[];
  /** Those that no record leaves out. */
  readonly steady: readonly string[];
  /** The columns have an order, so that `columns` can name them. */
  readonly ordered: boolean;
}

/** Groups are compared in pairs, so only this many are looked back on. */
const MOST_GROUPS = 50;

/** A column that folders such as `year=2021` give is never missing. */
export function groupsOf(parts: readonly FileColumns[], folders: readonly Column[]): Group[] {
  const given = new Set(folders.map(({ name }) => name.toLowerCase()));
  const groups = new Map<string, Group>();
  for (const { file, expressions, keys } of parts) {
    const names = [...(keys ?? expressions).keys()];
    const steady = names.filter((name) => !given.has(name) && (keys?.get(name) ?? true));
    const key = JSON.stringify([names, steady]);
    const group = groups.get(key) ?? { files: [], names, steady, ordered: !keys };
    group.files.push(file.name);
    if (names.length > 0) groups.set(key, group);
  }
  return [...groups.values()];
}

function spelling(columns: readonly Column[]): (key: string) => string {
  const names = new Map(columns.map(({ name }) => [name.toLowerCase(), name]));
  return (key) => names.get(key) ?? key;
}

/** A warning on the first files between which a column seems to have been renamed. `known` columns raise none. */
export function renamedColumns(
  columns: readonly Column[],
  groups: readonly Group[],
  known: ReadonlySet<string>,
): string | undefined {
  for (const [index, later] of groups.entries()) {
    for (const earlier of groups.slice(Math.max(0, index - MOST_GROUPS), index)) {
      const [gone, come] = [onlyIn(earlier, later), onlyIn(later, earlier)];
      if (gone.length === 0 || come.length === 0 || [...gone, ...come].every((name) => known.has(name))) continue;
      if (justGrew(earlier, later, gone, come)) continue;
      const spell = spelling(columns);
      const has = (group: Group, names: string[]): string => `${someOf(names.map(spell))} in ${someOf(group.files)}`;
      const inOrder = groups.every((group) => linesUp(group, earlier));
      const names = earlier.names.map((key) => excerpt(JSON.stringify(spell(key)))).join(', ');
      return (
        `the files' columns differ, and each is null where it is missing: ${has(earlier, gone)}, but ${has(later, come)}. ` +
        (inOrder
          ? `If they are the same, set \`columns: [${names}]\`; if not, declare them under \`types\``
          : 'Declare them under `types` to keep them apart; coalesce() in a SQL stage can then join them')
      );
    }
  }
  return undefined;
}

function onlyIn(group: Group, other: Group): string[] {
  const others = new Set(other.names);
  return group.steady.filter((name) => !others.has(name));
}

/** Columns were dropped, and unrelated ones added at the end rather than in their place. */
function justGrew(earlier: Group, later: Group, gone: readonly string[], come: readonly string[]): boolean {
  const appended = later.names.slice(-come.length).every((name) => come.includes(name));
  if (!later.ordered || !appended || gone.includes(earlier.names.at(-1) ?? '')) return false;
  const isAlike = (a: string, b: string): boolean =>
    a.includes(b) || b.includes(a) || distance(a, b) <= Math.max(a.length, b.length) / 2;
  return !gone.some((old) =>
    come.some((name) => isAlike(old, name) || later.names[earlier.names.indexOf(old)] === name),
  );
}

function linesUp({ names, ordered }: Group, model: Group): boolean {
  return ordered && names.length === model.names.length && misplacedName(names, model.names) === undefined;
}

/** A note on the columns that some files lack. */
export function missingColumns(columns: readonly Column[], groups: readonly Group[]): string | undefined {
  const all = [...new Set(groups.flatMap(({ steady }) => steady))];
  const missing = new Set<string>();
  const files = groups.flatMap((group) => {
    const own = new Set(group.names);
    const lacks = all.filter((name) => !own.has(name));
    for (const name of lacks) missing.add(name);
    return lacks.length > 0 ? group.files : [];
  });
  if (files.length === 0) return undefined;
  return `columns that some files lack are null there: ${someOf([...missing].map(spelling(columns)))} (${someOf(files)})`;
}
