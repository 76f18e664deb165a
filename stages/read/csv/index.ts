import { join } from 'node:path';
import { rulingsOf } from '../guidance.js';
import type { ReadOptions } from '../options.js';
import type { Part, Planner } from '../plan.js';
import { mostlyBadError } from '../rejects.js';
import { emptyError } from '../source/format.js';
import { summarizeCsv } from '../summary.js';
import { valueNotes } from '../values/notes.js';
import { settle } from '../values/settle.js';
import { count } from '../wording.js';
import { directPart, type Field, tidiedPart } from './parts.js';
import { type Survey, surveyFile } from './survey.js';

const MOST_WARNINGS = 5;

export const planCsv: Planner = async (sources, job, extent) => {
  const surveys: Survey[] = [];
  let looked = 0;
  for (const source of sources) {
    if (surveys.length >= extent.files) break;
    const order = job.guidance.table?.order ?? surveys.find(({ layout }) => layout.headerNames)?.layout.headerNames;
    const survey = await surveyFile(source, job, extent.charactersPerFile, { order });
    if (survey) surveys.push(survey);
    looked++;
  }
  if (surveys.length === 0) throw emptyError(sources);
  const allFiles = looked === sources.length;
  const complete = allFiles && surveys.every((survey) => survey.complete);
  if (complete) refuseMostlyBad(surveys);
  if (complete && surveys[0]) job.summarize?.(summarizeCsv(surveys[0], job.rules));
  const settled = settle(
    surveys.map(({ kept, layout }) => ({ tallies: kept, delimiter: layout.dialect.delimiter })),
    complete,
    rulingsOf(job.guidance),
  );
  const { columns: given } = job.options;
  if (given) settled.sort((a, b) => given.indexOf(a.name) - given.indexOf(b.name));
  const byName = new Map(settled.map((column) => [column.name.toLowerCase(), column]));
  const files = surveys.map((survey) => {
    const fields = survey.kept.flatMap((tally): Field[] => {
      const column = byName.get(tally.name.toLowerCase());
      return column ? [[tally, column]] : [];
    });
    return { survey, fields, direct: directPart(survey, fields, job) };
  });

  const unnamed = surveys.some((survey) => !survey.complete && survey.kept.length < survey.tallies.length);
  const maybeMore = unnamed || (!allFiles && !job.options.columns);
  const certain = complete || (!maybeMore && settled.every((column) => job.rules.typeOf(column.name)));
  const direct = files.flatMap((file) => file.direct ?? []);
  return {
    columns: settled.map(({ name, type }) => ({ name, type })),
    doubt: certain ? undefined : { someEmpty: settled.some((column) => column.empty), maybeMore },
    notes: [...fileNotes(surveys, looked, job.options), ...valueNotes(settled, job.rules)],
    settled,
    warnings: fileWarnings(surveys),
    rows: surveys.reduce((total, survey) => total + survey.rows, 0),
    direct: allFiles && direct.length === files.length ? direct : undefined,
    async parts(rejects) {
      const parts: Part[] = [];
      for (const { survey, fields, direct } of files) {
        parts.push(
          direct ?? (await tidiedPart(survey, fields, job, join(job.scratch, `${parts.length}.csv`), rejects)),
        );
      }
      return parts;
    },
  };
};

/** Where most rows are bad, it is the layout that is wrong. One file's only row may just be cut off. */
function refuseMostlyBad(surveys: readonly Survey[]): void {
  const none = surveys.every((survey) => survey.rows === 0);
  const {
    firstBad,
    badRows = 0,
    rows = 0,
  } = surveys.find(({ badRows, rows }) => badRows > Math.max(rows, none ? 0 : 1)) ?? {};
  if (firstBad) throw mostlyBadError(firstBad, badRows, badRows + rows);
}

function fileWarnings(surveys: readonly Survey[]): string[] {
  const all = surveys.flatMap(({ source, layout, warnings }) =>
    [...layout.warnings, ...warnings].map((warning) => `${source.name}: ${warning}`),
  );
  const rest = all.length - MOST_WARNINGS;
  return rest > 1 ? [...all.slice(0, MOST_WARNINGS), `and ${rest} more doubts about the files' layout`] : all;
}

function fileNotes(surveys: readonly Survey[], files: number, options: ReadOptions): string[] {
  const notes = new Set<string>();
  for (const { encoding, layout, habits, kept } of surveys) {
    if (encoding !== 'utf-8' && encoding !== options.encoding) notes.add(`${encoding} text`);
    for (const note of layout.notes) notes.add(note);
    if (layout.dialect.backslash && !options.escape) notes.add('quotes escaped by a backslash');
    if (layout.dialect.escapedDelimiters) notes.add('delimiters escaped by a backslash');
    if (habits.padded && options.trim === undefined) notes.add('spaces around values');
    if (layout.most > kept.length && !options.columns) notes.add('a trailing delimiter');
  }
  const own = [
    ...new Set(
      surveys.flatMap(({ source, notes }) => [...notes].map((note) => (files > 1 ? `${note} (${source.name})` : note))),
    ),
  ];
  for (const note of own.slice(0, MOST_WARNINGS)) notes.add(note);
  if (own.length > MOST_WARNINGS) notes.add(`${own.length - MOST_WARNINGS} more of the kind in other files`);
  const comments = surveys.reduce((total, survey) => total + survey.commentLines, 0);
  if (comments > 0) notes.add(`${count(comments, 'comment')} among the rows`);
  const blankRows = surveys.reduce((total, survey) => total + survey.blankRows, 0);
  if (blankRows > 0) notes.add(count(blankRows, 'empty row'));
  if (files > surveys.length) notes.add(count(files - surveys.length, 'empty file'));
  return [...notes];
}
