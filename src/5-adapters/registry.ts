export interface Registration<Adapter> {
  /** The `type` of what the adapter compiles. */
  readonly type: string;
  /** An adapter's code, and the libraries behind it, are loaded only by a pipeline that uses it. */
  load(): Promise<Adapter>;
}

/** The adapters of one seam. */
export class Registry<Adapter, Details> {
  constructor(readonly entries: readonly (Registration<Adapter> & Details)[]) {}

  load(type: string): Promise<Adapter> {
    return this.loadFirst((entry) => entry.type === type);
  }

  loadFirst(fits: (entry: Registration<Adapter> & Details) => boolean): Promise<Adapter> {
    const entry = this.entries.find(fits);
    if (!entry) throw new Error('no registered adapter fits');
    return entry.load();
  }
}
