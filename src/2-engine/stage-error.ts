export interface StageErrorDetails {
  /** The option at fault, so that the message can point at its line. */
  readonly option?: string;
  /** What the user can do about it. */
  readonly hint?: string;
  /** Set where a column is at fault: its type, or null if there is no such column. */
  readonly columnType?: string | null;
}

/** A mistake in the user's options or data. It is shown without a stack trace. */
export class StageError extends Error {
  override readonly name: string = 'StageError';

  constructor(
    message: string,
    readonly details: StageErrorDetails = {},
  ) {
    super(message);
  }
}
