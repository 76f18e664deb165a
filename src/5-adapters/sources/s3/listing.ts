import PQueue from 'p-queue';
import type { CairnError } from '../../../1-base/errors.js';
import { folderOf } from '../../../1-base/paths.js';
import { allOrNone } from '../../../1-base/system/all-or-none.js';
import { copyWarnings, GLOB, gather, NoFiles } from '../../../1-base/system/listing.js';
import { Walk } from '../../../1-base/system/walk.js';
import { nearestName } from '../../../1-base/text/nearest.js';
import type { ObjectClient } from '../../s3/client.js';
import { isFailure, unless } from '../../s3/errors.js';
import { asFolder, MOST_KEY_BYTES, type S3Location, urlOf } from '../../s3/location.js';
import type { ListedObject } from '../../s3/objects.js';
import type { Listing } from '../connector.js';
import { addressOf, type S3Address } from './address.js';
import { prefixesOf, stepsOf } from './pattern.js';
import { ObjectTree } from './tree.js';

const LISTINGS_AT_ONCE = 8;
const ONE_PAGE = 1000;

/** Undefined where the address is one object. As on disk, a name that exists is taken as it is, brackets and all. */
export async function listAddress(
  client: ObjectClient,
  address: S3Location,
  signal: AbortSignal,
): Promise<Listing<S3Address> | undefined> {
  const { key } = address;
  const isGlob = GLOB.test(key);
  // A policy may allow reading and no listing, or listing a folder and nothing under its bare name.
  let denial: unknown;
  const noteDenial = (error: unknown): undefined => {
    if (!isFailure(error, 'denied')) throw error;
    if (isGlob || denial === undefined) denial = error;
  };
  const mayBeObject = key !== asFolder(key) && !key.includes('*') && Buffer.byteLength(key) <= MOST_KEY_BYTES;
  const named = mayBeObject ? await client.head(address, signal).catch(noteDenial) : undefined;
  // An empty object may only mark a folder.
  if (named && named.bytes > 0) return undefined;
  const objects = await listUnder(client, address, signal).catch(noteDenial);

  const isFolder = objects?.some((object) => object.key.startsWith(asFolder(key)));
  if (!isFolder && (named || objects?.some((object) => object.key === key))) return undefined;
  if (objects && (isFolder || isGlob)) return choose(address, objects);
  throw denial ?? (await noSuchKey(client, address, signal));
}

async function listUnder(
  client: ObjectClient,
  { bucket, key }: S3Location,
  outer: AbortSignal,
): Promise<ListedObject[]> {
  const queue = new PQueue({ concurrency: LISTINGS_AT_ONCE });
  const listings = await allOrNone(outer, prefixesOf(key), (prefix, signal) =>
    queue.add(() => client.list({ bucket, key: prefix }, signal)),
  );
  return listings.flatMap(({ objects }) => objects);
}

/** The objects that the folder or the glob takes, by the rules for files. */
function choose(address: S3Location, objects: readonly ListedObject[]): Listing<S3Address> {
  const { bucket, key } = address;
  const base = lastFolderOf(key, objects);
  const tree = new ObjectTree(
    bucket,
    base,
    objects.filter((object) => object.key.startsWith(base)),
  );
  const { places, warnings } = gather(new Walk('data', tree.read), tree.root, {
    path: urlOf(address),
    pattern: key.slice(base.length) || undefined,
    pathOf: (below) => urlOf({ bucket, key: base + below }),
    stepsOf,
  });
  const paths = places.map(({ path }) => path);
  const members = paths
    .flatMap((path) => tree.objects.get(path) ?? [])
    .map(({ key: own, version, bytes }) => ({
      address: { ...addressOf({ bucket, key: own }), listed: version },
      version,
      bytes,
    }));
  const copies = copyWarnings(new Set(paths), (path) => tree.objects.get(path)?.bytes);
  return { base: `${bucket}/${base}`, members, warnings: [...warnings, ...copies] };
}

/** The longest start of the key that is a folder. Only what follows it can be a pattern. */
function lastFolderOf(key: string, objects: readonly ListedObject[]): string {
  let folder = asFolder(key);
  while (folder !== '' && !objects.some((object) => object.key.startsWith(folder)))
    folder = folderOf(folder.slice(0, -1));
  return folder;
}

async function noSuchKey(client: ObjectClient, { bucket, key }: S3Location, signal: AbortSignal): Promise<CairnError> {
  if (key === '') return new NoFiles('the bucket is empty');
  const bare = (text: string): string => text.replace(/\/$/, '');
  const folder = folderOf(bare(key));
  const near = await client
    .list({ bucket, key: folder }, signal, { isShallow: true, most: ONE_PAGE })
    .catch(unless('denied'));
  const names = [...(near?.objects.map((object) => object.key) ?? []), ...(near?.folders ?? [])];
  const nearest = nearestName(
    bare(key).slice(folder.length),
    names.map((name) => bare(name).slice(folder.length)),
  );
  return new NoFiles({
    message: key.endsWith('/')
      ? 'there is no object under that prefix'
      : 'there is no such object, and none under it as a prefix',
    hint: nearest === undefined ? undefined : `Did you mean ${urlOf({ bucket, key: folder + nearest })}?`,
  });
}
