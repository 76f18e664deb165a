import { has, plainValue, type Reading, Trait, type Value, type ValueStats } from './reading.js';

export type DecimalMark = '.' | ',';

/** Programs print a double with up to 17 digits, or 19 in NumPy's exponent form. */
const DOUBLE_DIGITS = 17;
const EXPONENT_FORM_DIGITS = 19;
/** With more digits than this before the mark, even the cents of an amount could be lost. */
const SAFE_WHOLE_DIGITS = 13;
const SAFE_INTEGER_DIGITS = 15;
const BIGINT_DIGITS = 19;
const DECIMAL_DIGITS = 38;
const NEAR_ITEMS = 10;

const SMALL_INTEGER = /^-?(?:0|[1-9]\d{0,14})$/;
const HUNDREDS = /^-?(?!9+$)\d{2,3}$/;
/** Negative amounts as ledgers write them. With no mark, (1) or 5- is more likely a footnote or a grade. */
const ACCOUNTING = /^(?=.*\d[.,]\d)(?:\((.{3,40})\)|(.{3,40})-)$/;
const LIST = /^\d+(?:,(?:0|[1-9]\d*))+$/;
const INFINITY = /^([+-]?)inf(?:inity)?$/i;

function syntax(mark: DecimalMark): RegExp {
  const group = `[${mark === '.' ? ',' : '.'} '’\u00a0\u202f\u2009]`;
  const indian = mark === '.' ? String.raw`|[1-9]\d?(?:,\d\d)+,\d{3}` : '';
  const whole = String.raw`\d*|[1-9]\d{0,2}(${group})\d{3}(?:\3\d{3})*${indian}`;
  return new RegExp(String.raw`^([+\-−]?)(${whole})(?:[${mark}](\d*))?(?:[eE]([+-]?\d{1,3}))?$`);
}

/**
 * Reads numbers with the given decimal mark. Unless the column is `known` to hold numbers, it turns down what is
 * more likely a code: `00501`, `+4791234567`, `12E345`, an id past 64 bits.
 */
export function numberReading(mark: DecimalMark, known = false, mostWhole = BIGINT_DIGITS): Reading {
  const pattern = syntax(mark);
  return {
    family: 'number',
    convention: mark,
    read(text) {
      if (SMALL_INTEGER.test(text)) {
        const traits = Trait.Sure | Trait.Integer | (HUNDREDS.test(text) ? Trait.Hundreds : 0);
        return { text, traits, whole: text.length - (text[0] === '-' ? 1 : 0), scale: 0 };
      }
      const match = text.length < 400 ? pattern.exec(text) : null;
      if (match) return readNumber(match, known);
      const [, bracketed, trailing] = ACCOUNTING.exec(text) ?? [];
      const negated = (bracketed ?? trailing) && pattern.exec(`−${bracketed ?? trailing}`);
      if (negated) return readNumber(negated, known);
      const infinite = INFINITY.exec(text);
      return infinite ? plainValue(infinite[1] === '-' ? '-inf' : 'inf', Trait.Fraction | Trait.Exponent) : undefined;
    },
    familiar: (seen, rivals) => familiarNumbers(mark, seen, rivals, mostWhole),
  };
}

function readNumber(match: RegExpExecArray, known: boolean): Value | undefined {
  const [written, sign, grouped = '', separator, fraction, exponent] = match;
  const whole = grouped.length > 4 ? grouped.replace(/\D/g, '') : grouped;
  if (whole === '' && !fraction) return undefined;
  const isInteger = fraction === undefined && exponent === undefined;
  const bareExponent = fraction === undefined && exponent !== undefined && !/^[+-]/.test(exponent);
  const padded = whole.length > 1 && whole[0] === '0';
  if (!known && (padded || (bareExponent && whole.length > 1) || (sign === '+' && isInteger && whole.length > 6))) {
    return undefined;
  }
  const tail = (fraction === undefined ? '' : `.${fraction}`) + (exponent === undefined ? '' : `e${exponent}`);
  const text = (sign === '-' || sign === '−' ? '-' : '') + whole + tail;
  const phoneOrAddress = separator === ' ' || (separator === '.' && whole.length > 9);
  const doubtful = fraction === '' || bareExponent || (isInteger && (sign === '+' || phoneOrAddress));
  let traits = doubtful && !known ? 0 : Trait.Sure;
  if (text !== written && text !== written.toLowerCase()) traits |= Trait.Respelled;
  if (text !== written.toLowerCase().replace(',', '.') || whole !== grouped) traits |= Trait.Reworked;
  if (whole !== grouped) traits |= /^\d{3}/.test(grouped) ? Trait.Grouped : Trait.Grouped | Trait.ShortLead;
  if (written.includes(',') && !LIST.test(written)) traits |= Trait.NoList;
  if (separator === ',') traits |= listTraits(grouped);
  if (isInteger) {
    if (whole.length >= BIGINT_DIGITS && BigInt.asIntN(64, BigInt(text)) !== BigInt(text)) {
      if (!known) return undefined;
      traits |= Trait.Precise;
    }
    traits |= Number.isSafeInteger(Number(text)) ? Trait.Integer : Trait.Integer | Trait.Big;
  } else {
    traits |= exponent === undefined ? Trait.Fraction : Trait.Fraction | Trait.Exponent;
    if (!fitsDouble(text, whole, fraction ?? '', exponent)) traits |= Trait.Precise;
  }
  return { text, traits, whole: whole.length, scale: exponent === undefined ? (fraction?.length ?? 0) : 0 };
}

