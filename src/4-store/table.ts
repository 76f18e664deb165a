import { type Digest, digestOfJson } from '../1-base/digest.js';
import type { CheckpointRecord } from './records.js';

export interface Checkpoint {
  readonly record: CheckpointRecord;
  /** The Parquet file. */
  readonly path: string;
}

export interface Part {
  /** Undefined where the stage has no partitions. */
  readonly partition?: string;
  readonly checkpoint: Checkpoint;
}

/** A stage's result: one checkpoint, or one for each partition. */
export interface Table {
  readonly stage: string;
  readonly partitioned: boolean;
  readonly parts: readonly Part[];
  readonly digest: Digest;
}

export function tableOf(stage: string, parts: readonly Part[]): Table {
  const [first] = parts;
  if (first && first.partition === undefined) {
    return { stage, partitioned: false, parts, digest: first.checkpoint.record.digest };
  }
  const digest = digestOfJson(parts.map(({ partition, checkpoint }) => [partition, checkpoint.record.digest]));
  return { stage, partitioned: true, parts, digest };
}

export function totalOf(parts: readonly Part[], measure: 'rows' | 'bytes'): number {
  return parts.reduce((total, part) => total + part.checkpoint.record[measure], 0);
}
