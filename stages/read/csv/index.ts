import { join } from 'node:path';
import type { ReadOptions } from '../options.js';
import type { Part, Planner } from '../plan.js';
import { emptyError } from '../source/format.js';
import { valueNotes } from '../values/notes.js';
import { settle } from '../values/settle.js';
import { count } from '../wording.js';
import { directPart, type Field, tidiedPart } from './parts.js';
import { type Survey, surveyFile } from './survey.js';

export const planCsv: Planner = async (sources, job, extent) => {
  const surveys: Survey[] = [];
  let looked = 0;
  for (const source of sources) {
    if (surveys.length >= extent.files) break;
    const survey = await surveyFile(source, job, extent.charactersPerFile);
    if (survey) surveys.push(survey);
    looked++;
  }
  if (surveys.length === 0) throw emptyError(sources);
  const allFiles = looked === sources.length;
  const complete = allFiles && surveys.every((survey) => survey.complete);
  const settled = settle(
    surveys.map(({ kept, layout }) => ({ tallies: kept, delimiter: layout.dialect.delimiter })),
    complete,
  );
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

function fileNotes(surveys: readonly Survey[], files: number, options: ReadOptions): string[] {
  const notes = new Set<string>();
  for (const { encoding, layout, habits, kept } of surveys) {
    if (encoding !== 'utf-8' && encoding !== options.encoding) notes.add(`${encoding} text`);
    for (const note of layout.notes) notes.add(note);
    if (layout.dialect.backslash && !options.escape) notes.add('quotes escaped by a backslash');
    if (habits.padded && options.trim === undefined) notes.add('spaces around values');
    if (layout.most > kept.length && !options.columns) notes.add('a trailing delimiter');
  }
  const blankRows = surveys.reduce((total, survey) => total + survey.blankRows, 0);
  if (blankRows > 0) notes.add(count(blankRows, 'empty row'));
  if (files > surveys.length) notes.add(count(files - surveys.length, 'empty file'));
  return [...notes];
}
