import { type Digest, digestOfJson } from '../1-base/digest.js';
import type { CheckpointRecord, Content, OutputRecord } from './records.js';

export interface Checkpoint {
  readonly record: CheckpointRecord;
  /** The Parquet file, the folder of named outputs, or one of those. */
  readonly path: string;
  /** Set where it stands for one of the record's outputs. */
  readonly output?: OutputRecord;
}

export const contentOf = ({ output, record }: Checkpoint): Content => output ?? record;

export interface Part {
  /** Undefined where the stage has no partitions. */
  readonly partition?: string;
  readonly checkpoint: Checkpoint;
}

/** A stage's result, or one output of it: one checkpoint, or one for each partition. */
export interface Table {
  readonly stage: string;
  readonly partitioned: boolean;
  readonly parts: readonly Part[];
  readonly digest: Digest;
}

export function tableOf(stage: string, parts: readonly Part[]): Table {
  const [first] = parts;
  if (first && first.partition === undefined) {
    return { stage, partitioned: false, parts, digest: contentOf(first.checkpoint).digest };
  }
  const digest = digestOfJson(parts.map(({ partition, checkpoint }) => [partition, contentOf(checkpoint).digest]));
  return { stage, partitioned: true, parts, digest };
}

export function totalOf(parts: readonly Part[], measure: 'rows' | 'bytes'): number {
  return parts.reduce((total, part) => total + contentOf(part.checkpoint)[measure], 0);
}
