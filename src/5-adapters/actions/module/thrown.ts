import { readFileSync } from 'node:fs';
import { isAbsolute } from 'node:path';
import { fileURLToPath } from 'node:url';
import { CairnError, type Location } from '../../../1-base/errors.js';
import { ownPath } from '../../../1-base/installation.js';
import { displayPath, isInside } from '../../../1-base/paths.js';
import { StageError } from '../../../2-engine/stage-error.js';
import type { Thrown } from './protocol.js';

const MOST_CALLERS = 5;

/** What a module threw in its process, as an error here that points at the user's own file and line. */
export function errorFrom({ name, message, stack = '', details, hint }: Thrown, output: string): Error {
  const [at, ...callers] = stack.split('\n').flatMap(userFrame);
  if (details && (!at || details.option !== undefined || details.columnType !== undefined))
    return new StageError(message, details);
  const trail = callers.slice(0, MOST_CALLERS).map(({ file, line }) => `called from ${displayPath(file)}:${line}`);
  return new CairnError({
    message: /^(Stage|Engine)?Error$/.test(name) ? message : `${name}: ${message}`,
    at,
    detail: [...trail, output].join('\n').trim(),
    hint: hint ?? details?.hint,
  });
}

function userFrame(frame: string): Location[] {
  const [, place, line, column] =
    /^\s+at (?:async )?(?:.*? \()?((?:file:|\/|[A-Za-z]:\\).*):(\d+):(\d+)\)?$/.exec(frame) ?? [];
  if (place === undefined) return [];
  const file = place.startsWith('file:') ? fileURLToPath(place) : place;
  if (!isAbsolute(file) || /[/\\]node_modules[/\\]|cairn-stage\.mjs$/.test(file) || isInside(ownPath('dist'), file))
    return [];
  try {
    const text = readFileSync(file, 'utf8').split(/\r?\n/)[Number(line) - 1] ?? '';
    return [
      {
        file,
        line: Number(line),
        column: Number(column),
        length: /^[\w$]*/.exec(text.slice(Number(column) - 1))?.[0].length || 1,
        text,
      },
    ];
  } catch {
    return [];
  }
}
