import { StageError } from 'cairn-pipelines/stage';
import { planCsv } from '../csv/index.js';
import type { ReadOptions } from '../options.js';
import type { Extent, Job, Part, Plan, Planner, Source } from '../plan.js';
import { unlessMarker } from '../query.js';
import { EmptyError } from '../source/format.js';
import type { Summary } from '../summary.js';
import { TEXT } from '../values/declared.js';
import { ValueRules } from '../values/rules.js';
import { clockColumns } from './clocks.js';
import { type Copy, copySheet } from './copy.js';
import { DELIMITER } from './grid.js';
import { hideLineEnds, showLineEnds, showLineEndsSql, withTexts } from './line-ends.js';
import { type Area, parseRange } from './range.js';
import { inSheetTerms } from './wording.js';

const MOST_WARNINGS = 8;

/** Copies a sheet of each workbook as delimited text, in which the CSV reader then finds the table and its types. */
export const planWorkbook: Planner = async (sources, job, extent) => {
  const area = parseRange(job.options.range);
  const { sheet } = job.options;
  if (area.sheet !== undefined && sheet !== undefined && area.sheet.toLowerCase() !== String(sheet).toLowerCase()) {
    throw new StageError(`\`range\` names the sheet "${area.sheet}", but \`sheet\` is "${sheet}"`, {
      option: 'range',
      hint: 'Name the sheet in one of them.',
    });
  }
  try {
    return await planCopies(sources, area, job, extent);
  } catch (error) {
    if (!(error instanceof StageError) || error instanceof EmptyError) throw error;
    const { message, details } = error;
    // A bad row is quoted as the copy has it.
    throw new StageError(inSheetTerms(message, area.top).replaceAll('\\t', ', '), {
      ...details,
      hint: details.hint && inSheetTerms(details.hint, area.top),
    });
  }
};

async function planCopies(sources: readonly Source[], area: Area, given: Job, extent: Extent): Promise<Plan> {
  const copies: Copy[] = [];
  const first = jobOfCopies(given, area, []);
  for (const source of sources.slice(0, extent.files))
    copies.push(await copySheet(source, area, first, extent.charactersPerFile));
  const job = jobOfCopies(given, area, copies);
  const plan = await planCsv(
    copies.map(({ text }) => text),
    job,
    extent,
  );
  const clocks = await clockColumns(copies, job, extent.charactersPerFile);
  const texts = new Set(plan.columns.filter(({ type }) => type === TEXT).map(({ name }) => name.toLowerCase()));

  const finished = (part: Part): Part => {
    const copy = copies.find(({ text }) => text === part.file);
    const expressions = [...part.expressions].map(([name, value]): [string, string] => {
      if (clocks.has(name)) return [name, unlessMarker(value, [...job.rules.markers])];
      return [name, texts.has(name) && copy?.fields?.lineEnds ? showLineEndsSql(value) : value];
    });
    return { ...part, file: copy?.workbook ?? part.file, expressions: new Map(withNames(expressions)) };
  };
  const notes = plan.notes.filter((note) => note !== 'a trailing delimiter');
  const warnings = copies.flatMap((copy) => copy.warnings);
  if (warnings.length > MOST_WARNINGS + 1)
    warnings.push(`and ${warnings.splice(MOST_WARNINGS).length} more of the kind in other workbooks`);
  const worded = (message: string): string => inSheetTerms(message, area.top);
  return {
    ...plan,
    columns: plan.columns.map(({ name, type }) => ({
      name: showLineEnds(name),
      type: clocks.get(name.toLowerCase()) ?? type,
    })),
    doubt:
      copies.length < sources.length ? { someEmpty: true, ...plan.doubt, maybeMore: !job.options.columns } : plan.doubt,
    notes: [...[...new Set(copies.flatMap((copy) => copy.notes))].slice(0, MOST_WARNINGS), ...notes.map(worded)],
    warnings: [...warnings, ...(plan.warnings ?? []).map(worded)],
    isDirect: false,
    parts: async (rejects) => (await plan.parts(rejects)).map(finished),
  };
}

const withNames = (expressions: readonly [string, string][]): [string, string][] =>
  expressions.map(([name, value]) => [showLineEnds(name), value]);

/** What the CSV reader is told of the copies. Like them, it has the line ends in names hidden. */
function jobOfCopies(job: Job, area: Area, copies: readonly Copy[]): Job {
  const { skip, decimal } = job.options;
  // With no text to tell a decimal mark for, rows are checked several times as fast.
  const unmarked = !copies.some(({ fields }) => fields?.markedNumbers);
  const options: ReadOptions = {
    ...withTexts(job.options, hideLineEnds),
    ...{ delimiter: DELIMITER, quote: '"', escape: 'double' },
    skip: skip === undefined ? undefined : skip + area.top,
    decimal: unmarked ? '.' : decimal,
  };
  const errors = copies.flatMap(({ fields }) => [...(fields?.errorCodes ?? [])]);
  const ofSheet = ({ table, ...rest }: Summary): Summary => ({
    ...rest,
    // Files with one delimiter are taken to share a decimal mark, and this one was only assumed.
    table: unmarked && table?.format === 'CSV' ? { ...table, delimiter: '' } : table,
    sheet: true,
  });
  const { summarize } = job;
  return {
    ...job,
    options,
    rules: new ValueRules(options, errors),
    guidance: withTexts(job.guidance, hideLineEnds),
    summarize: summarize && ((summary) => summarize(withTexts(ofSheet(summary), showLineEnds))),
  };
}
