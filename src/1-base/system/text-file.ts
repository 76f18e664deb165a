import { readFileSync, statSync } from 'node:fs';
import { messageOf, Refusal } from '../errors.js';
import { LIMITS } from '../limits.js';
import { displayPath } from '../paths.js';
import { locationIn } from '../text/diagnostic.js';
import { formatBytes } from '../text/units.js';

/** The bytes of a file that a person wrote. */
export function readSmallFile(file: string): Buffer {
  try {
    const stats = statSync(file);
    if (!stats.isFile()) throw new Error("it isn't a file");
    if (stats.size > LIMITS.fileBytes)
      throw new Error(`it is larger than the limit of ${formatBytes(LIMITS.fileBytes)}`);
    return readFileSync(file);
  } catch (error) {
    throw new Refusal(`can't read ${displayPath(file)}: ${messageOf(error).replace(/^E[A-Z]+: |, \w+ '.*$/g, '')}`);
  }
}

/** Decodes UTF-8 or UTF-16, with or without a mark, and turns every kind of line end into `\n`. */
export function decodeText(file: string, bytes: Buffer): string {
  const [first, second] = bytes;
  const bigEndian = (first === 0xfe && second === 0xff) || (first === 0 && second !== 0);
  const littleEndian = (first === 0xff && second === 0xfe) || (first !== 0 && second === 0);
  const encoding = bigEndian ? 'utf-16be' : littleEndian ? 'utf-16le' : 'utf-8';
  const decode = (fatal: boolean): string => new TextDecoder(encoding, { fatal }).decode(bytes).replace(/\r\n?/g, '\n');
  try {
    return decode(true);
  } catch {
    // A code page can't be told from its bytes, and a wrong guess would change names and values.
    const text = decode(false);
    throw new Refusal({
      message: `this character isn't valid ${encoding.toUpperCase()}`,
      at: locationIn(file, text, Math.max(0, text.indexOf('\ufffd')), 1),
      hint: 'Save the file as UTF-8.',
    });
  }
}

export function readText(file: string): string {
  return decodeText(file, readSmallFile(file));
}
