export const EXIT_INTERRUPTED = 130;
/** Past this the process ends regardless. The store doesn't depend on a tidy end. */
const PATIENCE_MS = 5000;
/** Before a run has started there is nothing to record, and checking a whole file can't be stopped midway. */
const IDLE_PATIENCE_MS = 1000;

let interrupted = false;

export const wasInterrupted = (): boolean => interrupted;

/** Aborts on Ctrl-C, SIGTERM or a closed terminal. `onGiveUp` is called if the process has to end before its work does. */
export function interruptSignal(isAtWork: () => boolean, onGiveUp?: () => void): AbortSignal {
  const controller = new AbortController();
  const giveUp = (): void => {
    onGiveUp?.();
    process.exit(EXIT_INTERRUPTED);
  };
  const interrupt = (): void => {
    // npm passes Ctrl-C on to its child, which has had its own, so a second one can't mean "hurry".
    if (interrupted) return;
    interrupted = true;
    controller.abort();
    setTimeout(giveUp, isAtWork() ? PATIENCE_MS : IDLE_PATIENCE_MS).unref();
  };
  for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) process.on(name, interrupt);
  return controller.signal;
}
