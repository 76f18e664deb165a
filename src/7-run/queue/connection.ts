import type { RedisOptions } from 'bullmq';
import { codeOf, messageOf, Refusal } from '../../1-base/errors.js';
import type { QueueAddress } from './address.js';

const CONNECT_TIMEOUT_MS = 5000;
const RECONNECT_MS = 500;

export type BullMq = typeof import('bullmq');

/** A Redis that has answered, and how to connect to it. */
export interface ReachedQueue {
  readonly bullmq: BullMq;
  readonly connection: RedisOptions;
}

/** Loads BullMQ, and makes sure that Redis answers before anything relies on a connection that retries for ever. */
export async function reachQueue(address: QueueAddress): Promise<ReachedQueue> {
  const [bullmq, { Redis }] = await Promise.all([import('bullmq'), import('ioredis')]).catch((error: unknown) => {
    if (!/MODULE_NOT_FOUND/.test(codeOf(error) ?? '')) throw error;
    throw new Refusal({
      message: '--queue needs two optional packages',
      hint: 'Install them: npm install bullmq ioredis',
    });
  });
  const timeouts = { connectTimeout: CONNECT_TIMEOUT_MS, commandTimeout: CONNECT_TIMEOUT_MS };
  const probe = new Redis({
    ...address.redis,
    ...timeouts,
    lazyConnect: true,
    enableReadyCheck: false,
    retryStrategy: () => null,
    maxRetriesPerRequest: 0,
  });
  let cause: unknown;
  probe.on('error', (error) => {
    cause ??= error;
  });
  try {
    await probe.connect();
    await probe.select(address.redis.db);
    await probe.eval('return 1', 1, `bull:${address.name}:meta`).catch(unlessLoading);
    // BullMQ and its driver ask for INFO, which a user without Redis's @dangerous commands may not.
    const mayAsk = await probe.info('server').then(Boolean, (error: unknown) => {
      if (!isRefusedCommand(error)) throw error;
      return false;
    });
    return {
      bullmq,
      connection: { ...connectionOptions(address), enableReadyCheck: mayAsk, skipVersionCheck: !mayAsk },
    };
  } catch (error) {
    if (isForbidden(error)) throw forbidden(error, address);
    throw new Refusal(`can't reach Redis at ${address.label}: ${describeRedisError(cause ?? error, address)}`);
  } finally {
    probe.disconnect();
  }
}

/** A server that is still reading its data will answer soon. */
function unlessLoading(error: unknown): void {
  if (!/^(LOADING|BUSY)/.test(messageOf(error))) throw error;
}

/** The server doesn't have the command, or keeps it from this user. */
export const isRefusedCommand = (error: unknown): boolean => /^(ERR|NOPERM)/.test(messageOf(error));

/** Trying again won't help. Within a script, Redis words it in other ways. */
export const isForbidden = (error: unknown): boolean =>
  /NOPERM|ACL failure|user executing the script/.test(messageOf(error));

export function forbidden(error: unknown, address: QueueAddress): Refusal {
  return new Refusal({
    message: `Redis at ${address.label} forbids what the queue needs: ${describeRedisError(error, address)}`,
    hint: `Give its user these rights: ~bull:${address.name}:* +@all -@dangerous +client|list`,
  });
}

function connectionOptions({ redis }: QueueAddress): RedisOptions {
  return {
    ...redis,
    connectTimeout: CONNECT_TIMEOUT_MS,
    maxRetriesPerRequest: null,
    retryStrategy: () => RECONNECT_MS,
  };
}

/** A server may repeat the command that it refused, password and all. */
export function describeRedisError(error: unknown, { redis: { password } }: QueueAddress): string {
  const text = messageOf(error) || codeOf(error) || 'no answer';
  return password ? text.replaceAll(password, '***') : text;
}
