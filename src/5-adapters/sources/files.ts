import { asList } from '../../1-base/collections.js';
import type { SourceType } from './source-type.js';

/** Local files, folders and globs. */
export const fileSource: SourceType = {
  compile(read, at, { substitute }) {
    const long = typeof read === 'object' && !Array.isArray(read) ? read : undefined;
    const { path, each: _each, ...rest } = long ?? { path: read as string | string[] };
    const paths = asList(path).flatMap((text) => substitute.paths(text, long ? [...at, 'path'] : at));
    return { source: { type: 'files', paths }, rest };
  },
  resolve: ({ paths }, { disk }) => disk.files(paths, 'data'),
};
