import { statSync } from 'node:fs';
import { digestOfJson, shortDigest } from '../../1-base/digest.js';
import { CairnError } from '../../1-base/errors.js';
import { isLocked } from '../../1-base/system/lock.js';
import { type Html, html } from '../../1-base/text/html.js';
import { shorten } from '../../1-base/text/printable.js';
import type { LazyEngine } from '../../2-engine/duckdb/lazy-engine.js';
import { argumentsOf } from '../../3-pipeline/invocation.js';
import { TIME_ID } from '../../4-store/layout.js';
import { type RunRecord, readRun, readRuns, runIds, runPaths } from '../../4-store/runs.js';
import type { PipelineLoader } from '../../6-plan/loader.js';
import { Contents } from './contents.js';
import { modelOf } from './model.js';
import { documentOf, reportOf } from './page.js';
import { badge, complaint, timeOf } from './parts.js';

const RUNS_LISTED = 30;
/** Overlapping runs may end in any order, so more than the newest is watched. */
const RUNS_WATCHED = 5;

const linkTo = (pipeline: string, runId?: string): string =>
  `/pipelines/${encodeURIComponent(pipeline)}${runId === undefined ? '' : `?run=${runId}`}`;

/** The pages that `cairn ui` serves. It only reads. */
export class Site {
  private readonly contents: Contents;

  constructor(
    /** Asked for each page, so that a new pipeline shows up. */
    private readonly loaders: () => Promise<PipelineLoader[]>,
    engine: LazyEngine,
  ) {
    this.contents = new Contents(engine);
  }

  /** Changes whenever a page would. */
  async stamp(): Promise<string> {
    const changed = (path: string): unknown => statSync(path, { throwIfNoEntry: false })?.ctimeMs;
    const seen: unknown[] = [];
    for (const { file, store } of await this.loaders()) {
      seen.push(file, changed(file));
      for (const runId of runIds(store).slice(0, RUNS_WATCHED)) {
        const { record, log, lock } = runPaths(store, runId);
        // While a run is live, its clock ticks.
        seen.push(runId, changed(record), changed(log), (await isLocked(lock)) && Math.floor(Date.now() / 1000));
      }
    }
    return shortDigest(digestOfJson(seen));
  }

  /** A pipeline's page; with no name, that of the one that ran last. Undefined where there is no such pipeline or run. */
  async page(name: string | undefined, runId: string | undefined): Promise<string | undefined> {
    const stamp = await this.stamp();
    const loaders = await this.loaders();
    const lastRuns = new Map<PipelineLoader, RunRecord | undefined>();
    for (const each of loaders) lastRuns.set(each, (await readRuns(each.store, 1))[0]);
    const newest = (each: PipelineLoader): string => lastRuns.get(each)?.runId ?? '';
    const loader =
      name === undefined
        ? loaders.toSorted((a, b) => newest(b).localeCompare(newest(a)))[0]
        : loaders.find((each) => each.name === name);
    if (!loader) return undefined;
    const run =
      runId === undefined ? lastRuns.get(loader) : TIME_ID.test(runId) ? await readRun(loader.store, runId) : undefined;
    if (runId !== undefined && !run) return undefined;

    const main = await loader.loadStructureFor(run).then(
      async (pipeline) => reportOf(await modelOf(pipeline, loader.store, run, this.contents)),
      (error: unknown) => {
        if (!(error instanceof CairnError)) throw error;
        return html`<header id="invalid" data-live><h1>${loader.name}</h1>${error.diagnostics.map((each) => complaint('error', each))}</header>`;
      },
    );
    return documentOf({
      title: loader.name,
      main,
      stamp,
      navigation: navigation(lastRuns, loader, await readRuns(loader.store, RUNS_LISTED), run),
    });
  }
}

function navigation(
  lastRuns: ReadonlyMap<PipelineLoader, RunRecord | undefined>,
  current: PipelineLoader,
  runs: readonly RunRecord[],
  shown: RunRecord | undefined,
): Html {
  const pipelines = [...lastRuns].map(
    ([loader, run]) =>
      html`<li><a id="go-${loader.name}" href="${linkTo(loader.name)}" ${loader === current && html`aria-current="page"`}><span>${loader.name}</span>${badge(run?.status ?? 'new')}</a></li>`,
  );
  const history = runs.map(
    ({
      runId,
      startedAt,
      status,
      invocation,
    }) => html`<li><a id="go-${runId}" href="${linkTo(current.name, runId)}" ${runId === shown?.runId && html`aria-current="true"`}>
      <span>${timeOf(startedAt)}<small>${shorten(argumentsOf(invocation).join(' '), 60)}</small></span>${badge(status)}</a></li>`,
  );
  return html`<nav id="navigation" data-live aria-label="Pipelines and runs"><p class="brand">Cairn</p><h2>Pipelines</h2><ul>${pipelines}</ul>
    <h2>Runs of ${current.name}</h2>${history.length > 0 ? html`<ul>${history}</ul>` : html`<p class="note">None yet.</p>`}</nav>`;
}
