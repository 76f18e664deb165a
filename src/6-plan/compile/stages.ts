import { dirname } from 'node:path';
import type { Param, Pipeline, Stage } from '../../3-pipeline/model/types.js';
import type { CompileContext } from '../../3-pipeline/parse/context.js';
import type { Dependencies } from '../../3-pipeline/parse/dependencies.js';
import { Queries } from '../../3-pipeline/parse/queries.js';
import type { QueryParser } from '../../3-pipeline/parse/query-parser.js';
import { Substituter } from '../../3-pipeline/parse/substitute.js';
import { mentions, paramsOfInclude } from './include.js';
import { type Combination, combinationsOf, fannedOut } from './matrix.js';
import type { Naming } from './naming.js';
import type { Group, Member } from './outline.js';
import { stageOf } from './stage.js';

type Warning = Pipeline['warnings'][number];

export interface Compilation {
  readonly topFile: string;
  readonly naming: Naming;
  readonly parser: QueryParser;
  readonly dependencies: Dependencies;
  readonly structureOnly: boolean;
  /** The stages to leave out. */
  readonly unused: ReadonlySet<string>;
  /** Those that needn't be compiled again. */
  readonly untouched?: ReadonlyMap<string, Stage>;
}

/** Where in the whole pipeline a group is being compiled. */
interface Place {
  readonly group: Group;
  readonly params: ReadonlyMap<string, Param>;
  /** How many times the matrices around it repeat it. */
  readonly cells?: number;
  readonly exports: boolean;
}

/** Compiles the stages of a pipeline and of all that it includes into one list. */
export class StageCompiler {
  /** Whether every stage is in that list. One at fault may not be. */
  isWhole = true;
  /** An included pipeline has a secret of its own. */
  hasSecrets = false;
  private readonly found = new Map<string, Warning>();
  private readonly postponed: (() => Promise<void>)[] = [];

  constructor(private readonly compilation: Compilation) {}

  get warnings(): Warning[] {
    return [...this.found.values()];
  }

  async compile(group: Group, params: Place['params']): Promise<Stage[]> {
    const stages = await this.stagesOf({ group, params, exports: true }, group.members);
    for (const work of this.postponed) await work();
    return stages;
  }

  private async stagesOf(place: Place, members: readonly Member[], inOwnCell = false): Promise<Stage[]> {
    const { naming, parser, dependencies, unused, untouched } = this.compilation;
    const context = this.contextFor(place);
    const used = members.filter(({ name }) => !unused.has(name));
    const fansOut = ({ entry }: Member): boolean => entry.matrix !== undefined && !inOwnCell;
    await context.queries.parse(
      used.filter((member) => !fansOut(member)),
      parser,
      dependencies,
    );
    const stages: Stage[] = [];
    for (const member of used) {
      const known = untouched?.get(member.name);
      if (known) stages.push(known);
      else if (fansOut(member)) stages.push(...(await this.fanOut(place, member, context)));
      else if (member.group) stages.push(...(await this.include(place, member, member.group, context)));
      else stages.push(...(await this.stage(place, naming.drafts.get(member.name) ?? member, context)));
    }
    return stages;
  }

  private async stage(place: Place, written: Member, context: CompileContext): Promise<Stage[]> {
    const { export: exported, ...rest } = written.entry;
    const entry = place.exports || exported === undefined ? written.entry : rest;
    const stage = await stageOf({ ...written, entry }, context);
    this.isWhole &&= stage !== undefined;
    if (!stage) return [];
    for (const warning of stage.cache ? context.queries.volatileAt([...written.path, 'sql']) : [])
      this.warn({ ...warning, stage: stage.name });
    // Its SQL differs from cell to cell, so a reader of the whole couldn't fold it in.
    return [place.cells === undefined ? stage : { ...stage, checkpoint: true }];
  }

  private async include(place: Place, member: Member, group: Group, context: CompileContext): Promise<Stage[]> {
    const before = context.faults.count;
    const params = paramsOfInclude(member, group, context);
    this.hasSecrets ||= [...params.values()].some(({ type }) => type === 'secret');
    // Options filled from a wrong parameter would only repeat its fault.
    if (context.faults.count > before) return this.giveUp();
    return this.stagesOf(
      { ...place, group, params, exports: place.exports && member.entry.export === true },
      group.members,
    );
  }

  private async fanOut(place: Place, member: Member, context: CompileContext): Promise<Stage[]> {
    const { faults } = context;
    const combinations = combinationsOf(member, place.cells ?? 1, context);
    if (combinations.length === 0) return this.giveUp();
    const cells = (place.cells ?? 1) * combinations.length;
    const byName = new Map<string, [Combination, Stage][]>();
    for (const combination of combinations) {
      const before = faults.count;
      const params = new Map([...place.params, ...combination.params]);
      for (const stage of await this.stagesOf({ ...place, params, cells }, [member], true)) {
        if (!byName.has(stage.name)) byName.set(stage.name, []);
        byName.get(stage.name)?.push([combination, stage]);
      }
      if (faults.count > before) return this.giveUp();
    }
    for (const [name, all] of byName) {
      if (new Set(all.map(([, { action }]) => action.source?.type)).size > 1)
        faults.atKey([...member.path, 'matrix'], `${name} must read from one kind of place in all of the matrix`);
      if (
        all[0]?.[1].action.source?.keep &&
        new Set(all.map(([, { action }]) => JSON.stringify(action.source))).size > 1
      ) {
        const hint = 'Keep all the files in one stage, with a glob or a list.';
        faults.atKey([...member.path, 'matrix'], `${name} has one history, so a matrix can't vary what it keeps`, hint);
      }
    }
    const stages = [...byName.values()].flatMap((all) => fannedOut(member.name, all) ?? []);
    const text = JSON.stringify([{ ...member.entry, matrix: undefined }, stages[0]?.action.query?.text]);
    for (const name of member.group
      ? []
      : Object.keys(member.entry.matrix ?? {}).filter((each) => !mentions(text, each))) {
      const at = faults.yaml.locate([...member.path, 'matrix', name], 'key');
      const hint = `Write $${name} where it should count, as in with: { ${name}: $${name} }.`;
      this.warn({
        stage: member.name,
        message: `the stage never uses $${name}, so each of its values gives the same`,
        hint,
        at,
      });
    }
    return stages;
  }

  private giveUp(): Stage[] {
    this.isWhole = false;
    return [];
  }

  private warn(warning: Warning): void {
    this.found.set(JSON.stringify(warning), warning);
  }

  private contextFor({ group, params }: Place): CompileContext {
    const { naming, dependencies, structureOnly, topFile } = this.compilation;
    const { faults } = group;
    const namespace = naming.namespaceOf(group);
    const substitute = new Substituter(params, dirname(faults.yaml.file), faults);
    return {
      ...{
        faults,
        substitute,
        topFile,
        dependencies,
        structureOnly,
        drafts: naming.drafts,
        python: group.entry.python,
      },
      queries: new Queries(namespace, faults, substitute),
      resolve: namespace.resolve,
      afterwards: (work) => this.postponed.push(work),
      warnOfUnkeyed: ({ name, entry }, message, at) => {
        if (entry.code !== undefined || entry.cache === false) return;
        const hint =
          'List what the stage depends on under `code:`, but no file that it writes, or write `code: []` if there is nothing.';
        this.warn({ stage: name, message, hint, at: faults.yaml.locate(at) });
      },
    };
  }
}
