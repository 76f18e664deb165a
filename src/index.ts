export { CairnError, type Diagnostic, type Location, Refusal } from './1-base/errors.js';
export { formatDiagnostic } from './1-base/text/diagnostic.js';
export * from './2-engine/stage-api/index.js';
export type { RunEvent, RunResult, RunStatus, StageReport, StageStatus } from './4-store/events.js';
export type { CheckResult } from './6-plan/data-checks/memo.js';
export type { Plan, PlannedStage } from './6-plan/plan.js';
export type { CheckReport } from './6-plan/preflight/index.js';
export {
  type LoadOptions,
  load,
  type PlanOptions,
  type ResumeOptions,
  type RunOptions,
  type Workflow,
} from './9-api/library.js';
