import type { FileList } from '../../1-base/system/listing.js';
import type { Source, YamlPath } from '../../3-pipeline/model/types.js';
import type { CompileContext } from '../../3-pipeline/parse/context.js';
import type { StageEntry } from '../../3-pipeline/parse/schema.js';
import type { Store } from '../../4-store/store.js';

export type ReadEntry = NonNullable<StageEntry['read']>;

/** One kind of place that `read` takes data from. */
export interface SourceType<S extends Source = Source> {
  /** Takes the keys that say where the data is. The `rest` are options of the `read` kind. */
  compile(read: ReadEntry, at: YamlPath, context: CompileContext): { source: S; rest: object };
  /**
   * The data as local files, whose content then goes in the key. Throws a Refusal where there is none.
   * A run with nothing to do repeats only what was asked of `store.disk`, so anything else that is asked needs a method there.
   */
  resolve(source: S, store: Store): Promise<FileList>;
}
