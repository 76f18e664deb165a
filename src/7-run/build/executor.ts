import type { EarlyRead } from './early-read.js';
import type { BuildContext, BuildListener, BuildRequest, BuildResult } from './request.js';

/** Where tasks run. It rejects with a BuildFailure, or with the signal's reason. */
export interface Executor {
  /** How many tasks to hand over at once, unless the user says. */
  readonly jobs: number;
  /** It may have far more room than one stage's partitions fill, so each goes on to its next stage by itself. */
  readonly looksAhead?: boolean;
  build(request: BuildRequest, listener: BuildListener): Promise<BuildResult>;
  close(): Promise<void>;
}

export function localExecutor(context: BuildContext, early?: EarlyRead): Executor {
  return {
    jobs: context.engine.jobs,
    build: async (request, listener) =>
      (await import('./builder.js')).buildCheckpoint(context, request, listener, early),
    close: async () => {},
  };
}
