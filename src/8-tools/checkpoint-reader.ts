import { CairnError, type Diagnostic, Refusal } from '../1-base/errors.js';
import { portablePath } from '../1-base/paths.js';
import { commandLine } from '../3-pipeline/invocation.js';
import { stageNamed } from '../3-pipeline/structure.js';
import type { Overrides, Pipeline } from '../3-pipeline/types.js';
import { lastFullRun, readRun } from '../4-store/runs.js';
import type { Table } from '../4-store/table.js';
import type { Target } from '../6-plan/loader.js';
import { Survey } from '../6-plan/scan/dependency-scan.js';

/** Finds stages' checkpoints for the commands that only read. It takes no lock and writes nothing. */
export class Lookup {
  readonly warnings: Diagnostic[] = [];
  private loading: Promise<Pipeline> | undefined;

  /** With `overrides`, a checkpoint made with those parameters is preferred to the latest. */
  constructor(
    readonly target: Target,
    private readonly overrides: Overrides = {},
  ) {}

  /** Throws where there is none, or where it is damaged. */
  async table(stage: string): Promise<Table> {
    const { store } = this.target;
    if (/[./\\]/.test(stage)) stageNamed(await this.pipeline(), stage);
    const matching = Object.keys(this.overrides).length > 0 ? await this.matching(stage) : undefined;
    const table = matching ?? (await this.latest(stage));
    const build = (): string =>
      commandLine('run', this.target, store, { overrides: this.overrides, selection: { to: [stage] } });
    if (!table) {
      if (!stageNamed(await this.pipeline(), stage).checkpoint)
        throw new Refusal(`${stage} has checkpoint: false, so nothing of it is stored`);
      throw new Refusal({ message: `${stage} has no checkpoint yet`, hint: `Build it: ${build()}` });
    }
    if (await store.damagedPart(table))
      throw new CairnError({
        message: `the checkpoint of ${stage} is missing or damaged`,
        hint: `Rebuild it: ${build()}`,
      });
    return table;
  }

  pipeline(): Promise<Pipeline> {
    this.loading ??=
      Object.keys(this.overrides).length > 0
        ? this.target.load(this.overrides)
        : lastFullRun(this.target.store).then((run) => this.target.loadStructureFor(run));
    return this.loading;
  }

  /** Pipeline files of one name share a folder in the store. */
  private async latest(stage: string): Promise<Table | undefined> {
    const { store, project, file } = this.target;
    const current = store.latestRecord(stage)?.current;
    const maker = current && (await readRun(store, current.runId))?.file;
    if (maker !== undefined && maker !== portablePath(project, file))
      this.warnings.push({
        message: `the latest checkpoint of ${stage} was made by ${maker}, another file of the same name`,
      });
    return store.table(stage, current);
  }

  private async matching(name: string): Promise<Table | undefined> {
    const pipeline = await this.pipeline();
    stageNamed(pipeline, name);
    const survey = new Survey(pipeline, this.target.store, { selected: [], held: [name], force: false });
    for (const stage of pipeline.stages.filter((each) => each.checkpoint && survey.roleOf(each) !== 'unselected')) {
      const { table, stale } = await survey.recall(stage);
      if (stage.name !== name || !table || stale === undefined) continue;
      this.warnings.push({
        message: `no checkpoint of ${name} is up to date for these parameters, so this is its latest: ${stale}`,
      });
      return undefined;
    }
    return survey.tableOf(name);
  }
}
