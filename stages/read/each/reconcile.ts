import type { Guidance, ReconcileContext, Reconciled } from 'cairn-pipelines/stage';
import type { ReadGuidance } from '../guidance.js';
import type { ReadOptions } from '../options.js';
import { allColumns } from '../query.js';
import { emptyError } from '../source/format.js';
import type { FormatSummary, Summary } from '../summary.js';
import { columnSuspicions, unusedDateFormat } from '../suspicions.js';
import { TEXT } from '../values/declared.js';
import { partlyFitting } from '../values/doubts.js';
import { ValueRules } from '../values/rules.js';
import type { SettledColumn } from '../values/settle.js';
import { doubtsAcross } from '../values/signs.js';
import { inSheetTerms } from '../workbook/wording.js';
import type { AgreedFile, Agreement } from './agreement.js';
import { reconcileCsv } from './csv.js';
import { reconcileFolders } from './folders.js';
import { reconcileJson } from './json.js';
import { reconcileParquet } from './parquet.js';

/** Settles the files as a plain read would, and gives each what it must be told to be read the same by itself. */
export function reconcile({ options, files: given, complete }: ReconcileContext<ReadOptions>): Reconciled {
  const rules = new ValueRules(options);
  // Most files of a stage show just the same.
  const parsed = new Map<string, Summary & { likeness: string }>();
  const files = given.map(({ name, summary }) => {
    const own: Summary & { likeness?: string } = parsed.get(summary) ?? JSON.parse(summary);
    const { table, signs = [], apart, sheet, likeness = JSON.stringify(table) } = own;
    if (own.likeness === undefined) parsed.set(summary, { ...own, likeness });
    return { name, path: name, table, signs, apart, sheet, likeness };
  });
  const distinct = new Map(files.flatMap(({ table, likeness }) => (table ? [[likeness, table] as const] : [])));
  const { columns: own, settled, warnings: ofTypes, agreed } = agree(distinct, rules, complete);
  const folders = reconcileFolders(
    files.map(({ name }) => name),
    rules,
  );
  const columns = allColumns(own, folders.columns);
  const allKnown = complete && !files.some(({ apart }) => apart);
  if (allKnown && own.length === 0) throw emptyError(files);
  if (allKnown) rules.checkNames(columns.map(({ name }) => name));

  const guidance = new Map<string, Guidance>();
  for (const { name, likeness, apart } of files) {
    const { keys, table: naming, columns: ruled = [] } = agreed.get(likeness) ?? {};
    const named = [...ruled, ...folders.guidanceFor(name).filter(([column]) => !keys?.has(column.toLowerCase()))];
    const table = keys?.size ? naming : own.length > 0 && !apart ? { columns: own } : undefined;
    const all: ReadGuidance = {
      ...(named.length > 0 && { columns: Object.fromEntries(named) }),
      ...(table && { table }),
    };
    if (all.columns || all.table) guidance.set(name, all as Guidance);
  }

  const everyKey = new Map(own.map(({ name }) => [name.toLowerCase(), name]));
  const parts = files.flatMap((file) => {
    const keys = agreed.get(file.likeness)?.keys;
    if (!keys) return [];
    const { table } = file;
    return [
      table?.format === 'JSON'
        ? { file, expressions: everyKey, keys }
        : { file, expressions: keys, header: table?.header },
    ];
  });
  const { warning, note } = columnSuspicions(own, parts, folders.columns, options);
  const typed = new Set(own.filter(({ type }) => type !== TEXT).map(({ name }) => name.toLowerCase()));
  const isText = files.some(({ table }) => table && table.format !== 'Parquet');
  const unused = isText && allKnown ? unusedDateFormat(columns, options) : undefined;
  const allSheets = files.every(({ table, sheet }) => sheet || !table);
  const doubts = doubtsAcross(files, typed, rules).map((doubt) => (allSheets ? inSheetTerms(doubt) : doubt));
  const unfit = partlyFitting(settled, options) ?? unused;
  const warnings = [...ofTypes, warning, ...doubts, ...folders.doubts, unfit].filter((each) => each !== undefined);
  return { guidance, warnings, notes: note === undefined ? [] : [note] };
}

/** Partitions may differ in format. The files of each format are then settled among themselves. */
function agree(
  summaries: ReadonlyMap<string, FormatSummary>,
  rules: ValueRules,
  complete: boolean,
): { columns: Agreement['columns']; settled: SettledColumn[]; warnings: string[]; agreed: Map<string, AgreedFile> } {
  const agreed = new Map<string, AgreedFile>();
  const columns = new Map<string, Agreement['columns'][number]>();
  const settled: SettledColumn[] = [];
  const warnings: string[] = [];
  const first = [...summaries.values()].map((each) => (each.format === 'JSON' ? undefined : each.header)).find(Boolean);
  for (const format of new Set([...summaries.values()].map((summary) => summary.format))) {
    const group = [...summaries].filter(([, summary]) => summary.format === format);
    const all = group.map(([, summary]) => summary);
    const agreement =
      format === 'CSV'
        ? reconcileCsv(
            all.filter((each) => each.format === format),
            rules,
            first,
          )
        : format === 'JSON'
          ? reconcileJson(
              all.filter((each) => each.format === format),
              rules,
              complete,
            )
          : reconcileParquet(
              all.filter((each) => each.format === format),
              rules,
              first,
            );
    warnings.push(...(agreement.warnings ?? []));
    settled.push(...(agreement.settled ?? []));
    for (const [index, file] of agreement.files.entries()) agreed.set(group[index]?.[0] ?? '', file);
    for (const column of agreement.columns)
      if (!columns.has(column.name.toLowerCase())) columns.set(column.name.toLowerCase(), column);
  }
  return { columns: [...columns.values()], settled, warnings, agreed };
}
