import type { Diagnostic } from '../../1-base/errors.js';
import type { Column } from '../../2-engine/stage-api/types.js';
import { bindChart, chartQueries, chartReads, chartSubject } from '../../3-pipeline/bind/chart.js';
import type { Scanner } from '../../3-pipeline/bind/query.js';
import { checkSubject, explain, type Subject } from '../../3-pipeline/explain.js';
import { checkReads, reachOf } from '../../3-pipeline/structure.js';
import type { Chart, Check, Stage } from '../../3-pipeline/types.js';
import type { PartColumns } from '../../4-store/scan/combine.js';
import { scanNothing } from '../../4-store/scan/scan.js';
import type { Table } from '../../4-store/table.js';
import { commandFaults } from '../../5-adapters/actions/command/faults.js';
import { bindCheck } from '../data-checks/evaluate.js';
import type { Forecast } from '../plan.js';
import { type Declaring, declare } from './declare.js';
import { type Case, distinctVariants, type Shape, shapeOfTable, slicedCases, wholeColumns } from './schemas.js';
import { type Doubt, isCertain, mergeDoubts } from './uncertainty.js';

/** Enough to tell a mistake in the pipeline from one odd file, which fails only its own partition. */
const PARTITIONS_TRIED = 3;

export interface Findings {
  readonly faults: Diagnostic[];
  readonly warnings: Diagnostic[];
  /** Stages that weren't checked, with the stage whose columns aren't known. */
  readonly unchecked: Map<string, string>;
  readonly shapes: Map<string, Shape>;
  /** Faults that a guessed type may be to blame for. */
  readonly doubtful: Diagnostic[];
}

/** Empty stand-ins for the tables that something reads. */
interface Setting {
  readonly columns: ReadonlyMap<string, readonly Column[]>;
  readonly doubt: Doubt;
}

/** Carries column names and types through the graph, computing nothing. */
export class ColumnWalk {
  private readonly found: Findings = {
    faults: [],
    warnings: [],
    unchecked: new Map(),
    shapes: new Map(),
    doubtful: [],
  };
  private readonly faulty = new Set<string>();

  constructor(
    private readonly declaring: Declaring,
    private readonly forecast: Forecast,
    /** A run doesn't draw charts, so it isn't refused for them. */
    private readonly withCharts: boolean,
  ) {}

  async walk(): Promise<Findings> {
    const { survey } = this.forecast;
    const { pipeline } = this.declaring;
    const selected = pipeline.stages.filter((stage) => survey.roleOf(stage) === 'selected');
    const folded = new Set(
      reachOf(
        pipeline,
        selected.flatMap(({ name, parents }) => [name, ...parents]),
      ).folded,
    );
    for (const stage of pipeline.stages) {
      const table = survey.tableOf(stage.name);
      const isSelected = survey.roleOf(stage) === 'selected';
      const shape = table
        ? shapeOfTable(table)
        : isSelected || folded.has(stage)
          ? await this.shapeOf(stage)
          : undefined;
      if (shape) this.found.shapes.set(stage.name, shape);
      if (shape && isSelected) for (const check of stage.checks) await this.checkCheck(stage, check, shape);
    }
    for (const stage of this.withCharts ? selected : [])
      for (const chart of stage.charts) await this.checkChart(stage, chart);
    return this.found;
  }

  private async shapeOf(stage: Stage): Promise<Shape | undefined> {
    const { pipeline, store, exact } = this.declaring;
    if (stage.action.type === 'read' && this.forecast.survey.awaitsNeeds(stage))
      return this.lastShape(stage, store.latest(stage.name));
    this.found.faults.push(...commandFaults(pipeline, stage));
    const setting = await this.settingFor(
      stage,
      Object.values(stage.inputs).filter((name) => !stage.each.includes(name)),
    );
    const unknown = stage.each.find((name) => !this.found.shapes.has(name));
    if (unknown !== undefined) return this.leaveUnchecked(stage, unknown);
    if (!setting) return undefined;
    const drivers = stage.each.flatMap((name) => {
      const shape = this.found.shapes.get(name);
      return shape ? [{ name, shape }] : [];
    });

    const units = this.forecast.assessed.get(stage.name)?.assessments ?? [];
    const pending = units.filter(({ verdict }) => verdict.checkpoint === undefined).map(({ unit }) => unit);
    const cases: readonly Case[] =
      drivers.length > 0 ? slicedCases(drivers) : stage.action.type === 'read' ? pending : [{}];
    const variants: PartColumns[] = units.flatMap(({ unit: { partition }, verdict: { checkpoint } }) =>
      checkpoint ? [{ partition, columns: checkpoint.record.columns }] : [],
    );
    const doubts = [setting.doubt, ...drivers.map(({ shape }) => shape.doubt)];
    const errors: unknown[] = [];
    const tried = exact ? cases : cases.slice(0, PARTITIONS_TRIED);
    if (tried.length < cases.length) doubts.push({ types: true, text: true });
    for (const { partition, sliced, files = [] } of tried) {
      try {
        const declared = await declare(this.declaring, stage, this.scanner(setting, sliced), files);
        if (declared === undefined) return this.lastShape(stage, store.latest(stage.name));
        variants.push({ partition, columns: 'guessed' in declared ? declared.guessed : declared });
        if ('guessed' in declared) doubts.push({ types: true, text: declared.someEmpty, names: declared.maybeMore });
      } catch (error) {
        errors.push(error);
      }
    }
    const doubt = mergeDoubts(doubts);
    if (variants.length > 0 && (errors.length < tried.length || stage.action.type === 'read')) {
      return { variants: distinctVariants(variants), partitioned: stage.partitioned, doubt, stored: false };
    }
    this.faulty.add(stage.name);
    if (errors.length > 0)
      await this.report(
        errors[0],
        doubt,
        stage,
        undefined,
        [...setting.columns.values(), ...(cases[0]?.sliced?.values() ?? [])].flat(),
      );
    return undefined;
  }

