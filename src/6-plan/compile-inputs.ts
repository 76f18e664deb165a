import { digestOf } from '../1-base/digest.js';
import { statOf } from '../1-base/system/files.js';
import { readSmallFile } from '../1-base/system/text-file.js';
import type { CompileInputs } from '../3-pipeline/model/types.js';
import { ACTION_TYPES } from '../5-adapters/actions/index.js';

/** Whether compiling again would read the same as it did. */
export async function isUnchanged({ files, code }: CompileInputs): Promise<boolean> {
  try {
    for (const [file, digest] of Object.entries(files))
      if (digest === null ? statOf(file)?.isFile() : digestOf(readSmallFile(file)) !== digest) return false;
    const same = await Promise.all(
      Object.values(code).map(async ({ type, evidence }) =>
        (await ACTION_TYPES.load(type)).isCodeUnchanged?.(evidence),
      ),
    );
    return same.every(Boolean);
  } catch {
    return false;
  }
}
