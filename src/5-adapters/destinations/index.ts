import type { CompileContext } from '../../3-pipeline/parse/context.js';
import type { ExportEntry } from '../../3-pipeline/parse/schema.js';
import { Registry } from '../registry.js';
import type { Destination } from './destination.js';

export const DESTINATIONS = new Registry<
  Destination,
  { accepts(entry: ExportEntry, context: CompileContext): boolean }
>([{ type: 'file', accepts: () => true, load: async () => (await import('./file.js')).fileDestination }]);
