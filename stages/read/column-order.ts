import { distance } from 'fastest-levenshtein';
import { excerpt, someOf } from './wording.js';

// `columns` names a file's columns by their places, which is right only while all files have them in one order.

/** Two spellings of one name differ in less than this share of their letters. */
const MOST_CHANGED = 0.4;

const plain = (name: string): string => name.trim().toLowerCase();

export const sameName = (one: string, other: string): boolean => plain(one) === plain(other);

/** If `written` has just the names of `order`, gives for each of them the name at its place in `given`. */
function matchNames(
  written: readonly string[],
  order: readonly string[],
  given: readonly string[],
): string[] | undefined {
  const places = new Map(order.map((name, at) => [plain(name), at]));
  const names = written.slice(0, given.length).flatMap((name) => given[places.get(plain(name)) ?? -1] ?? []);
  return new Set(names).size === given.length ? names : undefined;
}

/** The `given` names in a file's order, if its `header` has them all, or all those of the `first` file. */
export function followHeader(
  header: readonly string[],
  first: readonly string[] | undefined,
  given: readonly string[],
): string[] | undefined {
  return matchNames(header, given, given) ?? (first && matchNames(header, first, given));
}

/** A file's names as a plain read gives them, and the `order` that it must be told of to find them by itself. */
export function namesAmongFiles(
  header: readonly string[] | undefined,
  first: readonly string[] | undefined,
  given: readonly string[] | undefined,
): { names?: readonly string[]; order?: readonly string[] } {
  if (!header || !given) return {};
  const [alone = given, names = given] = [undefined, first].map((order) => followHeader(header, order, given));
  return { names, order: names.some((name, at) => name !== alone[at]) ? first : undefined };
}

function unlikeness(a: string, b: string): number {
  if (a === b) return 0;
  const changed = distance(a, b) / Math.max(a.length, b.length);
  const isShortened = Math.min(a.length, b.length) > 2 && (a.includes(b) || b.includes(a));
  return isShortened ? changed * MOST_CHANGED : changed;
}

/** A name in `header` that `model` has in another place, in the same spelling or a close one. */
export function misplacedName(header: readonly string[], model: readonly string[]): string | undefined {
  const [own, others] = [header.map(plain), model.map(plain)];
  const inPlace = own.map((name, at) => unlikeness(name, others[at] ?? ''));
  const fitsBetter = (at: number, place: number): boolean =>
    unlikeness(own[at] ?? '', others[place] ?? '') < Math.min(MOST_CHANGED, inPlace[at] ?? 1, inPlace[place] ?? 1);
  return header.find((_, at) => own[at] && inPlace[at] && others.some((_, place) => fitsBetter(at, place)));
}

/** A warning on the files that `columns` names by position, though their headers show another order than the first's. */
export function misorderedFiles(
  files: readonly { readonly file: { readonly name: string }; readonly header?: readonly string[] }[],
  given: readonly string[],
): string | undefined {
  const first = files.find(({ header }) => header);
  const model = first?.header ?? [];
  const found = files.flatMap(({ file, header }) => {
    const name = header && !followHeader(header, model, given) ? misplacedName(header, model) : undefined;
    return name === undefined ? [] : [{ name, file: file.name }];
  });
  if (!found[0]) return undefined;
  const names = someOf(found.map(({ file }) => file));
  return `\`columns\` renames by position, but "${excerpt(found[0].name)}" in ${names} seems to stand elsewhere in ${first?.file.name}: give files in another order a stage of their own`;
}

/** Columns in the order of `columns`, where that is set. */
export function inGivenOrder<T extends { readonly name: string }>(
  columns: readonly T[],
  given: readonly string[] | undefined,
): T[] {
  return columns.toSorted((a, b) => (given ? given.indexOf(a.name) - given.indexOf(b.name) : 0));
}
