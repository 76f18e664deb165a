import { statSync } from 'node:fs';
import { type Digest, digestOf, digestOfJson } from '../1-base/digest.js';
import type { Fingerprint } from '../1-base/system/digests.js';
import { isSettled, signatureOf } from '../1-base/system/signature.js';
import { Disk, type Sources, type SourceUse } from './disk.js';

/** How to ask each kind of question again. */
const QUESTIONS = {
  signature: (_disk: Disk, path: string) => signatureOf(statSync(path, { bigint: true })),
  json: (disk: Disk, path: string) => summary(disk.json(path)),
  listing: (disk: Disk, folder: string) => summary(disk.listing(folder)),
  link: (disk: Disk, path: string) => disk.link(path) ?? '',
  isFile: (disk: Disk, path: string) => String(disk.isFile(path)),
  content: async (disk: Disk, path: string) => (await disk.fingerprint(path)).digest,
  sources: async (disk: Disk, given: string) =>
    summary(await disk.sources(...(JSON.parse(given) as Parameters<Disk['sources']>))),
} satisfies Record<string, (disk: Disk, subject: string) => string | Promise<string>>;

type Kind = keyof typeof QUESTIONS;

/** What a file system was asked, and the digest of its answers. */
export interface Evidence {
  readonly questions: readonly (readonly [Kind, subjects: readonly string[]])[];
  readonly answers: Digest;
}

const summary = (value: unknown): string => digestOfJson(value ?? null);
const digestOfAnswers = (answers: readonly string[]): Digest => digestOf(answers.join('\0'));

/** Whether every question still has the same answer, so that whatever followed from them still holds. */
export async function stillHolds({ questions, answers }: Evidence, disk: Disk): Promise<boolean> {
  const now: string[] = [];
  try {
    for (const [kind, subjects] of questions) {
      for (const subject of subjects) {
        const answer = QUESTIONS[kind](disk, subject);
        now.push(typeof answer === 'string' ? answer : await answer);
      }
    }
  } catch {
    return false;
  }
  return digestOfAnswers(now) === answers;
}

/** A disk that notes each answer that it gives. */
export class Witness extends Disk {
  private readonly noted = new Map<Kind, Map<string, string>>();
  private reliable = true;

  /** Undefined where a question failed, or was given two answers. */
  get evidence(): Evidence | undefined {
    if (!this.reliable) return undefined;
    return {
      questions: [...this.noted].map(([kind, answers]) => [kind, [...answers.keys()]]),
      answers: digestOfAnswers([...this.noted.values()].flatMap((answers) => [...answers.values()])),
    };
  }

  override json<T>(path: string): T | undefined {
    // Looked at before it is read, so that a write in between shows as a change.
    const signature = settledSignature(path);
    const value = super.json<T>(path);
    if (signature === undefined) this.note('json', path, summary(value));
    else this.note('signature', path, signature);
    return value;
  }

  override listing(folder: string): string[] {
    const names = super.listing(folder);
    this.note('listing', folder, summary(names));
    return names;
  }

  override link(path: string): string | undefined {
    const target = super.link(path);
    this.note('link', path, target ?? '');
    return target;
  }

  override isFile(path: string): boolean {
    const answer = super.isFile(path);
    this.note('isFile', path, String(answer));
    return answer;
  }

  override async fingerprint(path: string): Promise<Fingerprint> {
    const fingerprint = await super.fingerprint(path).catch(this.doubt);
    if (this.digests.remembered(path) === fingerprint) this.note('signature', path, fingerprint.signature);
    else this.note('content', path, fingerprint.digest);
    return fingerprint;
  }

  override async sources(paths: readonly string[], use: SourceUse): Promise<Sources> {
    const sources = await super.sources(paths, use).catch(this.doubt);
    this.note('sources', JSON.stringify([paths, use]), summary(sources));
    return sources;
  }

  private note(kind: Kind, subject: string, answer: string): void {
    const answers = this.noted.get(kind) ?? new Map<string, string>();
    if ((answers.get(subject) ?? answer) !== answer) this.reliable = false;
    this.noted.set(kind, answers.set(subject, answer));
  }

  private readonly doubt = (error: unknown): never => {
    this.reliable = false;
    throw error;
  };
}

/** Undefined for a file that is missing, or too young to be known by its times. */
function settledSignature(path: string): string | undefined {
  try {
    const stats = statSync(path, { bigint: true });
    return isSettled(stats) ? signatureOf(stats) : undefined;
  } catch {
    return undefined;
  }
}
