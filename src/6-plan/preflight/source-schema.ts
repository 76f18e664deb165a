import type { SourceFile } from '../../1-base/system/listing.js';
import type { Stage } from '../../3-pipeline/model/types.js';
import type { PartColumns } from '../../4-store/sql/combine.js';
import type { PlannedTask } from '../scan/decide.js';
import { declare, type PreflightContext } from './declare.js';
import { distinctVariants, PARTITIONS_TRIED, type StageSchema } from './schemas.js';
import { mergeUncertainties, type Uncertainty } from './uncertainty.js';

const FILES_GLANCED_AT = 16;

function withNewNames({ partition, columns }: PartColumns, more: PartColumns['columns']): PartColumns {
  const known = new Set(columns.map(({ name }) => name.toLowerCase()));
  return { partition, columns: [...columns, ...more.filter(({ name }) => !known.has(name.toLowerCase()))] };
}

/**
 * The columns of a stage that reads each file as a partition. Its files settle one another, so they are asked
 * together. It throws only if no file can be read, alone or with the others.
 */
export async function sourceSchema(
  context: PreflightContext,
  stage: Stage,
  tasks: readonly PlannedTask[],
): Promise<StageSchema | undefined> {
  const { exact, everyFile } = context;
  const all = tasks.flatMap(({ task }) => task.files);
  const pending = tasks.flatMap(({ task, checkpoint }) => (checkpoint ? [] : task.files));
  let variants: PartColumns[] = tasks.flatMap(({ task: { partition }, checkpoint }) =>
    checkpoint ? [{ partition, columns: checkpoint.record.columns }] : [],
  );
  const uncertainties: Uncertainty[] = [];
  const unseen = new Set(pending);
  let fault: unknown;

  /** With `namesOnly`, the last variant gains the columns that it lacks: types guessed apart may clash for nothing. */
  async function ask(files: readonly SourceFile[], namesOnly = false): Promise<boolean> {
    try {
      const declared = await declare(context, stage, () => '', files);
      if (!declared) return false;
      if (files.length === all.length) variants = [];
      else uncertainties.push({ types: true, text: true });
      const columns = 'guessed' in declared ? declared.guessed : declared;
      const last = namesOnly ? variants.pop() : undefined;
      variants.push(last ? withNewNames(last, columns) : { partition: files[0]?.name, columns });
      if ('guessed' in declared)
        uncertainties.push({ types: true, text: declared.someEmpty, names: declared.maybeMore });
      for (const file of files) unseen.delete(file);
      return true;
    } catch (error) {
      fault = error;
      return false;
    }
  }

  if (all.length === 0) return undefined;
  const together = exact ? all : pending.slice(0, FILES_GLANCED_AT);
  if (!(await ask(together))) {
    const firstFault = fault;
    const alone = together.length === 1 ? [] : exact ? pending : pending.slice(0, PARTITIONS_TRIED);
    for (const file of alone) await ask([file]);
    fault = firstFault;
    if (variants.length === 0 && together.length < all.length) await ask(all);
  }
  if (variants.length === 0) {
    if (fault !== undefined) throw fault;
    return undefined;
  }
  const rest = everyFile && !exact ? pending.slice(FILES_GLANCED_AT).filter((file) => unseen.has(file)) : [];
  for (let at = 0; at < rest.length; at += FILES_GLANCED_AT) await ask(rest.slice(at, at + FILES_GLANCED_AT), true);
  if (unseen.size > 0) uncertainties.push({ types: true, text: true, names: true });
  const uncertainty = mergeUncertainties(uncertainties);
  return { variants: distinctVariants(variants), partitioned: true, uncertainty, stored: false };
}
