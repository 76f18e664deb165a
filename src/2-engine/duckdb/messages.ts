import type { Diagnostic } from '../../1-base/errors.js';
import { nearestName } from '../../1-base/text/nearest.js';
import type { EngineError } from './error.js';

const MISSING_COLUMN =
  /^(?:Referenced column |.* does not have a column named |Column )"(.*?)"(?: not found|$| in [A-Z]+ list not found| does not exist)/;

const NEEDS_NO_TEXT =
  /^(No function matches .*'(?:[-+*/]|sum|avg|abs|round|epoch)\(|Cannot compare values of type).*\bVARCHAR\b/;
const WHY_TEXT =
  'A column is text, as `read` gives where a file has no values in it or a word among them. Declare it under `types`, or cast it.';

/** The engine quotes a value in full, however long, and says what is wrong with it afterwards. */
const KEPT_AT_EACH_END = 400;
const abridged = (line: string): string =>
  line.length > 3 * KEPT_AT_EACH_END ? `${line.slice(0, KEPT_AT_EACH_END)}…${line.slice(-KEPT_AT_EACH_END)}` : line;

/** The name of the column that the engine didn't find, if that is its complaint. */
export function missingColumn(error: EngineError): string | undefined {
  return MISSING_COLUMN.exec(error.message.split('\n')[0] ?? '')?.[1];
}

export function plainEngineMessage(error: EngineError, columns: readonly string[]): Diagnostic {
  const [message = '', ...rest] = error.message
    .split('\n')
    .filter((line) => line.trim() !== '')
    .map(abridged);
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
