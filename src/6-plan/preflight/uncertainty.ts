import { EngineError } from '../../2-engine/duckdb/error.js';
import { missingColumn } from '../../2-engine/duckdb/messages.js';
import { StageError } from '../../2-engine/stage-error.js';

/** The ways in which a table's true columns may differ from the ones that are being checked against. */
export interface Uncertainty {
  /** A type may be wider. */
  readonly types?: boolean;
  /** What looks like text may be anything. */
  readonly text?: boolean;
  /** There may be other columns. */
  readonly names?: boolean;
  /** Why reading the sources whole would not settle it. */
  readonly lasting?: string;
}

export function mergeUncertainties(uncertainties: readonly Uncertainty[]): Uncertainty {
  return {
    types: uncertainties.some((uncertainty) => uncertainty.types),
    text: uncertainties.some((uncertainty) => uncertainty.text),
    names: uncertainties.some((uncertainty) => uncertainty.names),
    lasting: uncertainties.find((uncertainty) => uncertainty.lasting !== undefined)?.lasting,
  };
}

const ABOUT_NAMES = /^Referenced table|Could not find key|No matching columns found/;
const ABOUT_NO_TYPE = /must appear in the GROUP BY|^Ambiguous reference|does not exist!/;

/** Whether an error would also be there with the true columns. */
export function isCertain(error: unknown, uncertainty: Uncertainty): boolean {
  if (error instanceof StageError) {
    const { columnType } = error.details;
    if (columnType === null) return !uncertainty.names;
    // Nothing is wider than text.
    if (columnType === 'VARCHAR') return !uncertainty.text;
  } else if (error instanceof EngineError) {
    if (missingColumn(error) !== undefined || ABOUT_NAMES.test(error.message)) return !uncertainty.names;
    if (error.type === 'Parser' || ABOUT_NO_TYPE.test(error.message)) return true;
  }
  return !uncertainty.types && !uncertainty.text && !uncertainty.names;
}
