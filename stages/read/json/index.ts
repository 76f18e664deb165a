import { join } from 'node:path';
import { StageError } from 'cairn-pipelines/stage';
import { inGivenOrder } from '../column-order.js';
import { guidanceFor } from '../guidance.js';
import { wrongColumnCount } from '../names.js';
import type { Job, Part, Planner, Source } from '../plan.js';
import { type BadRow, badRowError, mostlyBadError } from '../rejects.js';
import { TextWindow } from '../source/text-window.js';
import { valueNotes } from '../values/notes.js';
import type { Ruling } from '../values/settle.js';
import { signsOf } from '../values/signs.js';
import type { Tally } from '../values/tally.js';
import { Columns } from './columns.js';
import { FamiliarRecords } from './familiar.js';
import { directPart, type Looked, tidiedPart } from './parts.js';
import { type JsonRecord, readRecords } from './records.js';
import { settleShapes } from './shape.js';

interface Inspection extends Looked {
  readonly isWhole: boolean;
  readonly encoding: string;
  readonly encodingDoubt?: string;
}

export const planJson: Planner = async (sources, job, extent) => {
  const columns = new Columns(job.rules, job.guidance.table?.names);
  const files: Inspection[] = [];
  for (const source of sources.slice(0, extent.files))
    files.push(await inspect(source, columns, job, extent.charactersPerFile));
  const allFiles = files.length === sources.length;
  const complete = allFiles && files.every(({ isWhole }) => isWhole);
  const { shapes } = columns;
  if (complete && job.summarize) {
    const signs = signsOf(shapes.map(({ tally }) => tally));
    job.summarize({ table: { format: 'JSON', columns: columns.summary(), listed: columns.listed }, signs });
  }
  const { names, columns: borrowed } = job.guidance.table ?? {};
  for (const { name } of borrowed ?? []) columns.placeOf(name, new Map(), '');
  const subject = sources.length === 1 ? `${sources[0]?.name}` : 'the data';
  if (complete && shapes.length === 0)
    throw new StageError(`${subject} is empty: it has no record with a key`, { option: 'path' });
  const given = job.options.columns;
  if (given && !names && (complete ? shapes.length !== given.length : shapes.length > given.length)) {
    throw wrongColumnCount(given, subject, shapes.length);
  }

  const rulings = new Map<Tally, Ruling>();
  for (const shape of shapes) shape.follow(guidanceFor(job.guidance, shape.path), rulings);
  const settled = settleShapes(shapes, complete, rulings);
  const found = [...settled.values()];
  const list = shapes.map((shape, index) => `null::${shape.declared ?? shape.compile(settled).type} as c${index}`);
  const types = list.length > 0 ? await job.sql.describe(`select ${list.join(', ')}`) : [];
  const encodings = files.flatMap(({ encoding }) =>
    encoding === 'utf-8' || encoding === job.options.encoding ? [] : `${encoding} text`,
  );
  const direct = files.map((file) => directPart(file, columns, settled));
  return {
    columns:
      borrowed ??
      inGivenOrder(
        types.map(({ type }, index) => ({ name: shapes[index]?.path ?? '', type })),
        columns.listed === 'all' ? given : undefined,
      ),
    doubt: complete ? undefined : { someEmpty: found.some((column) => column.empty), maybeMore: true },
    notes: [...new Set(encodings), ...valueNotes(found, job.rules)],
    settled: found,
    warnings: files.flatMap(({ source, encodingDoubt }) => (encodingDoubt ? `${source.name}: ${encodingDoubt}` : [])),
    rows: columns.records,
    isDirect: allFiles && direct.every(Boolean),
    async parts(rejects) {
      const parts: Part[] = [];
      for (const [index, file] of files.entries())
        parts.push(
          direct[index] ??
            (await tidiedPart(file, columns, settled, job, join(job.scratch, `${index}.jsonl`), rejects)),
        );
      return parts;
    },
  };
};

/** Shows `columns` the records of one file, up to `characters` of them. */
function inspect(source: Source, columns: Columns, job: Job, characters: number): Promise<Inspection> {
  const file = source.name;
  const familiar = new FamiliarRecords(columns);
  let [firstBad, bad]: [BadRow | undefined, number] = [undefined, 0];
  return TextWindow.over(source, job, async (window) => {
    const visit = (record: JsonRecord): void => {
      const values = record.fault ?? columns.arrange(record.value, file);
      if (Array.isArray(values)) {
        const place = { file, line: record.line };
        const present: number[] = [];
        values.forEach((value, index) => {
          columns.shapes[index]?.add(value, place);
          present.push(index);
        });
        if (job.summarize && !record.fault) columns.addSpellings(record.value, place);
        columns.count(present, 1);
      } else {
        firstBad ??= { ...values, file, line: record.line, text: record.text };
        if (job.options.bad_rows !== 'skip') throw badRowError(firstBad);
        bad++;
      }
    };
    const { isWhole, framing, isLoose } = await readRecords(window, file, characters, visit, familiar);
    familiar.tell();
    const good = familiar.records;
    if (isWhole && firstBad && bad > Math.max(good, 1)) throw mostlyBadError(firstBad, bad, bad + good);
    const counts = columns.shapes.map((_, index) => [index, familiar.countOf(index)] as const);
    const { encoding, encodingDoubt, hasMark, isPadded, widest } = window;
    return {
      ...{ source, isWhole, framing, encoding, encodingDoubt, widest },
      isPlain: encoding === 'utf-8' && !hasMark && !isPadded && !isLoose && bad === 0 && good > 0 && !source.content,
      steady: new Map(counts.flatMap(([index, count]) => (count > 0 ? [[index, count === good] as const] : []))),
    };
  });
}
