/** An error that the engine raised, with what it knows about the cause. */
export class EngineError extends Error {
  override readonly name: string = 'EngineError';

  constructor(
    message: string,
    /** The engine's class of error: `Binder`, `Conversion`, `IO`, `Out of Memory`, … */
    readonly type: string,
    /** The statement, and the offset in it in bytes, where the engine gives one. */
    private readonly place?: { readonly sql: string; readonly position: number },
  ) {
    super(message);
  }

  /** The offset in bytes in `query`, if the statement was built around it and the fault lies within it. */
  positionIn(query: string): number | undefined {
    const start = this.place?.sql.lastIndexOf(query) ?? -1;
    if (!this.place || start === -1) return undefined;
    const position = this.place.position - Buffer.byteLength(this.place.sql.slice(0, start));
    return position >= 0 && position < Buffer.byteLength(query) ? position : undefined;
  }
}

interface ErrorDocument {
  readonly exception_type?: string;
  readonly exception_message?: string;
  readonly position?: string;
}

export function asEngineError(error: unknown, sql: string): EngineError {
  const text = error instanceof Error ? error.message : String(error);
  const document = parseErrorDocument(text);
  if (document?.exception_message === undefined) {
    const [, type = 'Engine', message = text] = /^(?:.*?: )??([A-Z][\w ]*) Error: ([\s\S]*)$/.exec(text) ?? [];
    return new EngineError(message, type);
  }
  const place = document.position === undefined ? undefined : { sql, position: Number(document.position) };
  return new EngineError(document.exception_message.trimEnd(), document.exception_type ?? 'Engine', place);
}

function parseErrorDocument(text: string): ErrorDocument | undefined {
  try {
    return JSON.parse(text.slice(text.indexOf('{"'))) as ErrorDocument;
  } catch {
    return undefined;
  }
}
