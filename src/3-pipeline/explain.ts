import { CairnError, codeOf, type Diagnostic, messageOf } from '../1-base/errors.js';
import { nearestName } from '../1-base/text/nearest.js';
import { EngineError } from '../2-engine/duckdb/error.js';
import { StageError } from '../2-engine/stage-error.js';
import type { Check, Pipeline, Query, Stage, YamlPath } from './types.js';

const MAKE_ROOM = 'Free some space (`cairn gc` removes old checkpoints) and run again. Earlier checkpoints are whole.';
const OTHER_STORE = 'Check its permissions, or use another store with --store.';
const MACHINE_FAULTS: readonly (readonly [RegExp, string, string])[] = [
  [/ENOSPC|No space left on device/, 'the disk is full', MAKE_ROOM],
  [/EDQUOT|Disk quota exceeded/, 'the disk quota is used up', MAKE_ROOM],
  [
    /EFBIG|File too large/,
    'a file passed the size that this system allows',
    'Raise the limit (ulimit -f). Earlier checkpoints are whole.',
  ],
  [/EROFS|Read-only file system/, 'the file system is read-only', OTHER_STORE],
  [/EACCES|EPERM|Permission denied/, 'permission denied', OTHER_STORE],
  [/EMFILE|Too many open files/, 'too many files are open', 'Lower --jobs, or raise the limit (ulimit -n).'],
  [
    /^Out of Memory|ENOMEM|Array buffer allocation failed|bad_alloc/,
    'there is too little memory',
    'Raise --memory, or lower --jobs or --threads. Earlier checkpoints are whole.',
  ],
];

/** Names the cause where the machine is at fault, not the pipeline. */
export function explainMachineFault(error: unknown): Diagnostic | undefined {
  const fromEngine = error instanceof EngineError && /^(IO|Out of Memory|Permission)/.test(error.type);
  if (
    !fromEngine &&
    codeOf(error) === undefined &&
    !(error instanceof RangeError) &&
    !/bad_alloc/.test(messageOf(error))
  )
    return undefined;
  const text = `${error instanceof EngineError ? error.type : codeOf(error)} ${messageOf(error)}`;
  const [, message, hint] = MACHINE_FAULTS.find(([pattern]) => pattern.test(text)) ?? [];
  return message === undefined ? undefined : { message, detail: messageOf(error).split('\n')[0], hint };
}

/** A part of a stage that can fail by itself: a check or a chart. */
export interface Subject {
  readonly at: YamlPath;
  readonly query?: Query;
}

export function checkSubject({ at, rule }: Check): Subject {
  return { at, query: rule.type === 'sql' ? rule.query : undefined };
}

/** Turns what a stage or a part of it threw into a message that points at the user's line. */
export async function explain(
  error: unknown,
  pipeline: Pipeline,
  stage: Stage,
  part?: Subject,
  columns: readonly string[] = [],
): Promise<readonly Diagnostic[]> {
  const machineFault = explainMachineFault(error);
  if (machineFault) return [machineFault];
  const { locate, locateOption, locateQuery } = await import('./locate.js');
  const at = part
    ? locate(pipeline, part.at)
    : locateOption(pipeline, stage, error instanceof StageError ? error.details.option : undefined);
  if (error instanceof CairnError)
    return error.diagnostics.map((diagnostic) => ({ ...diagnostic, at: diagnostic.at ?? at }));
  if (error instanceof StageError) return [{ message: error.message, hint: error.details.hint, at }];
  if (!(error instanceof EngineError)) {
    return [
      {
        message: messageOf(error),
        at,
        detail: codeOf(error) === undefined && error instanceof Error ? error.stack : undefined,
      },
    ];
  }
  const query = part ? part.query : stage.action.type === 'sql' ? stage.action.query : undefined;
  return [
    {
      ...plainEngineMessage(error, columns),
      at: query ? locateQuery(pipeline, query, error) : at,
    },
  ];
}

const MISSING_COLUMN =
  /^(?:Referenced column |.* does not have a column named |Column )"(.*?)"(?: not found|$| in [A-Z]+ list not found| does not exist)/;

const NEEDS_NO_TEXT =
  /^(No function matches .*'(?:[-+*/]|sum|avg|abs|round|epoch)\(|Cannot compare values of type).*\bVARCHAR\b/;
const WHY_TEXT =
  'A column is text, as `read` gives where a file has no values in it or a word among them. Declare it under `types`, or cast it.';

/** The name of the column that the engine didn't find, if that is its complaint. */
export function missingColumn(error: EngineError): string | undefined {
  return MISSING_COLUMN.exec(error.message.split('\n')[0] ?? '')?.[1];
}

export function plainEngineMessage(error: EngineError, columns: readonly string[]): Diagnostic {
  const [message = '', ...rest] = error.message.split('\n').filter((line) => line.trim() !== '');
  const missing = missingColumn(error);
  if (missing === undefined)
    return {
      message,
      detail:
        rest
          .slice(0, 8)
          .map((line) => line.replaceAll('\t', ''))
          .join('\n') || undefined,
      hint: NEEDS_NO_TEXT.test(message) ? WHY_TEXT : undefined,
    };
  const offered = [...rest.join().matchAll(/"(?:[^".]*\.)?([^"]+)"/g)].map((match) => match[1] ?? '');
  const nearest = nearestName(
    missing,
    [...offered, ...columns].filter((name) => name.toLowerCase() !== missing.toLowerCase()),
  );
  const hint =
    nearest !== undefined
      ? `Did you mean "${nearest}"?`
      : offered.length > 0
        ? `The nearest are: ${offered.join(', ')}.`
        : undefined;
  return { message: /^Referenced/.test(message) ? `there is no column "${missing}"` : message, hint };
}
