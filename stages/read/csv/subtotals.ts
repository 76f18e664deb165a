import type { Job, Source } from '../plan.js';
import { type PlacedRecord, splitRecords } from './head.js';
import type { Layout } from './layout.js';
import { asideOf, hasWidth, visitRows } from './rows.js';
import { quoteRow, type Row } from './table/cells.js';
import type { Footer } from './table/footer.js';
import { findGroupSum } from './table/group-sums.js';
import { SubtotalFinder, type Subtotals, suspectedTotals } from './table/subtotals.js';
import { mayHaveTotalLabel } from './table/totals.js';

/** What a pass over a whole file has kept of its table. */
interface Seen {
  readonly head: readonly PlacedRecord[];
  /** The text of the last rows. It may start in the middle of one. */
  readonly ending: string;
  readonly endLine: number;
  readonly footerDoubt: Footer<Row>['doubt'];
}

/** Warns of the totals that were read as data, each once. */
export async function totalWarnings(source: Source, job: Job, layout: Layout, seen: Seen): Promise<string[]> {
  const { head, ending, endLine, footerDoubt } = seen;
  const { subtotals: choice, footer } = job.options;
  const wanted = footer !== 0 && (!choice || (choice === 'keep' && footerDoubt));
  const suspects = wanted ? suspectsIn(head, ending, layout) : [];
  const found = suspects.length > 0 ? await findSubtotals(source, job, layout, endLine, suspects) : undefined;
  // One last row that adds up is a matter for `footer`.
  const among = found?.first.line === footerDoubt?.line ? undefined : found;
  const mayTell = footer !== 0 && choice !== 'keep' && !found;
  const group = mayTell ? findGroupSum(head.filter((row) => isRow(row, layout))) : undefined;
  return [
    ...(group && group.line !== footerDoubt?.line ? [groupWarning(group)] : []),
    ...(among && !choice ? [subtotalWarning(among)] : []),
    ...(footerDoubt && !among?.lines.has(footerDoubt.line) ? [footerDoubt.warning] : []),
  ];
}

const isRow = (row: PlacedRecord, layout: Layout): boolean => hasWidth(row, layout) && !asideOf(row, row.line, layout);

/**
 * A table that has subtotals has one among its first rows or its last, so only these are searched before a whole file
 * is added up.
 */
function suspectsIn(head: readonly PlacedRecord[], ending: string, layout: Layout): Row[] {
  const text = mayHaveTotalLabel(ending) ? ending : '';
  const tail = splitRecords({ text, line: 1, ended: true }, layout.dialect, Infinity).slice(1);
  const fits = (row: PlacedRecord): boolean => hasWidth(row, layout);
  return [...suspectedTotals(head.filter(fits), true), ...suspectedTotals(tail.filter(fits), false)];
}

/** Adds up the rows above `endLine`, in the columns where the `examples` have amounts. */
export async function findSubtotals(
  source: Source,
  job: Job,
  layout: Layout,
  endLine: number,
  examples: readonly Row[],
): Promise<Subtotals | undefined> {
  const finder = new SubtotalFinder(examples);
  await visitRows(source, job, layout, endLine, (record, { line }) => {
    if (!record.problem && hasWidth(record, layout)) finder.add({ fields: record.fields, line });
  });
  return finder.finish();
}

function subtotalWarning({ first, lines }: Subtotals): string {
  const more = lines.size > 1 ? `, and is one of ${lines.size.toLocaleString('en-US')} such totals` : '';
  const remedy = 'set `subtotals: skip` to leave such rows out, or `subtotals: keep` to read them as data';
  return `${quoteRow(first)} sums up other rows${more}, so a sum would count those twice: ${remedy}`;
}

function groupWarning(row: Row): string {
  const remedy = 'set `subtotals: keep` to read such rows as data, and filter them out before you add up';
  return `${quoteRow(row)} sums up the rows next to it, so a sum would count those twice: ${remedy}`;
}

export function subtotalNote({ first, lines, other }: Subtotals): string {
  const more = lines.size > 1 ? ` and ${(lines.size - 1).toLocaleString('en-US')} more` : '';
  return `totals at ${quoteRow(first)}${more}, left out${other ? `, but not line ${other}, which doesn't add up` : ''}`;
}
