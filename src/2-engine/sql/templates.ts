import { tokenize } from './tokens.js';

const TEMPLATE = /\{\{-?\s*(\w+)\s*(?:\(([^()]*)\)|-?\}\}|[|.(])|\{[%#]/y;

/** What to tell someone who wrote Jinja, as dbt has it, in a query that doesn't parse. */
export function templateFault(sql: string): { message: string; hint: string; offset: number } | undefined {
  for (const { text, start } of tokenize(sql)) {
    TEMPLATE.lastIndex = start;
    const found = text === '{' ? TEMPLATE.exec(sql) : null;
    if (!found) continue;
    const [, called, args = ''] = found;
    const names = [...args.matchAll(/['"]([^'"]+)['"]/g)].map(([, name]) => name);
    const hint =
      called === 'ref' || called === 'source'
        ? `A stage is named plainly, as a table is: from ${names.at(-1) ?? 'name'}`
        : `A stage is named plainly, and a parameter is written $${called === 'var' ? (names[0] ?? 'name') : 'name'}.`;
    return { message: "Cairn's SQL has no templates", hint, offset: start };
  }
  return undefined;
}
