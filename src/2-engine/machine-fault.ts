import { codeOf, type Diagnostic, messageOf } from '../1-base/errors.js';
import { EngineError } from './duckdb/error.js';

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
