import { LIMITS } from '../../1-base/limits.js';

/** Names become files, so they are kept to what is safe on every file system. */
export function nameFault(name: string): string | undefined {
  if (!/^[\p{L}\p{N}_][\p{L}\p{M}\p{N}_-]*$/u.test(name)) return 'A name is made of letters, digits, _ and -.';
  return Buffer.byteLength(name) > LIMITS.nameLength
    ? `A name may be up to ${LIMITS.nameLength} bytes long.`
    : undefined;
}
