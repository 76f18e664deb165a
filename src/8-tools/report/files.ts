import { readFileSync } from 'node:fs';
import { extname } from 'node:path';
import { statOf } from '../../1-base/system/files.js';
import { namedFiles, namedOutputs } from '../../4-store/outputs.js';
import type { Table } from '../../4-store/table.js';

const MOST_LISTED = 50;
const MOST_IMAGES = 12;
const LARGEST_IMAGE_BYTES = 5_000_000;

/** In an `img`, none of these can run a script or fetch anything, SVG included. */
const IMAGE_TYPES: Readonly<Record<string, string>> = {
  '.png': 'image/png',
  '.jpg': 'image/jpeg',
  '.jpeg': 'image/jpeg',
  '.gif': 'image/gif',
  '.webp': 'image/webp',
  '.svg': 'image/svg+xml',
};

export interface FileView {
  readonly output: string;
  readonly name: string;
  readonly bytes: number;
  /** A `data:` URL, for an image that is shown. */
  readonly image?: string;
}

export interface FilesView {
  readonly listed: readonly FileView[];
  readonly total: number;
}

/** The files among a stage's outputs. */
export function filesViewOf(table: Table): FilesView {
  const outputs = namedOutputs(table)
    .filter(({ type }) => type !== 'table')
    .map(({ name, table: output }) => ({ output: name, files: namedFiles(output) }));
  let images = 0;
  const listed = outputs.flatMap(({ output, files }) =>
    files.slice(0, MOST_LISTED).map(({ name, path }): FileView => {
      const bytes = statOf(path)?.size ?? 0;
      const type = IMAGE_TYPES[extname(name).toLowerCase()];
      const isShown = type !== undefined && bytes > 0 && bytes <= LARGEST_IMAGE_BYTES && images++ < MOST_IMAGES;
      return {
        output,
        name,
        bytes,
        image: isShown ? `data:${type};base64,${readFileSync(path, 'base64')}` : undefined,
      };
    }),
  );
  return { listed, total: outputs.reduce((count, { files }) => count + files.length, 0) };
}
