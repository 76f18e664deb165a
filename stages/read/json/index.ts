import { join } from 'node:path';
import { literal, StageError } from 'cairn-pipelines/stage';
import { guidanceFor } from '../guidance.js';
import { wrongColumnCount } from '../names.js';
import type { Job, Part, Planner, Source } from '../plan.js';
import { type BadRow, badRowError, mostlyBadError, type Rejects } from '../rejects.js';
import { TextWindow } from '../source/text-window.js';
import { TextWriter } from '../source/text-writer.js';
import { valueNotes } from '../values/notes.js';
import type { Ruling } from '../values/settle.js';
import { signsOf } from '../values/signs.js';
import type { Tally } from '../values/tally.js';
import { Columns } from './columns.js';
import { readRecords } from './records.js';
import { type Settled, settleShapes } from './shape.js';

const ENGINE_OBJECT_BYTES = 1 << 24;

export const planJson: Planner = async (sources, job, extent) => {
  const columns = new Columns(job.rules, job.guidance.table?.names);
  const counts: number[] = [];
  const notes = new Set<string>();
  const warnings: string[] = [];
  let complete = sources.length <= extent.files;
  let rows = 0;
  for (const source of sources.slice(0, extent.files)) {
    const file = source.name;
    const earlierRows = rows;
    let [firstBad, bad]: [BadRow | undefined, number] = [undefined, 0];
    await TextWindow.over(source, job, async (window) => {
      const whole = await readRecords(window, file, extent.charactersPerFile, (record) => {
        const values = record.fault ?? columns.arrange(record.value, file);
        if (Array.isArray(values)) {
          const place = { file, line: record.line };
          values.forEach((value, index) => {
            columns.shapes[index]?.add(value, place);
            counts[index] = (counts[index] ?? 0) + 1;
          });
          if (job.summarize && !record.fault) columns.addSpellings(record.value, place);
          rows++;
        } else {
          firstBad ??= { ...values, file, line: record.line, text: record.text };
          if (job.options.bad_rows !== 'skip') throw badRowError(firstBad);
          bad++;
        }
      });
      complete &&= whole;
      const good = rows - earlierRows;
      if (whole && firstBad && bad > Math.max(good, 1)) throw mostlyBadError(firstBad, bad, bad + good);
      if (window.encodingDoubt) warnings.push(`${file}: ${window.encodingDoubt}`);
      if (window.encoding !== 'utf-8' && window.encoding !== job.options.encoding) notes.add(`${window.encoding} text`);
    });
  }
  const { shapes } = columns;
  if (complete && job.summarize) {
    const seen = columns.summary((at) => counts[at] === rows);
    const signs = signsOf(shapes.map(({ tally }) => tally));
    job.summarize({ table: { format: 'JSON', columns: seen }, signs });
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
  return {
    columns: borrowed ?? types.map(({ type }, index) => ({ name: shapes[index]?.path ?? '', type })),
    doubt: complete ? undefined : { someEmpty: found.some((column) => column.empty), maybeMore: true },
    notes: [...notes, ...valueNotes(found, job.rules)],
    settled: found,
    warnings,
    rows,
    async parts(rejects) {
      const parts: Part[] = [];
      for (const source of sources) {
        parts.push(
          await tidiedPart(source, columns, settled, job, join(job.scratch, `${parts.length}.jsonl`), rejects),
        );
      }
      return parts;
    },
  };
};

/** Writes the records again as JSON Lines, each value in the spelling that the engine reads exactly. */
async function tidiedPart(
  source: Source,
  columns: Columns,
  settled: Settled,
  job: Job,
  path: string,
  rejects: Rejects,
): Promise<Part> {
  const compiled = columns.shapes.map((shape) => shape.compile(settled));
  const writer = new TextWriter(path);
  let longest = 0;
  let records = 0;
  const counts: number[] = [];
  try {
    await TextWindow.over(source, job, (window) =>
      readRecords(window, source.name, Infinity, (record) => {
        const values = record.fault ?? columns.arrange(record.value, source.name);
        if (!Array.isArray(values))
          return rejects.add({ ...values, file: source.name, line: record.line, text: record.text });
        let row = '';
        records++;
        values.forEach((value, index) => {
          counts[index] = (counts[index] ?? 0) + 1;
          row += `${row && ','}"c${index}":${compiled[index]?.write(value)}`;
        });
        longest = Math.max(longest, row.length);
        writer.write(`{${row}}\n`);
      }),
    );
  } finally {
    writer.close();
  }
  const types = compiled.map(({ type }, index) => `c${index}: ${literal(type)}`);
  const settings = [
    `format = 'newline_delimited', records = true, columns = {${types.join(', ')}}`,
    `maximum_object_size = ${Math.max(ENGINE_OBJECT_BYTES, longest * 4)}`,
  ];
  const expressions = new Map(columns.shapes.map(({ path: name }, index) => [name.toLowerCase(), `c${index}`]));
  const keys = new Map(
    [...expressions.keys()].flatMap((key, index) => (counts[index] ? [[key, counts[index] === records] as const] : [])),
  );
  return { file: source, path, reader: 'read_json', settings, expressions, keys };
}
