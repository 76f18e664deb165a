import { graphOf, isRemote } from '../3-pipeline/model/structure.js';
import type { Emit } from '../4-store/events.js';
import type { PipelineLoader } from '../6-plan/loader.js';
import { requireNoFaults } from '../6-plan/plan.js';
import { planWithTrace, type TracedPlan } from './noop/detect.js';
import type { RunScope } from './schedule/run-state.js';
import { begin } from './start.js';

/**
 * A run's plan, once its remote files and the checkpoints that it needs are fetched. `holdStore` is called before either
 * is written, to keep gc away.
 */
export async function planAndFetch(
  loader: PipelineLoader,
  scope: RunScope,
  emit: Emit,
  holdStore: () => Promise<void>,
): Promise<{ scope: RunScope; plan: TracedPlan }> {
  const { pipeline, sources, remote, signal } = scope;
  let plan = await planWithTrace(scope);
  const remoteStages = pipeline.stages.filter(isRemote).filter((stage) => plan.scan.roleOf(stage) === 'selected');
  if (remoteStages.length > 0 || (remote && !plan.noop)) {
    requireNoFaults(plan.faults);
    await begin(loader, graphOf(pipeline).order, holdStore);
  }
  if (sources && remoteStages.length > 0) {
    const { fetchEarly } = await import('./fetch/early.js');
    await fetchEarly(sources, pipeline, remoteStages, signal, remote !== undefined);
    plan = await planWithTrace(scope);
  }
  if (!remote || plan.noop) return { scope, plan };
  const { downloadNeeded } = await import('./fetch/downloads.js');
  const fetched = await downloadNeeded(scope, remote, plan, () => planWithTrace(scope), emit);
  return { scope: { ...scope, downloaded: fetched.downloaded }, plan: fetched.plan };
}
