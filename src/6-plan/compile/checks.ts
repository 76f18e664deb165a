import { extname } from 'node:path';
import { asList, type CompileContext, type Draft } from '../../3-pipeline/parse/context.js';
import type { CheckEntry } from '../../3-pipeline/parse/schema.js';
import { orList } from '../../3-pipeline/parse/schema-faults.js';
import { piecesOf } from '../../3-pipeline/parse/substitute.js';
import type { Check, CheckRule, Export, ExportFormat, YamlPath } from '../../3-pipeline/types.js';

const RULES = ['not_null', 'unique', 'min_rows', 'sql'] as const;
const FORMATS: Readonly<Record<string, ExportFormat>> = {
  '.csv': 'csv',
  '.tsv': 'tsv',
  '.jsonl': 'jsonl',
  '.ndjson': 'jsonl',
  '.json': 'json',
  '.parquet': 'parquet',
};

export function checksOf({ entry, path }: Draft, context: CompileContext): Check[] {
  return (entry.checks ?? []).flatMap((check, index): Check[] => {
    const at = [...path, 'checks', index];
    const [type, second] = RULES.filter((key) => check[key] !== undefined);
    if (type === undefined || second !== undefined) {
      context.faults.atKey(second ? [...at, second] : at, `a check has exactly one of ${RULES.join(', ')}`);
      return [];
    }
    const rule = ruleOf(type, check, [...at, type], context);
    const subject =
      rule.type === 'sql' ? `check ${index + 1}` : rule.type === 'min_rows' ? rule.rows : rule.columns.join(', ');
    const perPartition = check.per_partition ?? type === 'not_null';
    return [
      {
        name: check.name ?? `${type} ${subject}`,
        rule,
        severity: check.severity ?? 'error',
        perPartition,
        at: [...at, type],
      },
    ];
  });
}

function ruleOf(
  type: CheckRule['type'],
  check: CheckEntry,
  at: YamlPath,
  { queries, substitute, faults }: CompileContext,
): CheckRule {
  if (type === 'sql') return { type, query: queries.at(at) };
  if (type === 'min_rows') {
    const rows = substitute.value(check.min_rows, at);
    if (typeof rows !== 'number' || !Number.isInteger(rows)) faults.atValue(at, '"min_rows" must be a whole number');
    return { type, rows: Number(rows) };
  }
  const columns = [substitute.value(check[type], at)].flat(2).map(String);
  if (columns.length === 0) faults.atValue(at, `"${type}" can't be empty`);
  return { type, columns };
}

export function exportsOf({ entry, path }: Draft, { faults, substitute, structureOnly }: CompileContext): Export[] {
  if (structureOnly) return [];
  return asList(entry.export).flatMap((item, index): Export[] => {
    const at = Array.isArray(entry.export) ? [...path, 'export', index] : [...path, 'export'];
    const written = typeof item === 'string' ? item : item.path;
    for (const piece of piecesOf(written)) {
      const param = typeof piece === 'string' ? undefined : substitute.params.get(piece.name);
      if (typeof piece === 'string' || param?.type === 'path' || !/[/\\]|^\.+$/.test(String(param?.value))) continue;
      faults.atValue(
        at,
        `parameter "${piece.name}" would move this export to another folder`,
        'Only a parameter with `type: path` may do that.',
      );
    }
    const [target = ''] = substitute.paths(written, at);
    const format = FORMATS[extname(target).toLowerCase()];
    if (!format) faults.atValue(at, `an export's name must end in ${orList(Object.keys(FORMATS))}`);
    const escapeFormulas = typeof item === 'string' || (item.escape_formulas ?? true);
    return format ? [{ path: target, format, escapeFormulas, at }] : [];
  });
}
