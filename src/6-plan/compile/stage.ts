import { asList } from '../../1-base/collections.js';
import { LIMITS } from '../../1-base/limits.js';
import { didYouMean } from '../../1-base/text/nearest.js';
import { checkReads } from '../../3-pipeline/model/structure.js';
import type { Stage, YamlPath } from '../../3-pipeline/model/types.js';
import type { CompileContext } from '../../3-pipeline/parse/context.js';
import type { StageDraft } from '../../3-pipeline/parse/schema.js';
import { compileAction } from './action.js';
import { chartsOf } from './charts.js';
import { checksOf } from './checks.js';
import { exportsOf } from './exports.js';

const DEFAULT_RETRY_DELAY_MS = 1000;
/** What needs a table of its own, or an attempt of its own. */
const NEEDS_CHECKPOINT = ['checks', 'export', 'show', 'charts', 'each', 'cache', 'retries', 'timeout'] as const;

/** Names become files, so they are kept to what is safe on every file system. */
export function nameFault(name: string): string | undefined {
  if (!/^[\p{L}\p{N}_][\p{L}\p{M}\p{N}_-]*$/u.test(name)) return 'a name is made of letters, digits, _ and -';
  return Buffer.byteLength(name) > LIMITS.nameLength
    ? `a name may be up to ${LIMITS.nameLength} bytes long`
    : undefined;
}

export async function stageOf(draft: StageDraft, context: CompileContext): Promise<Stage | undefined> {
  const { name, entry, path } = draft;
  const { faults, stageNames } = context;
  const compiled = await compileAction(draft, context);
  if (!compiled) return undefined;

  const exists = (stage: string, at: YamlPath): boolean => {
    if (!stageNames.has(stage)) faults.atValue(at, `there is no stage "${stage}"`, didYouMean(stage, stageNames));
    return stageNames.has(stage);
  };
  const inputs = Object.entries(compiled.inputs).filter(([input, stage]) => exists(stage, [...path, 'inputs', input]));
  const needs = asList(entry.needs).filter((stage, index) =>
    exists(stage, Array.isArray(entry.needs) ? [...path, 'needs', index] : [...path, 'needs']),
  );
  const checks = checksOf(draft, context);
  const checked = checks.flatMap((check) => checkReads(draft, check));

  if (entry.checkpoint === false) {
    const { action } = compiled;
    if (!action.query) faults.atKey([...path, 'checkpoint'], 'only a sql stage can do without a checkpoint');
    else if (action.query.dynamicColumns) {
      faults.atKey(
        [...path, 'checkpoint'],
        'a PIVOT without IN needs a checkpoint, since its columns come from the data',
      );
    }
    for (const key of NEEDS_CHECKPOINT.filter((key) => key in entry)) {
      faults.atKey([...path, key], `"${key}" can't go with checkpoint: false, as the stage never runs by itself`);
    }
  }

  const eachFile = typeof entry.read === 'object' && 'each' in entry.read;
  return {
    ...compiled,
    name,
    kind: entry.uses ?? compiled.action.type,
    description: entry.description,
    tags: asList(entry.tags),
    needs,
    parents: [...new Set([...inputs.map(([, stage]) => stage), ...needs, ...checked])],
    partitioned: eachFile || asList(entry.each).length > 0,
    each: [...new Set(asList(entry.each).flatMap((each) => drivingStage(each, inputs, draft, context) ?? []))],
    checkpoint: entry.checkpoint ?? true,
    cache: entry.cache ?? true,
    retries: entry.retries ?? 0,
    retryDelayMs: entry.retry_delay ?? DEFAULT_RETRY_DELAY_MS,
    timeoutMs: entry.timeout,
    checks,
    exports: await exportsOf(draft, context),
    show: entry.show ?? 0,
    charts: chartsOf(draft, context),
  };
}

/** `each` may give the stage's name or the input's. */
function drivingStage(
  each: string,
  inputs: readonly [string, string][],
  { entry, path }: StageDraft,
  { faults }: CompileContext,
): string | undefined {
  const stages = inputs.map(([, stage]) => stage);
  const stage = stages.includes(each) ? each : inputs.find(([input]) => input === each)?.[1];
  if (stage !== undefined) return stage;
  const hint = entry.read
    ? 'For one checkpoint a file, write read: { path: ..., each: file }'
    : didYouMean(each, stages);
  faults.atValue([...path, 'each'], `"each" must name one of this stage's inputs, and "${each}" isn't one`, hint);
  return undefined;
}
