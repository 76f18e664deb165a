import { groupsOf, missingColumns, renamedColumns } from './column-differences.js';
import type { ReadOptions } from './options.js';
import type { PartitionColumn } from './partitions.js';
import type { Part, Plan } from './plan.js';
import { valueDoubts } from './values/doubts.js';
import { someOf } from './wording.js';

export interface Suspicion {
  readonly level: 'warn' | 'info';
  readonly message: string;
}

/** What to say of a reading that went through, but may not be what was meant. */
export function suspicions(
  { columns, settled }: Plan,
  parts: readonly Part[],
  partitions: readonly PartitionColumn[],
  options: ReadOptions,
): Suspicion[] {
  const own = new Set(columns.map(({ name }) => name.toLowerCase()));
  const folders = partitions.filter(({ name }) => !own.has(name.toLowerCase())).map((folder) => folder.settled);
  const declared = new Set(Object.keys(options.types ?? {}).map((name) => name.toLowerCase()));
  const groups = groupsOf(parts, partitions);
  const mismatch = strangers(parts) ?? renamedColumns(columns, groups, declared);
  const warnings = [...(mismatch ? [mismatch] : []), ...valueDoubts([...(settled ?? []), ...folders], options)];
  if (
    settled &&
    options.date_format !== undefined &&
    ![...columns, ...folders].some(({ type }) => /\b(DATE|TIME)/.test(type))
  ) {
    warnings.push(
      'no column fits `date_format` in every row: declare the column as date under `types` to see which row fails',
    );
  }
  const note = mismatch ? undefined : missingColumns(columns, groups);
  const said = warnings.map((message): Suspicion => ({ level: 'warn', message }));
  return note ? [{ level: 'info', message: note }, ...said] : said;
}

function strangers(parts: readonly Part[]): string | undefined {
  const [first] = parts;
  const found = parts.filter(
    ({ expressions }) => ![...expressions.keys()].some((name) => first?.expressions.has(name)),
  );
  if (found.length === 0) return undefined;
  const names = someOf(found.map(({ file }) => file.name));
  return `${first?.file.name} shares no column with ${names}: narrow the path, or set \`columns\` if a header is missing`;
}
