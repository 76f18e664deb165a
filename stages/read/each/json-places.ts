import type { PlaceGuidance } from '../guidance.js';
import type { Settled, Shape } from '../json/shape.js';
import { rulingFor } from '../values/summary.js';

interface Settlings {
  readonly alone: Settled;
  readonly together: Settled;
}

/** What a file must be told of one place in its records, given that place in all the files. */
export function placeGuidance(
  own: Shape,
  whole: Shape,
  settlings: Settlings,
  nested = false,
): PlaceGuidance | undefined {
  const { alone, together } = settlings;
  if (own.items && whole.items) {
    const items = placeGuidance(own.items, whole.items, settlings, true);
    return items && { items };
  }
  if (own.fields?.size && whole.fields) {
    const [names, commonNames] = [own.fieldNames(), whole.fieldNames()];
    const fields = [...own.fields].flatMap(([key, field]): [string, PlaceGuidance][] => {
      const inner = placeGuidance(field, whole.fields?.get(key) ?? field, settlings, true);
      const name = commonNames.get(key);
      const guidance = name === names.get(key) ? inner : { ...inner, name };
      return guidance ? [[key, guidance]] : [];
    });
    return fields.length > 0 ? { fields } : undefined;
  }
  const [column, common] = [alone.get(own.tally), together.get(whole.tally)];
  if (column && common && own.tally.hasValues) {
    const ruling = rulingFor({ tally: own.tally, column }, { tally: whole.tally, column: common }, nested);
    return ruling && { ruling };
  }
  const { type } = whole.compile(together);
  // A column of nothing but nulls combines with any type.
  const combines = own.declared !== undefined || (!nested && own.isVoid);
  return combines || type === own.compile(alone).type ? undefined : { ruling: { type } };
}
