import type { Column } from 'cairn-pipelines/stage';
import { type FileColumns, groupsOf, missingColumns, renamedColumns } from './column-differences.js';
import { misorderedFiles } from './column-order.js';
import type { ReadOptions } from './options.js';
import type { PartitionColumn } from './partitions.js';
import type { Job, Part, Plan } from './plan.js';
import { partlyFitting, valueDoubts } from './values/doubts.js';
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
  { options, summarize }: Pick<Job, 'options' | 'summarize'>,
): Suspicion[] {
  const own = new Set(columns.map(({ name }) => name.toLowerCase()));
  const folders = partitions.filter(({ name }) => !own.has(name.toLowerCase())).map((folder) => folder.settled);
  const { warning, note } = columnSuspicions(columns, parts, partitions, options);
  // A partition may lack the dates that the others have.
  const unused = settled && !summarize ? unusedDateFormat([...columns, ...folders], options) : undefined;
  const unfit = partlyFitting(settled ?? [], options) ?? unused;
  const warnings = [warning, ...valueDoubts([...(settled ?? []), ...folders], options), unfit];
  const said = warnings.flatMap((message): Suspicion[] => (message ? [{ level: 'warn', message }] : []));
  return note ? [{ level: 'info', message: note }, ...said] : said;
}

/** What to say of files whose columns differ. */
export function columnSuspicions(
  columns: readonly Column[],
  parts: readonly FileColumns[],
  folders: readonly Column[],
  options: ReadOptions,
): { warning?: string; note?: string } {
  const declared = new Set(Object.keys(options.types ?? {}).map((name) => name.toLowerCase()));
  const groups = groupsOf(parts, folders);
  const warning =
    strangers(parts) ??
    (options.columns && misorderedFiles(parts, options.columns)) ??
    renamedColumns(columns, groups, declared);
  return warning ? { warning } : { note: missingColumns(columns, groups) };
}

export function unusedDateFormat(columns: readonly Column[], options: ReadOptions): string | undefined {
  if (options.date_format === undefined || columns.some(({ type }) => /\b(DATE|TIME)/.test(type))) return undefined;
  return 'no column fits `date_format` in every row: declare the column as date under `types` to see which row fails';
}

function strangers(parts: readonly FileColumns[]): string | undefined {
  const [first] = parts;
  const found = parts.filter(
    ({ expressions }) => ![...expressions.keys()].some((name) => first?.expressions.has(name)),
  );
  if (found.length === 0) return undefined;
  const names = someOf(found.map(({ file }) => file.name));
  return `${first?.file.name} shares no column with ${names}: narrow the path, or set \`columns\` if a header is missing`;
}
