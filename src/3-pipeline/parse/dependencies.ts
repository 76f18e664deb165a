import { type Digest, digestOf, digestOfJson } from '../../1-base/digest.js';
import { statOf } from '../../1-base/system/files.js';
import { decodeText, readSmallFile } from '../../1-base/system/text-file.js';
import type { CompileInputs } from '../model/types.js';

/** Notes all that compiling reads, so that its result can be kept until any of it changes. */
export class Dependencies implements CompileInputs {
  readonly files: Record<string, Digest | null> = {};
  readonly code: Record<Digest, CompileInputs['code'][Digest]> = {};

  text(file: string): string {
    return decodeText(file, this.bytes(file));
  }

  /** For a file whose absence counts too. */
  bytesIfAny(file: string): Uint8Array | undefined {
    if (statOf(file)?.isFile()) return this.bytes(file);
    this.files[file] = null;
    return undefined;
  }

  /** Keeps what an action type's `isCodeUnchanged` needs. Stages that share their code are checked once. */
  addCode(type: string, snapshot: unknown): void {
    this.code[digestOfJson([type, snapshot])] = { type, snapshot };
  }

  private bytes(file: string): Buffer {
    const bytes = readSmallFile(file);
    this.files[file] = digestOf(bytes);
    return bytes;
  }
}
