import type { Row } from './cells.js';

/** An amount's value with a decimal point, and with a decimal comma. */
export function amountsOf(cell: string): [number, number] | undefined {
  const [, digits] =
    /^[(+\-−\p{Sc}\s]*([\d.,][\d.,'’\s]*(?:e[+-]?\d+)?)[\p{Sc}%)\s-]*$/iu.exec(cell.slice(0, 50)) ?? [];
  if (digits === undefined || !/\d/.test(digits)) return undefined;
  const sign = /^[^\d]*[(\-−]|-\s*$/.test(cell) ? -1 : 1;
  return [
    sign * Number(digits.replace(/[,'’\s]/g, '')),
    sign * Number(digits.replace(/[.'’\s]/g, '').replace(',', '.')),
  ];
}

interface Sum {
  readonly totals: [number, number];
  /** How many values weren't zero. */
  terms: number;
  hasNegatives: boolean;
  /** The greatest value, read with a decimal point. */
  most: number;
}

/** The sums of the columns in which `wanted` rows have amounts. */
export class Sums {
  private readonly sums = new Map<number, Sum>();

  constructor(wanted: readonly Row[]) {
    for (const { fields } of wanted) {
      for (const [at, cell] of fields.entries())
        if (amountsOf(cell)) this.sums.set(at, { totals: [0, 0], terms: 0, hasNegatives: false, most: 0 });
    }
  }

  add(fields: readonly string[]): void {
    for (const [at, sum] of this.sums) {
      const amounts = amountsOf(fields[at] ?? '');
      if (!amounts) continue;
      sum.totals[0] += amounts[0];
      sum.totals[1] += amounts[1];
      if (amounts[0] !== 0) sum.terms++;
      if (amounts[0] > sum.most) sum.most = amounts[0];
      if (amounts[0] < 0) sum.hasNegatives = true;
    }
  }

  /** The sums of the rows that were added after `earlier` was taken; without it, a copy. */
  since(earlier?: Sums): Sums {
    const rest = new Sums([]);
    for (const [at, sum] of this.sums) {
      const { totals: [point, comma] = [0, 0], terms = 0 } = earlier?.sums.get(at) ?? {};
      rest.sums.set(at, { ...sum, totals: [sum.totals[0] - point, sum.totals[1] - comma], terms: sum.terms - terms });
    }
    return rest;
  }

  /** How each amount of a row that isn't zero compares with its column's sum. */
  compare(row: Row): Comparison[] {
    return [...this.sums].flatMap(([at, { totals, terms, hasNegatives, most }]) => {
      const cell = row.fields[at] ?? '';
      const amounts = amountsOf(cell);
      if (!amounts || amounts[0] === 0) return [];
      const ratios = amounts.map((amount, way) => amount / (totals[way] ?? 0)).filter((ratio) => !Number.isNaN(ratio));
      const digits = cell.replace(/\D/g, '').replace(/^0+/, '').length;
      // Each term may have been rounded in its last digit, but small whole numbers must add up exactly.
      const slack = digits < 3 ? 1e-9 : Math.min(0.002, Math.max(1e-9, terms / Number(cell.replace(/\D/g, ''))));
      const within = (margin: number, aim = 1): boolean => ratios.some((ratio) => Math.abs(ratio - aim) <= margin);
      // Rates don't add up, though shares may.
      if (cell.includes('%') && !within(0.02)) return [];
      const near = within(0.02) || (terms > 3 && within(slack, 0.5));
      const possible = hasNegatives || ratios.some((ratio) => ratio > 0.49 || ratio < 0);
      return [
        {
          equal: within(slack),
          exact: within(1e-9),
          ordinary: !hasNegatives && amounts[0] <= most,
          towering: !hasNegatives && (terms > 4 ? amounts[0] > most * 1.5 : terms > 2 && amounts[0] > totals[0]),
          near,
          // A column of one value is its own mean.
          mean: terms > 2 && amounts[0] < most && within(0.005 / terms, 1 / terms),
          possible,
          mixed: hasNegatives,
          beyond: ratios.some((ratio) => ratio > 0.98),
          terms,
          digits,
        },
      ];
    });
  }
}

export interface Comparison {
  /** The sum, but for rounding. */
  readonly equal: boolean;
  readonly exact: boolean;
  /** No greater than some single value. */
  readonly ordinary: boolean;
  /** Far greater than each of several values, as the total of nested groups is, or more than a few together. */
  readonly towering: boolean;
  /** Nearly the sum, or half of it, as a total is among subtotals. */
  readonly near: boolean;
  /** The mean, but for rounding. */
  readonly mean: boolean;
  /** At least about the sum. */
  readonly beyond: boolean;
  /** More rows could yet make it the sum. */
  readonly possible: boolean;
  /** The column has values below zero. */
  readonly mixed: boolean;
  readonly terms: number;
  readonly digits: number;
}
