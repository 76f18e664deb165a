import { type Digest, digestOf } from '../../1-base/digest.js';
import { decodeText, readSmallFile } from '../../1-base/system/text-file.js';
import type { CompileInputs } from '../model/types.js';

/** Notes all that compiling reads, so that its result can be kept until any of it changes. */
export class Dependencies implements CompileInputs {
  readonly files: Record<string, Digest> = {};
  readonly code: Record<string, CompileInputs['code'][string]> = {};

  text(file: string): string {
    const bytes = readSmallFile(file);
    this.files[file] = digestOf(bytes);
    return decodeText(file, bytes);
  }
}