/** An amount's groups are as good as random, so they are seldom near one another, both round, or three in order. */
function listTraits(grouped: string): number {
  if (grouped.length < '100,100'.length) return 0;
  const all = grouped.split(',').map(Number);
  const groups = all.filter((group) => group >= 100);
  const runs = groups.some((group, at) => {
    const [next = Number.NaN, third = 0] = [groups[at + 1], groups[at + 2]];
    const rises = group < next && ((group % 10 === 0 && next % 10 === 0) || next < third);
    return rises || Math.abs(next - group) <= NEAR_ITEMS;
  });
  const sorted = all.every((group, at) => group > (all[at - 1] ?? 0));
  return (
    (runs ? Trait.ListLike : 0) | (sorted ? (all.length > 2 && groups.length > 1 ? Trait.Rising : 0) : Trait.Unsorted)
  );
}

function fitsDouble(text: string, whole: string, fraction: string, exponent: string | undefined): boolean {
  if (exponent === undefined && whole.length + fraction.length <= SAFE_INTEGER_DIGITS) return true;
  const digits = (whole + fraction).replace(/^0+/, '').replace(/0+$/, '');
  if (digits === '') return true;
  const size = Math.abs(Number(text));
  if (size === 0 || size === Infinity) return false;
  const most = exponent === undefined ? DOUBLE_DIGITS : EXPONENT_FORM_DIGITS;
  if (digits.length <= most && whole.length <= SAFE_WHOLE_DIGITS) return true;
  // Any longer spelling is a double's only if the double prints as just those digits.
  const spellings = [size.toExponential(), size.toExponential(Math.min(digits.length - 1, 100))];
  return spellings.some((spelling) => spelling.replace(/\.|e.*/g, '') === digits);
}

function familiarNumbers(mark: DecimalMark, seen: ValueStats, rivals: boolean, mostWhole: number): string[] {
  if (!has(seen, Trait.Sure) || mostWhole < 1) return [];
  const upTo = (digits: number): string => String.raw`[1-9]\d{0,${Math.min(digits, mostWhole) - 1}}`;
  const patterns: string[] = [];
  // The first of the hundreds is news, should 1.470 stand beside it.
  const integers = (digits: number): string =>
    rivals && !has(seen, Trait.Hundreds) && mostWhole > 3
      ? String.raw`\d|999?|[1-9]\d{3,${Math.min(digits, mostWhole) - 1}}`
      : `0|${upTo(digits)}`;
  if (has(seen, Trait.Big) && mostWhole >= BIGINT_DIGITS) patterns.push(String.raw`${integers(18)}|[1-8]\d{18}`);
  else if (has(seen, Trait.Integer)) patterns.push(integers(SAFE_INTEGER_DIGITS));
  const point = `[${mark}]`;
  if (rivals) {
    // Both readings stand only while every fraction looks like 12.345.
    if (seen.scale === 3 && mark === '.') patterns.push(String.raw`${upTo(3)}\.\d{3}`);
  } else if (mark === '.' || has(seen, Trait.Respelled)) {
    const decimals = String.raw`\d{1,${seen.scale}}`;
    if (seen.scale > DOUBLE_DIGITS - 7) {
      const small = String.raw`0?${point}(?!0*[1-9]\d{17})`;
      patterns.push(String.raw`(?:${small}|(?![\d${mark}]{19})${upTo(SAFE_WHOLE_DIGITS)}${point})${decimals}`);
    } else if (seen.scale > 0) {
      patterns.push(`(?:0|${upTo(Math.min(SAFE_WHOLE_DIGITS, DOUBLE_DIGITS - seen.scale))})?${point}${decimals}`);
    }
    if (has(seen, Trait.Exponent) && mostWhole >= BIGINT_DIGITS) {
      patterns.push(String.raw`\d(?:${point}\d{1,18}[eE][+-]?|[eE][+-])\d\d?`);
    }
  }
  const sign = mark === '.' && !has(seen, Trait.NegativeZero) ? '(?:-(?=[1-9]|0?[.]0{0,20}[1-9]))?' : '-?';
  return patterns.length === 0 ? [] : [`${sign}(?:${patterns.join('|')})`];
}

/** The type that holds every number seen with no digit lost, if there is one. */
export function numberType(seen: ValueStats): string | undefined {
  if (!has(seen, Trait.Fraction)) return has(seen, Trait.Precise) ? undefined : 'BIGINT';
  if (!has(seen, Trait.Big | Trait.Precise)) return 'DOUBLE';
  // Familiar values aren't measured, so allow for the longest that they can be.
  const whole = Math.max(seen.whole, has(seen, Trait.Big) ? BIGINT_DIGITS : SAFE_INTEGER_DIGITS);
  if (has(seen, Trait.Exponent) || whole + seen.scale > DECIMAL_DIGITS) return undefined;
  return `DECIMAL(${DECIMAL_DIGITS},${seen.scale})`;
}

/** A number times 10^scale, if that is a whole number. */
export function scaledInteger(text: string, scale: number): bigint | undefined {
  const [, sign, whole, fraction = '', exponent = '0'] = /^(-?)(\d*)(?:\.(\d*))?(?:e(.+))?$/.exec(text) ?? [];
  if (whole === undefined) return undefined;
  const digits = BigInt(`${sign}0${whole}${fraction}`);
  const shift = scale + Number(exponent) - fraction.length;
  const power = 10n ** BigInt(Math.abs(shift));
  if (shift >= 0) return digits * power;
  return digits % power === 0n ? digits / power : undefined;
}
