import type { BigIntStats } from 'node:fs';

const SECOND_NS = 1_000_000_000n;

export const signatureOf = (stats: BigIntStats): string =>
  `${stats.size} ${stats.ino} ${stats.mtimeNs} ${stats.ctimeNs}`;

export const sizeIn = (signature: string): number => Number.parseInt(signature, 10);

/** A second write within one tick of the file system's clock would leave the same times, so a young file can't be known by them. */
export function isSettled(stats: BigIntStats, time = Date.now()): boolean {
  const tickMs = stats.ctimeNs % SECOND_NS === 0n ? 2500 : 50;
  return time - Number(stats.ctimeMs) > tickMs;
}
