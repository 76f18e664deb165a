import type { CompileContext } from '../../3-pipeline/parse/context.js';
import { Registry } from '../registry.js';
import type { ReadEntry, SourceType } from './source-type.js';

export const SOURCE_TYPES = new Registry<SourceType, { accepts(read: ReadEntry, context: CompileContext): boolean }>([
  { type: 'files', accepts: () => true, load: async () => (await import('./files.js')).fileSource },
]);
