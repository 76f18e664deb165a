import { execFile } from 'node:child_process';
import { closeSync, constants, createWriteStream, openSync } from 'node:fs';
import { Socket } from 'node:net';
import { pipeline } from 'node:stream/promises';
import { promisify } from 'node:util';

/**
 * Gives `run` a descriptor whose output ends up in the file. It is a true pipe, since programs open /dev/stdout again: on a
 * file that would cut off what is there, and on the sockets that Node.js calls pipes it fails.
 */
export async function captureInto<T>(
  path: string,
  signal: AbortSignal,
  run: (descriptor: number) => Promise<T>,
): Promise<T> {
  const withDescriptor = (name: string): Promise<T> => {
    const descriptor = openSync(name, 'w');
    return run(descriptor).finally(() => closeSync(descriptor));
  };
  if (process.platform === 'win32') return withDescriptor(path);
  const fifo = `${path}.pipe`;
  await promisify(execFile)('mkfifo', [fifo]);
  const reader = new Socket({ fd: openSync(fifo, constants.O_RDONLY | constants.O_NONBLOCK), writable: false });
  const [ran, copied] = await Promise.allSettled([
    withDescriptor(fifo),
    pipeline(reader, createWriteStream(path), { signal }),
  ]);
  signal.throwIfAborted();
  // A full disk breaks the program's pipe, and is the better thing to be told.
  if (copied.status === 'rejected') throw copied.reason;
  if (ran.status === 'rejected') throw ran.reason;
  return ran.value;
}
