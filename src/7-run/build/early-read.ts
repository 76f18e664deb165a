import type { Task } from '../../6-plan/scan/tasks.js';
import { startAttempt, type Underway } from './attempt.js';
import { Relay } from './relay.js';
import type { BuildContext, BuildListener, BuildRequest, BuildResult } from './request.js';

type Finish = (underway: Underway) => Promise<BuildResult>;

const filesOf = ({ stage, files, watched }: Task): string =>
  JSON.stringify([stage.name, files, watched.map(({ path, signature }) => [path, signature])]);

/**
 * A `read` that starts before its files are hashed, and so has no key. It publishes nothing and says nothing, unless the
 * stage's real task turns out to have the very same files and no checkpoint, and takes it over.
 */
export class EarlyRead {
  readonly stage: string;
  private readonly files: string;
  private readonly relay: Relay;
  private readonly stop = new AbortController();
  private readonly result: Promise<BuildResult | undefined>;
  private decide: ((finish?: Finish) => void) | undefined;

  /** Hold the store's `use` lock until it is closed. */
  constructor(context: BuildContext, request: BuildRequest, signal: AbortSignal) {
    this.stage = request.task.stage.name;
    this.files = filesOf(request.task);
    const decided = new Promise<Finish | undefined>((resolve) => {
      this.decide = resolve;
    });
    this.relay = new Relay(AbortSignal.any([signal, this.stop.signal]));
    this.result = context.store.inTemporaryFolder(async (folder) => {
      const underway = startAttempt(context, request, this.relay, folder);
      const ended = underway.ended.catch(() => {});
      const finish = await decided;
      return finish ? finish(underway) : ended.then(() => undefined);
    });
    this.result.catch(() => {});
  }

  /** Has `finish` go on with it. Undefined where it is of no use to the task. */
  async takeOver(task: Task, listener: BuildListener, finish: Finish): Promise<BuildResult | undefined> {
    if (task.stage.name !== this.stage || !this.decide) return undefined;
    if (filesOf(task) !== this.files) return this.close().then(() => undefined);
    this.relay.handOver(listener);
    this.decide(finish);
    this.decide = undefined;
    return this.result;
  }

  async close(): Promise<void> {
    this.stop.abort();
    this.decide?.();
    this.decide = undefined;
    await this.result.catch(() => {});
  }
}
