import { EngineError } from '../../2-engine/duckdb/error.js';
import { StageError } from '../../2-engine/stage-error.js';
import { missingColumn } from '../../3-pipeline/explain.js';

/** The ways in which a table's true columns may differ from the ones that are being checked against. */
export interface Doubt {
  /** A type may be wider. */
  readonly types?: boolean;
  /** What looks like text may be anything. */
  readonly text?: boolean;
  /** There may be other columns. */
  readonly names?: boolean;
  /** Why reading the sources whole would not settle it. */
  readonly lasting?: string;
}

export function mergeDoubts(doubts: readonly Doubt[]): Doubt {
  return {
    types: doubts.some((doubt) => doubt.types),
    text: doubts.some((doubt) => doubt.text),
    names: doubts.some((doubt) => doubt.names),
    lasting: doubts.find((doubt) => doubt.lasting !== undefined)?.lasting,
  };
}

const ABOUT_NAMES = /^Referenced table|Could not find key|No matching columns found/;
const ABOUT_NO_TYPE = /must appear in the GROUP BY|^Ambiguous reference|does not exist!/;

/** Whether an error would also be there with the true columns. */
export function isCertain(error: unknown, doubt: Doubt): boolean {
  if (error instanceof StageError) {
    const { columnType } = error.details;
    if (columnType === null) return !doubt.names;
    // Nothing is wider than text.
    if (columnType === 'VARCHAR') return !doubt.text;
  } else if (error instanceof EngineError) {
    if (missingColumn(error) !== undefined || ABOUT_NAMES.test(error.message)) return !doubt.names;
    if (error.type === 'Parser' || ABOUT_NO_TYPE.test(error.message)) return true;
  }
  return !doubt.types && !doubt.text && !doubt.names;
}
