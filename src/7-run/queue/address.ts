import { Refusal } from '../../1-base/errors.js';

export const QUEUE_VARIABLE = 'CAIRN_QUEUE';
export const DEFAULT_QUEUE_WAIT = '30s';
const DEFAULT_PORT = 6379;

export interface QueueAddress {
  /** The URL without its password: the only form that may be shown or written down. */
  readonly label: string;
  /** Projects that share a Redis keep apart by it. */
  readonly name: string;
  readonly redis: {
    readonly host: string;
    readonly port: number;
    readonly db: number;
    readonly username?: string;
    readonly password?: string;
    readonly tls?: { readonly servername?: string };
  };
}

export function withoutPassword(text: string): string {
  return text.replace(/(:\/\/[^:/@\s]*):\S*@/g, '$1:***@');
}

/** Reads `redis[s]://[user][:password]@host[:port][/db][?queue=name]`. No message repeats the URL. */
export function parseQueueUrl(text: string): QueueAddress {
  const refusal = new Refusal({
    message: "the queue's URL must look like redis://host:6379",
    hint: 'In full: redis[s]://user:password@host:port/db?queue=name, with special characters percent-encoded.',
  });
  try {
    const url = new URL(text);
    const name = url.searchParams.get('queue') ?? 'cairn';
    const known = [...url.searchParams.keys()].every((key) => key === 'queue');
    if (
      !/^rediss?:$/.test(url.protocol) ||
      !url.hostname ||
      url.hash ||
      !/^\/?\d*$/.test(url.pathname) ||
      !known ||
      !/^[\w-]+$/.test(name)
    )
      throw refusal;
    const host = url.hostname.replace(/^\[|\]$/g, '');
    const redis = {
      host,
      port: Number(url.port || DEFAULT_PORT),
      db: Number(url.pathname.slice(1)),
      username: decodeURIComponent(url.username) || undefined,
      password: decodeURIComponent(url.password) || undefined,
      // A certificate is asked for by name, never by address.
      tls: url.protocol === 'rediss:' ? { servername: /^[\d.]+$|:/.test(host) ? undefined : host } : undefined,
    };
    return { label: `${url.protocol}//${url.host}${url.pathname}${url.search}`, name, redis };
  } catch {
    throw refusal;
  }
}