  /** For a stage that can't declare its columns. They may be others this time, so nothing is refused on their word. */
  private lastShape(stage: Stage, latest: Table | undefined): Shape | undefined {
    if (latest?.partitioned !== stage.partitioned) return undefined;
    const lasting = `This goes by the last checkpoint of ${stage.name}, whose columns may change when it runs.`;
    return shapeOfTable(latest, { types: true, text: true, names: true, lasting });
  }

  private async checkCheck(stage: Stage, check: Check, shape: Shape): Promise<void> {
    const { pipeline, engine, signal } = this.declaring;
    const onePart = shape.partitioned && check.perPartition;
    const setting = await this.settingFor(stage, [...checkReads(stage, check), ...(onePart ? [] : [stage.name])]);
    if (!setting || (check.rule.type === 'sql' && check.rule.query.dynamicColumns)) return;
    const scan = this.scanner(setting, onePart ? slicedCases([{ name: stage.name, shape }])[0]?.sliced : undefined);
    try {
      await engine.withSession(async (sql) => sql.describe(await bindCheck(sql, pipeline, stage, check, scan)), signal);
    } catch (error) {
      await this.report(
        error,
        mergeDoubts([setting.doubt, shape.doubt]),
        stage,
        checkSubject(check),
        [...setting.columns.values()].flat(),
      );
    }
  }

  private async checkChart(stage: Stage, chart: Chart): Promise<void> {
    const { pipeline, engine, signal } = this.declaring;
    const queries = chartQueries(chart);
    const names = chartReads(stage, chart);
    const known = reachOf(pipeline, names).stored.every((name) => this.found.shapes.has(name));
    const setting =
      known && !queries.some((query) => query.dynamicColumns) ? await this.settingFor(stage, names) : undefined;
    if (!setting) return;
    try {
      await engine.withSession((sql) => bindChart(sql, pipeline, stage, chart, this.scanner(setting)), signal);
    } catch (error) {
      await this.report(error, setting.doubt, stage, chartSubject(chart, error), [...setting.columns.values()].flat());
    }
  }

  /** Undefined where the columns of something that is read aren't known. */
  private async settingFor(stage: Stage, names: readonly string[]): Promise<Setting | undefined> {
    const { stored, folded } = reachOf(this.declaring.pipeline, names);
    const columns = new Map<string, readonly Column[]>();
    const doubts: Doubt[] = [];
    for (const name of [...stored, ...folded.map((each) => each.name)]) {
      const shape = this.found.shapes.get(name);
      try {
        const whole = shape && wholeColumns(name, shape);
        if (!shape || !whole) return this.leaveUnchecked(stage, name);
        columns.set(name, whole);
        // A partition whose column turns out to be empty takes the others' type.
        doubts.push(
          shape.doubt,
          shape.partitioned && !shape.stored && shape.variants.length > 1 ? { types: true } : {},
        );
      } catch (error) {
        this.faulty.add(stage.name);
        await this.report(error, {}, stage);
        return undefined;
      }
    }
    return { columns, doubt: mergeDoubts(doubts) };
  }

  private leaveUnchecked(stage: Stage, unknown: string): undefined {
    if (this.faulty.has(unknown)) this.faulty.add(stage.name);
    else this.found.unchecked.set(stage.name, this.found.unchecked.get(unknown) ?? unknown);
    return undefined;
  }

  private scanner(setting: Setting, sliced?: Case['sliced']): Scanner {
    return (name, direct) => scanNothing((direct ? sliced?.get(name) : undefined) ?? setting.columns.get(name) ?? []);
  }

  private async report(
    error: unknown,
    doubt: Doubt,
    stage: Stage,
    part?: Subject,
    columns: readonly Column[] = [],
  ): Promise<void> {
    this.declaring.signal?.throwIfAborted();
    const certain = (stage.action.type === 'read' && !part) || isCertain(error, doubt);
    for (const each of await explain(
      error,
      this.declaring.pipeline,
      stage,
      part,
      columns.map(({ name }) => name),
    )) {
      const diagnostic = { ...each, message: `${stage.name}: ${each.message}` };
      if (certain) this.found.faults.push(diagnostic);
      else if (doubt.lasting === undefined) this.found.doubtful.push(diagnostic);
      else this.found.warnings.push({ ...diagnostic, hint: [each.hint, doubt.lasting].filter(Boolean).join(' ') });
    }
  }
}
