import { resolve } from 'node:path';
import { BUILT_IN_KINDS } from '../../../stages/index.js';
import { type JsonObject, sortedByKey } from '../../1-base/digest.js';
import { didYouMean } from '../../1-base/text/nearest.js';
import { normalizeSql } from '../../2-engine/sql/tokens.js';
import { asList, type CompileContext, type Draft, type Work } from '../../3-pipeline/parse/context.js';
import type { Inputs, TrackedPath, YamlPath } from '../../3-pipeline/types.js';
import { commandWork } from '../../5-adapters/actions/command/compile.js';
import { loadKind } from '../../5-adapters/actions/kinds/load.js';
import { checkReadOptions } from '../../5-adapters/actions/kinds/read-options.js';
import { type KindSummary, summarizeKind } from '../../5-adapters/actions/kinds/summary.js';

const SQL_VERSION = 1;
const MODULE_VERSION = 1;
const WAYS = ['read', 'sql', 'uses', 'command'] as const;
/** The keys that only some ways of making a table take. */
const TAKEN_BY = {
  inputs: ['uses', 'command'],
  with: ['uses'],
  code: ['uses', 'command'],
  output: ['command'],
  input_format: ['command'],
} as const;

/** What a stage does, or undefined where it has no single way to make its table. */
export async function workOf(draft: Draft, context: CompileContext): Promise<Work | undefined> {
  const { entry, path, name } = draft;
  const [way, second] = WAYS.filter((key) => entry[key] !== undefined);
  if (way === undefined || second !== undefined) {
    const found = second ? `has both ${way} and ${second}` : 'has nothing to do';
    context.faults.atKey(
      second ? [...path, second] : path,
      `stage "${name}" ${found}`,
      'A stage has exactly one of read, sql, uses and command.',
    );
    return undefined;
  }
  for (const [key, ways] of Object.entries<readonly string[]>(TAKEN_BY)) {
    if (key in entry && !ways.includes(way))
      context.faults.atKey([...path, key], `"${key}" goes with ${ways.join(' or ')}, not with ${way}`);
  }
  if (way === 'read') return readWork(draft, context);
  if (way === 'sql') return sqlWork(draft, context);

  const work = way === 'uses' ? await usesWork(draft, context) : await commandWork(draft, context);
  const code = asList(entry.code).flatMap((label, index): TrackedPath[] => {
    const at = [...path, 'code', index];
    const paths = context.substitute.paths(label, at);
    return paths.map((file, n) => ({ label: paths.length > 1 ? `${label} ${n + 1}` : label, path: file, at }));
  });
  return { ...work, tracked: [...work.tracked, ...code] };
}

function sqlWork({ path }: Draft, { queries }: CompileContext): Work {
  const query = queries.at([...path, 'sql']);
  const params = Object.entries(query.params).map(([name, { value, date }]) => [name, date ? { date: value } : value]);
  return {
    action: { type: 'sql', query },
    identity: {
      kind: 'sql',
      version: SQL_VERSION,
      definition: { sql: normalizeSql(query.text) },
      params: sortedByKey(Object.fromEntries(params)),
      code: {},
    },
    inputs: Object.fromEntries(query.reads.map((stage) => [stage, stage])),
    tracked: [],
  };
}

async function readWork({ entry, path }: Draft, context: CompileContext): Promise<Work> {
  const at = [...path, 'read'];
  const long = typeof entry.read === 'object' && !Array.isArray(entry.read) ? entry.read : undefined;
  const { path: written, each: _each, ...rest } = long ?? { path: entry.read as string | string[] };
  const paths = asList(written).flatMap((text) => context.substitute.paths(text, long ? [...at, 'path'] : at));
  const options = sortedByKey(context.substitute.value(rest, at) as JsonObject);
  const version = await checkReadOptions(options, at, context);
  return {
    action: { type: 'read', paths, options },
    identity: { kind: 'read', version, definition: options, params: {}, code: {} },
    inputs: {},
    tracked: [],
  };
}

async function usesWork(draft: Draft, context: CompileContext): Promise<Work> {
  const { entry, path } = draft;
  const { faults, substitute } = context;
  const uses = entry.uses ?? '';
  const inputs = sortedByKey(entry.inputs ?? {});
  const options = sortedByKey(substitute.value(entry.with ?? {}, [...path, 'with']) as JsonObject);
  // Options go in the key as written, without their defaults, so that a kind can gain an option and keep its cache.
  const keyed = substitute.keyed(entry.with ?? {}, [...path, 'with']);
  const identity = { kind: uses, version: 0, definition: sortedByKey(keyed.value as JsonObject), params: {}, code: {} };
  const work: Work = { action: { type: 'kind', kind: uses, options }, identity, inputs, tracked: keyed.tracked };
  if (context.structureOnly) return work;

  const report = (summary: KindSummary): void => {
    faults.fromSchema([...path, 'with'], summary.optionFaults);
    checkInputNames(summary, inputs, [...path, 'inputs'], context);
  };
  if (BUILT_IN_KINDS.has(uses)) {
    const summary = summarizeKind(await loadKind(uses), options);
    report(summary);
    return { ...work, identity: { ...identity, version: summary.version } };
  }
  if (!/\.[cm]?[jt]s$/.test(uses)) {
    const hint = `${didYouMean(uses, BUILT_IN_KINDS.keys())} A stage of your own is the path of a .ts or .js file.`;
    faults.atValue([...path, 'uses'], `there is no kind "${uses}"`, hint);
    return work;
  }
  try {
    const { loadModule } = await import('../../5-adapters/actions/module/load.js');
    const file = resolve(substitute.base, uses);
    const { bundle, code, opaque, summary } = await loadModule(file, options, context.dependencies);
    report(summary);
    for (const label of opaque) {
      const message = `${label} loads code by a computed name or its own require, and an edit to that code wouldn't rerun the stage`;
      context.warnOfUnkeyed(draft, message, [...path, 'uses']);
    }
    return {
      ...work,
      action: { type: 'module', file, bundle, options, declaresColumns: summary.declaresColumns },
      identity: { ...identity, kind: 'module', version: MODULE_VERSION, code },
    };
  } catch (error) {
    faults.absorb(error, [...path, 'uses']);
    return work;
  }
}

function checkInputNames(
  { inputs: wanted }: KindSummary,
  given: Inputs,
  path: YamlPath,
  { faults }: CompileContext,
): void {
  if (!wanted) return;
  const unknown = Object.keys(given).filter((name) => !wanted.includes(name));
  const missing = wanted.filter((name) => !Object.hasOwn(given, name));
  for (const name of unknown)
    faults.atKey([...path, name], `this kind has no input "${name}"`, didYouMean(name, wanted) ?? 'It takes none.');
  if (missing.length > unknown.length) {
    const example = wanted.map((name) => `${name}: <stage>`).join(', ');
    faults.atKey(
      path,
      `the input ${missing.map((name) => `"${name}"`).join(' and ')} is missing`,
      `Write inputs: { ${example} }`,
    );
  }
}
