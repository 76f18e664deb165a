import { splitRef } from '../../3-pipeline/model/refs.js';
import {
  checkReads,
  graphOf,
  keyedParents,
  reachOf,
  stageNamed,
  stageOfRef,
  stagesByName,
} from '../../3-pipeline/model/structure.js';
import type { Stage } from '../../3-pipeline/model/types.js';
import { outputOf } from '../../4-store/outputs.js';
import { splitPart } from '../../4-store/split.js';
import type { Part } from '../../4-store/table.js';
import { type StageResult, type Task, tasksOf } from '../../6-plan/scan/tasks.js';
import { Relay } from '../build/relay.js';
import type { BuildListener, BuildResult } from '../build/request.js';
import { requestFor, type TaskRun } from './request.js';

/** A task that was started before its stage. */
interface Started {
  readonly result: Promise<BuildResult>;
  readonly relay: Relay;
}

/**
 * Sends a partition on to its next `each` stage while its siblings are still at work. That is a guess, since they may
 * yet change its key. The stage is scanned as ever once its parents are done, and takes over a task only if it has that key.
 */
export class Lookahead {
  private readonly started = new Map<string, Started>();
  private readonly fresh = new Map<string, Map<string, Part>>();
  private readonly tried = new Set<string>();
  private readonly finished = new Set<string>();
  private readonly begun = new Set<string>();
  private readonly stop = new AbortController();

  constructor(private readonly run: () => TaskRun) {}

  has(task: Task): boolean {
    return this.started.has(idOf(task));
  }

  /** The outcome of the task's first attempt, if that was made ahead. */
  takeOver(task: Task, listener: BuildListener): Promise<BuildResult> | undefined {
    const started = this.started.get(idOf(task));
    if (!started) return undefined;
    this.started.delete(idOf(task));
    started.relay.handOver(listener);
    return started.result;
  }

  /** This run has computed a partition. */
  partitionDone(stage: Stage, whole: Part): void {
    // Until those checks have passed, no partition may go on.
    if (stage.checks.some(({ perPartition, severity }) => !perPartition && severity === 'error') || stage.matrix)
      return;
    const parts = this.fresh.get(stage.name) ?? new Map<string, Part>();
    this.fresh.set(stage.name, parts);
    for (const part of splitPart(whole)) {
      if (part.partition === undefined) continue;
      parts.set(part.partition, part);
      for (const reader of this.readersOf(stage.name)) this.tryAhead(reader, part.partition);
    }
  }

  /** From here on the stage sees to its own tasks. */
  stageBegun({ name }: Stage): void {
    this.begun.add(name);
  }

  stageDone({ name }: Stage): void {
    this.finished.add(name);
    const { pipeline } = this.run();
    for (const reader of this.readersOf(name)) {
      const partitions = reader.each.flatMap((ref) => [
        ...(this.fresh.get(stageOfRef(pipeline, ref).name)?.keys() ?? []),
      ]);
      for (const partition of partitions) this.tryAhead(reader, partition);
    }
  }

  /** Stops the tasks that no stage took over. */
  async close(): Promise<void> {
    this.stop.abort();
    await Promise.allSettled([...this.started.values()].map(({ result }) => result));
  }

  private readersOf(name: string): Stage[] {
    const { pipeline, scan } = this.run();
    return graphOf(pipeline)
      .childrenOf(name)
      .map((child) => stageNamed(pipeline, child))
      .filter((stage) => stage.each.length > 0 && !stage.neededFor && scan.roleOf(stage) === 'selected');
  }

  private tryAhead(stage: Stage, partition: string): void {
    const { pipeline, scan } = this.run();
    const drivers = new Set(stage.each.map((ref) => stageOfRef(pipeline, ref).name));
    const wholes = [
      ...keyedParents(stage).filter((ref) => !stage.each.includes(ref)),
      ...stage.checks.flatMap((check) => checkReads(stage, check)),
    ];
    const isReady =
      reachOf(pipeline, wholes).stored.every((ref) => this.finished.has(stageOfRef(pipeline, ref).name)) &&
      [...drivers].every((name) => this.partOf(name, partition)) &&
      !stage.parents.every((name) => this.finished.has(name));
    if (!isReady || this.begun.has(stage.name) || this.tried.has(`${stage.name} ${partition}`)) return;
    this.tried.add(`${stage.name} ${partition}`);
    const resultOf = (ref: string): StageResult | undefined => {
      if (!stage.each.includes(ref)) return scan.resultOf(ref);
      const [name, output] = splitRef(stagesByName(pipeline), ref);
      const part = this.partOf(name, partition);
      return (
        part && { stage: name, parts: [{ ...part, checkpoint: part.checkpoint && outputOf(part.checkpoint, output) }] }
      );
    };
    // What goes wrong here goes wrong again in the stage's own turn, and is told then.
    tasksOf(stage, { ...scan.taskContext(), resultOf }, partition).then(
      ([task]) => task && this.start(task),
      () => {},
    );
  }

  private partOf(stage: string, partition: string): Partial<Part> | undefined {
    if (!this.finished.has(stage)) return this.fresh.get(stage)?.get(partition);
    return this.run()
      .scan.resultOf(stage)
      ?.parts.find((part) => part.partition === partition);
  }

  private start(task: Task): void {
    const run = this.run();
    const { stage, partition, values } = task;
    const isStopped =
      run.signal.aborted || this.stop.signal.aborted || (run.failed.size > 0 && !run.invocation.keepGoing);
    if (task.key === undefined || isStopped || this.begun.has(stage.name) || this.has(task)) return;
    const relay = new Relay(AbortSignal.any([run.signal, this.stop.signal]));
    const { key } = task;
    const result = run.queue.add(async () => {
      relay.signal.throwIfAborted();
      return run.executor.build(await requestFor(run, { ...task, key }), relay);
    });
    this.started.set(idOf(task), { result, relay });
    result.then(
      ({ checkpoint }) => this.partitionDone(stage, { partition, values, checkpoint }),
      () => {},
    );
  }
}

const idOf = ({ stage, partition, key }: Task): string => JSON.stringify([stage.name, partition, key]);
