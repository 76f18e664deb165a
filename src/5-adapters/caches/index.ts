import type { Store } from '../../4-store/store.js';
import type { CheckpointCache } from './cache.js';
import { localCache } from './local.js';

/** The one place that decides where checkpoints are kept. */
export function openCache(store: Store): CheckpointCache {
  return localCache(store);
}
