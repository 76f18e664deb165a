import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import type { Digest } from '../digest.js';
import { hashFile } from './digests.js';

const SCRIPT = `
const { closeSync, openSync, readSync } = require('node:fs');
const { parentPort, workerData } = require('node:worker_threads');
const [hash, buffer] = [require('node:crypto').createHash('sha256'), Buffer.allocUnsafe(1 << 18)];
const descriptor = openSync(workerData, 'r');
for (let size; (size = readSync(descriptor, buffer)) > 0; ) hash.update(buffer.subarray(0, size));
closeSync(descriptor);
parentPort.postMessage(hash.digest('hex'));
`;

/** Leaves this thread free, but takes a little longer than `hashFile`. */
export async function hashInThread(path: string, signal?: AbortSignal): Promise<Digest> {
  let thread: Worker | undefined;
  try {
    thread = new Worker(SCRIPT, { eval: true, execArgv: [], workerData: path });
    // One may still come after the wait has been given up.
    thread.on('error', () => {});
    return (await once(thread, 'message', { signal }))[0];
  } catch {
    await thread?.terminate();
    signal?.throwIfAborted();
    // Either no thread could be had, or this gives the file's own error.
    return hashFile(path, signal);
  }
}
