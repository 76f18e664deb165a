import type { z } from 'zod';
import { didYouMean, orList } from '../../1-base/text/nearest.js';
import { shorten } from '../../1-base/text/printable.js';
import type { YamlPath } from '../model/types.js';

/** A value that a schema refused, in plain words. */
export interface SchemaFault {
  readonly path: YamlPath;
  readonly message: string;
  readonly hint?: string;
  readonly part: 'key' | 'value';
}

export type Validated<T> = { readonly value: T } | { readonly faults: readonly SchemaFault[] };

const NOUNS: Readonly<Record<string, string>> = {
  string: 'text',
  int: 'a whole number',
  number: 'a number',
  boolean: 'true or false',
  array: 'a list',
  tuple: 'a list',
  object: 'a map',
  record: 'a map',
};

/** Validates `input`. `subject` is what to call the whole of it. */
export function validate<S extends z.ZodType>(schema: S, input: unknown, subject: string): Validated<z.output<S>> {
  const result = schema.safeParse(input);
  if (result.success) return { value: result.data };
  const faults = result.error.issues.flatMap((issue) => explain(issue, [], { schema, input, subject }));
  // A misspelt key also shows as a missing one.
  const hints = new Set(faults.map((fault) => `${fault.path.slice(0, -1)} ${fault.hint}`));
  return {
    faults: faults.filter(
      ({ path }) =>
        !hints.has(`${path.slice(0, -1)} Did you mean "${path.at(-1)}"?`) || valueAt(input, path) !== undefined,
    ),
  };
}

interface Whole {
  readonly schema: z.ZodType;
  readonly input: unknown;
  readonly subject: string;
}

function explain(issue: z.core.$ZodIssue, prefix: YamlPath, whole: Whole): SchemaFault[] {
  const path = [...prefix, ...issue.path.map((step) => (typeof step === 'number' ? step : String(step)))];
  const value = valueAt(whole.input, path);
  const name = path.findLast((step) => typeof step === 'string');
  const subject =
    name === undefined ? whole.subject : typeof path.at(-1) === 'number' ? `each item of "${name}"` : `"${name}"`;
  const fault = (message: string, hint?: string): SchemaFault[] => [
    { path, message: `${subject} ${message}`, hint, part: 'value' },
  ];
  const mismatch = (wanted: string, hint?: string): SchemaFault[] =>
    value === undefined ? fault('is missing') : fault(`must be ${wanted}, not ${describeValue(value)}`, hint);

  switch (issue.code) {
    case 'unrecognized_keys':
      return issue.keys.map((key) => ({
        path: [...path, key],
        message: `unknown key "${key}"`,
        hint: didYouMean(key, keysAt(whole.schema, path)),
        part: 'key',
      }));
    case 'invalid_type':
      return mismatch(NOUNS[issue.expected] ?? issue.expected);
    case 'invalid_value': {
      const allowed = issue.values.map(String);
      return mismatch(orList(allowed), allowed.length > 3 ? didYouMean(String(value), allowed) : undefined);
    }
    case 'invalid_union': {
      // The branch that the value has the right shape for says what is wrong inside it.
      const wrongShape = (inner: z.core.$ZodIssue): boolean =>
        inner.path.length === 0 && ['invalid_type', 'invalid_value', 'invalid_union'].includes(inner.code);
      const meant = issue.errors.find((branch) => !branch.some(wrongShape));
      if (meant) return meant.flatMap((inner) => explain(inner, path, whole));
      return issue.errors.length === 0 ? fault(`is invalid: ${issue.message}`) : mismatch(orList(shapesOf(issue)));
    }
    case 'too_small':
      if (issue.origin !== 'number' && issue.origin !== 'int' && Number(issue.minimum) === 1)
        return fault("can't be empty");
      return fault(`must ${bound(issue.origin, issue.inclusive === false ? 'more than' : 'at least', issue.minimum)}`);
    case 'too_big':
      return fault(`must ${bound(issue.origin, issue.inclusive === false ? 'less than' : 'at most', issue.maximum)}`);
    default:
      return fault(/^(must|can't|is|needs) /.test(issue.message) ? issue.message : `is invalid: ${issue.message}`);
  }
}

function shapesOf(issue: z.core.$ZodIssue): string[] {
  if (issue.code === 'invalid_union') return [...new Set(issue.errors.flat().flatMap(shapesOf))];
  if (issue.code === 'invalid_value') return issue.values.map(String);
  return issue.code === 'invalid_type' ? [NOUNS[issue.expected] ?? issue.expected] : [];
}

function bound(origin: string, relation: string, limit: number | bigint): string {
  if (origin === 'array') return `have ${relation} ${limit} items`;
  return origin === 'string' ? `have ${relation} ${limit} characters` : `be ${relation} ${limit}`;
}

export function describeValue(value: unknown): string {
  if (value === null) return 'empty';
  if (typeof value === 'object') return Array.isArray(value) ? 'a list' : 'a map';
  return typeof value === 'string' ? JSON.stringify(shorten(value, 60)) : String(value);
}

function valueAt(input: unknown, path: YamlPath): unknown {
  return path.reduce<unknown>(
    (value, step) => (typeof value === 'object' && value !== null ? Reflect.get(value, step) : undefined),
    input,
  );
}

/** The fields of a schema's definition that lead to the schemas inside it. */
interface Definition {
  readonly shape?: Readonly<Record<string, z.core.$ZodType>>;
  readonly options?: readonly z.core.$ZodType[];
  readonly innerType?: z.core.$ZodType;
  readonly in?: z.core.$ZodType;
  readonly element?: z.core.$ZodType;
  readonly valueType?: z.core.$ZodType;
  readonly type: string;
}

/** The keys that the object at `path` may have. */
function keysAt(schema: z.core.$ZodType | undefined, path: YamlPath): string[] {
  if (!schema) return [];
  const definition: Definition = schema._zod.def;
  const wrapped = definition.options ?? [definition.innerType ?? definition.in].filter((inner) => inner !== undefined);
  if (wrapped.length > 0) return wrapped.flatMap((inner) => keysAt(inner, path));
  const [step, ...rest] = path;
  if (step === undefined) return Object.keys(definition.shape ?? {});
  return keysAt(definition.shape?.[step] ?? definition.element ?? definition.valueType, rest);
}
