import { createHash } from 'node:crypto';

export type Json = null | boolean | number | string | readonly Json[] | JsonObject;
export type JsonObject = { readonly [key: string]: Json };

/** A SHA-256 in hexadecimal. */
export type Digest = string & { readonly brand: 'Digest' };

export function digestOf(content: string | Uint8Array): Digest {
  return createHash('sha256').update(content).digest('hex') as Digest;
}

export function digestOfJson(value: unknown): Digest {
  return digestOf(JSON.stringify(value));
}

/** Enough of a digest to name a file by. */
export function shortDigest(digest: Digest): string {
  return digest.slice(0, 24);
}

/** Orders text the same way in every locale. */
export function byCodeUnit(a: string, b: string): number {
  return a < b ? -1 : a > b ? 1 : 0;
}

export function sortedByKey<T>(record: Readonly<Record<string, T>>): Record<string, T> {
  return Object.fromEntries(Object.entries(record).sort(([a], [b]) => byCodeUnit(a, b)));
}
