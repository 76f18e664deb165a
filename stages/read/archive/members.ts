import { copiesAmong, globMatcher, isLeftover, StageError } from 'cairn-pipelines/stage';
import type { Member } from '../plan.js';
import { count, excerpt, someOf } from '../wording.js';

const MOST_LISTED = 20;

/** What systems and tools leave in a folder. */
const LITTER = /(^|\/)(__MACOSX\/|\.[^./]|~\$|(Thumbs\.db|desktop\.ini|_SUCCESS|_(common_)?metadata)$)/i;
const DOCUMENT = /\.(md|rst|pdf|html?|xml|xsd|docx?|odt|rtf|png|jpe?g|gif|svg|url|md5|sha\d+|crc)$/i;
const ABOUT = 'read[-_ ]?me|licen[cs]e|copying|copyright|notice|notes|citation|changelog|codebook|metadata|terms';
const ABOUT_THE_DATA = new RegExp(`(?<![a-z])(${ABOUT}|liesmich|lisez[-_ ]?moi|leeme)(?![a-z])[^/.]*(\\.txt)?$`, 'i');

const baseName = ({ name }: Member): string => name.slice(name.lastIndexOf('/') + 1);

interface Choice {
  /** The members to read, in the order of their names. */
  readonly chosen: readonly Member[];
  /** Set if documents were passed over. */
  readonly note?: string;
  readonly warnings?: readonly string[];
}

export function chooseMembers(archive: string, all: readonly Member[], pattern: string | undefined): Choice {
  const members = all.filter(({ name }) => !LITTER.test(name)).sort((a, b) => (a.name < b.name ? -1 : 1));
  if (members.length === 0) throw new StageError(`${archive} is an empty archive`, { option: 'path' });
  if (pattern !== undefined) {
    const matches = globMatcher(pattern);
    const tests: ((member: Member) => boolean)[] = [
      ({ name }) => name === pattern,
      ({ name }) => matches(name),
      (member) => baseName(member) === pattern || matches(baseName(member)),
    ];
    const chosen = tests.map((test) => members.filter(test)).find(({ length }) => length > 0);
    if (chosen) return sifted(archive, chosen, pattern);
    throw new StageError(`${archive} has no member "${excerpt(pattern)}"`, {
      option: 'member',
      hint: `It holds ${listed(members)}.`,
    });
  }
  const data = members.filter(({ name }) => !DOCUMENT.test(name) && !ABOUT_THE_DATA.test(name));
  const [only, second] = data;
  if (!only) {
    throw new StageError(`${archive} holds no data file, only ${listed(members)}`, {
      option: 'path',
      hint: 'If one of them is the data, name it under `member`.',
    });
  }
  if (second) {
    const suffix = /\.\w+$/.exec(only.name)?.[0] ?? '';
    throw new StageError(`${archive} holds ${count(data.length, 'data file')}: ${listed(data)}`, {
      option: 'path',
      hint: `Choose one with \`member: "${excerpt(only.name)}"\`, or read several as one table with \`member: "*${suffix}"\`.`,
    });
  }
  const others = members.filter((member) => member !== only).map(({ name }) => name);
  const note = `${excerpt(only.name)} as the data in ${archive}, beside ${someOf(others)}`;
  return { chosen: data, note: others.length > 0 ? note : undefined };
}

/** What a glob matched, less the backups, with the warnings that a folder's files would get. */
function sifted(archive: string, matched: readonly Member[], pattern: string): Choice {
  const leftovers = isLeftover(pattern)
    ? []
    : matched.filter(({ name }) => name.split('/').some((step) => isLeftover(step) && !pattern.includes(step)));
  const leftOut = new Set(leftovers.length < matched.length ? leftovers : []);
  const chosen = matched.filter((member) => !leftOut.has(member));
  const sizes = new Map(chosen.map(({ name, bytes }) => [name, bytes]));
  const copies = copiesAmong(new Set(sizes.keys()), (name) => sizes.get(name));
  const warnings: string[] = [];
  if (leftOut.size > 0) warnings.push(`left out of ${archive} as a backup or an unfinished file: ${listed(leftovers)}`);
  if (copies.length > 0)
    warnings.push(`read from ${archive}, though named like a copy of another file: ${someOf(copies)}`);
  const [brackets] = /\[[^!^\][-]+\]/.exec(pattern) ?? [];
  if (brackets && !/[*?]/.test(pattern) && !chosen.some(({ name }) => name.includes(brackets))) {
    warnings.push(
      `the brackets in \`member\` were taken as a choice of one character, which matches ${listed(chosen)}. If that is meant, write it as {a,b}`,
    );
  }
  return { chosen, warnings };
}

const listed = (members: readonly Member[]): string =>
  someOf(
    members.map(({ name }) => name),
    MOST_LISTED,
  );
