import type { RedisOptions } from 'bullmq';
import { codeOf, messageOf, Refusal } from '../../1-base/errors.js';
import type { QueueAddress } from './address.js';

const CONNECT_TIMEOUT_MS = 5000;
const RECONNECT_MS = 500;

export type BullMq = typeof import('bullmq');

/** Loads BullMQ, and makes sure that Redis answers before anything relies on a connection that retries for ever. */
export async function reachQueue(address: QueueAddress): Promise<BullMq> {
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
    return bullmq;
  } catch (error) {
    throw new Refusal(`can't reach Redis at ${address.label}: ${describeRedisError(cause ?? error, address)}`);
  } finally {
    probe.disconnect();
  }
}

export function connectionOptions({ redis }: QueueAddress): RedisOptions {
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
