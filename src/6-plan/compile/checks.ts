import type { Check, CheckRule, YamlPath } from '../../3-pipeline/model/types.js';
import type { CompileContext } from '../../3-pipeline/parse/context.js';
import type { CheckEntry, StageDraft } from '../../3-pipeline/parse/schema.js';
import { chooseOutput } from './outputs.js';

const RULES = ['not_null', 'unique', 'min_rows', 'sql'] as const;

export function checksOf(draft: StageDraft, context: CompileContext): Check[] {
  const { entry, path } = draft;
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
    const output =
      type === 'sql' && check.output === undefined
        ? undefined
        : chooseOutput(draft, check.output, at, context, 'table');
    const perPartition = check.per_partition ?? type === 'not_null';
    return [
      {
        name: check.name ?? `${type} ${subject}${output === undefined ? '' : ` in ${output}`}`,
        rule,
        output,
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
