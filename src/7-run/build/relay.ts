import type { MessageLevel } from '../../4-store/events.js';
import type { BuildListener } from './request.js';

/** Listens to work that was started ahead of its stage, and keeps its messages until that has caught up. */
export class Relay implements BuildListener {
  private readonly said: [MessageLevel, string][] = [];
  private listener: BuildListener | undefined;

  constructor(readonly signal: AbortSignal) {}

  readonly message = (level: MessageLevel, text: string): void => {
    if (this.listener) this.listener.message(level, text);
    else this.said.push([level, text]);
  };

  readonly progress = (fraction: number): void => this.listener?.progress(fraction);

  handOver(listener: BuildListener): void {
    this.listener = listener;
    for (const [level, text] of this.said) listener.message(level, text);
  }
}
