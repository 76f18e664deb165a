import { CairnError, type Diagnostic, Refusal } from '../1-base/errors.js';
import { portablePath } from '../1-base/paths.js';
import { commandLine } from '../3-pipeline/invocation.js';
import { stageNamed } from '../3-pipeline/model/structure.js';
import type { Overrides, Pipeline } from '../3-pipeline/model/types.js';
import { lastFullRun, readRun } from '../4-store/runs.js';
import type { Table } from '../4-store/table.js';
import type { PipelineLoader } from '../6-plan/loader.js';
import { DependencyScan } from '../6-plan/scan/dependency-scan.js';

/** Finds stages' checkpoints for the commands that only read. It takes no lock and writes nothing. */
export class CheckpointReader {
  readonly warnings: Diagnostic[] = [];
  private loading: Promise<Pipeline> | undefined;

  /** With `overrides`, a checkpoint made with those parameters is preferred to the latest. */
  constructor(
    readonly loader: PipelineLoader,
    private readonly overrides: Overrides = {},
  ) {}

  /** Throws where there is none, or where it is damaged. */
  async table(stage: string): Promise<Table> {
    const { store } = this.loader;
    if (/[./\\]/.test(stage)) stageNamed(await this.pipeline(), stage);
    const matching = Object.keys(this.overrides).length > 0 ? await this.matching(stage) : undefined;
    const table = matching ?? (await this.latest(stage));
    const build = (): string =>
      commandLine('run', this.loader, store, { overrides: this.overrides, selection: { to: [stage] } });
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
        ? this.loader.load(this.overrides)
        : lastFullRun(this.loader.store).then((run) => this.loader.loadStructureFor(run));
    return this.loading;
  }

  /** Pipeline files of one name share a folder in the store. */
  private async latest(stage: string): Promise<Table | undefined> {
    const { store, project, file } = this.loader;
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
    const scan = new DependencyScan(pipeline, this.loader.store, { selected: [], held: [name], force: false });
    for (const stage of pipeline.stages.filter((each) => each.checkpoint && scan.roleOf(each) !== 'unselected')) {
      const { table, stale } = await scan.hold(stage);
      if (stage.name !== name || !table || stale === undefined) continue;
      this.warnings.push({
        message: `no checkpoint of ${name} is up to date for these parameters, so this is its latest: ${stale}`,
      });
      return undefined;
    }
    return scan.tableOf(name);
  }
}
