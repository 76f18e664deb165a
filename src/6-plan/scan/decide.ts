import { listSome } from '../../1-base/text/nearest.js';
import { plural } from '../../1-base/text/units.js';
import type { Checkpoint, Table } from '../../4-store/table.js';
import { differences, stageOfLabel } from './reasons.js';
import { PENDING, type Unit } from './tasks.js';

/** What the store has for a unit. */
export interface Facts {
  /** The newest checkpoint with the unit's key, and whether its file is what its record says. */
  readonly match?: Checkpoint;
  readonly intact: boolean;
  /** The latest table's checkpoint for the same partition. */
  readonly latest?: Checkpoint;
  readonly hasLatest: boolean;
}

export interface Demand {
  readonly force: boolean;
  /** What a run has computed itself is never computed again, so a forced run can be resumed. */
  readonly origin?: string;
}

export type Verdict =
  | { readonly status: 'cached'; readonly reason: string; readonly checkpoint: Checkpoint }
  /** `maybe`: only if a stage before it gives a new result. */
  | { readonly status: 'run' | 'maybe'; readonly reason: string; readonly checkpoint?: undefined };

export function mayReuse(unit: Unit, checkpoint: Checkpoint, demand: Demand): boolean {
  return (!demand.force && unit.stage.cache) || checkpoint.record.origin === demand.origin;
}

/** Decides and explains in one step, so that the two can't disagree. */
export function judge(unit: Unit, facts: Facts, demand: Demand): Verdict {
  const { match, latest } = facts;
  if (match && facts.intact && mayReuse(unit, match, demand)) {
    const earlier =
      latest !== undefined && latest.record.key !== match.record.key && unit.keyRecord.sample === undefined;
    return { status: 'cached', reason: earlier ? 'an earlier checkpoint fits' : 'up to date', checkpoint: match };
  }
  if (demand.force) return { status: 'run', reason: 'forced' };
  if (!unit.stage.cache) return { status: 'run', reason: 'cache: false' };
  const changes = changesSince(unit, facts);
  if (changes !== undefined) return { status: 'run', reason: changes };
  const awaited = Object.entries(unit.keyRecord.inputs).filter(([, content]) => content === PENDING);
  const names = new Set(awaited.map(([label]) => stageOfLabel(label, unit.stage.inputs)));
  return { status: 'maybe', reason: `if ${[...names].join(' or ')} changes` };
}

/** Why the store has no usable checkpoint for a unit. Undefined where only pending inputs can tell. */
export function changesSince(unit: Unit, { match, latest, hasLatest }: Facts): string | undefined {
  if (match) return 'its checkpoint is missing or damaged';
  if (!latest) return hasLatest && unit.partition !== undefined ? 'new partition' : 'no checkpoint yet';
  const naming = { inputs: unit.stage.inputs, sourceBefore: latest.record.source, sourceAfter: sourceName(unit) };
  const found = differences(latest.record.keyRecord, unit.keyRecord, naming);
  if (found.length > 0) return found.join('; ');
  return unit.key === undefined ? undefined : 'its definition changed';
}

export function sourceName({ files }: Unit): string | undefined {
  return files.length === 1 ? files[0]?.name : undefined;
}

export interface Assessment {
  readonly unit: Unit;
  readonly verdict: Verdict;
}

/** One reason for a whole stage, however many partitions it has. */
export function stageReason(assessments: readonly Assessment[], latest: Table | undefined): string {
  const due = assessments.filter(({ verdict }) => verdict.status !== 'cached');
  const present = new Set(assessments.map(({ unit }) => unit.partition));
  const removed = (latest?.partitioned ? latest.parts : []).filter(({ partition }) => !present.has(partition)).length;
  const byReason = new Map<string, string[]>();
  for (const { unit, verdict } of due.length > 0 ? due : assessments) {
    const partitions = byReason.get(verdict.reason) ?? [];
    byReason.set(verdict.reason, partitions);
    partitions.push(unit.partition ?? '');
  }
  const reasons = [...byReason].map(([reason, partitions]) => {
    const forAll = partitions.length === assessments.length || due.length === 0;
    return forAll || reason.includes(partitions.join()) ? reason : `${reason}: ${listSome(partitions, 2)}`;
  });
  const rest = reasons.length > 3 ? [`and ${reasons.length - 3} more`] : [];
  return [...reasons.slice(0, 3), ...rest, ...(removed > 0 ? [`${plural(removed, 'partition')} removed`] : [])].join(
    '; ',
  );
}
