import { readlinkSync } from 'node:fs';
import type { Digest } from '../1-base/digest.js';
import { unlessMissing } from '../1-base/errors.js';
import type { Digests, Fingerprint } from '../1-base/system/digests.js';
import { listFolder, readJson } from '../1-base/system/files.js';
import { findSources, statOf } from '../1-base/system/listing.js';
import type { SourceFile } from '../2-engine/stage-api/types.js';

/** The files that some paths stand for. */
export interface Sources {
  readonly files: readonly SourceFile[];
  /** One file was named outright, so its name is no part of the data. */
  readonly single: boolean;
}

/** A folder of `data` has bookkeeping files that aren't part of it. In one of `code`, `__init__.py` and `.env` count. */
export type SourceUse = 'data' | 'code';

/** All that planning asks of the file system. Whatever it asked in another way, a `Witness` would miss. */
export class Disk {
  constructor(readonly digests: Digests) {}

  json<T>(path: string): T | undefined {
    return readJson<T>(path);
  }

  listing(folder: string): string[] {
    return listFolder(folder);
  }

  /** Where a link points. Undefined for anything else. */
  link(path: string): string | undefined {
    try {
      return readlinkSync(path);
    } catch {
      return undefined;
    }
  }

  isFile(path: string): boolean {
    return statOf(path)?.isFile() ?? false;
  }

  fingerprint(path: string): Promise<Fingerprint> {
    return this.digests.of(path);
  }

  /** Whether the file is there, with this content. */
  async holds(path: string, digest: Digest): Promise<boolean> {
    return (await this.fingerprint(path).catch(unlessMissing))?.digest === digest;
  }

  sources(paths: readonly string[], use: SourceUse): Promise<Sources> {
    return findSources(paths, use);
  }
}
