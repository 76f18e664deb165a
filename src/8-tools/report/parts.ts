import type { Diagnostic } from '../../1-base/errors.js';
import { formatDiagnostic } from '../../1-base/text/diagnostic.js';
import { type Html, html } from '../../1-base/text/html.js';
import { shorten } from '../../1-base/text/printable.js';
import { formatMetric, plural } from '../../1-base/text/units.js';
import { isNumericType } from '../../2-engine/columns.js';
import type { Preview } from '../../2-engine/format-table.js';
import { LONGEST_CELL } from './contents.js';
import type { StageState } from './model.js';

const WORDS: Readonly<Record<string, string>> = { cached: 'reused', unselected: 'not selected', new: 'not run' };

export const stateWord = (state: StageState | string): string => WORDS[state] ?? state;

export const anchorOf = (stage: string): string => `stage-${stage}`;

export function badge(state: StageState | string): Html {
  return html`<span class="badge ${state}">${stateWord(state)}</span>`;
}

export function timeOf(iso: string): Html {
  return html`<time datetime="${iso}">${iso.slice(0, 19).replace('T', ' ')} UTC</time>`;
}

export function complaint(level: 'error' | 'warning', diagnostic: Diagnostic): Html {
  return html`<pre class="${level}" tabindex="0">${formatDiagnostic(diagnostic)}</pre>`;
}

/** A column of long fractions is rounded for the eye; the whole value is in the cell's title. */
function cell(text: string | null, type: string, rounded: boolean): Html {
  if (text === null) return html`<td class="null ${isNumericType(type) && 'number'}">null</td>`;
  if (!isNumericType(type)) return html`<td>${shorten(text, LONGEST_CELL)}</td>`;
  const value = Number(text);
  const short = !rounded ? text : Math.abs(value) >= 0.01 || value === 0 ? value.toFixed(4) : value.toPrecision(4);
  return short === text
    ? html`<td class="number">${text}</td>`
    : html`<td class="number" title="${text}">${short}</td>`;
}

export function rowsTable({ columns, rows, total }: Preview, label: string): Html {
  const heads = columns.map(
    ({ name, type }) =>
      html`<th scope="col" class="${isNumericType(type) && 'number'}">${name}<small title="${type}">${type}</small></th>`,
  );
  const rounded = columns.map(
    ({ type }, index) => /^(DOUBLE|FLOAT)$/.test(type) && rows.some((row) => /\.\d{7}/.test(row[index] ?? '')),
  );
  const body = rows.map(
    (row) =>
      html`<tr>${columns.map(({ type }, index) => cell(row[index] ?? null, type, rounded[index] ?? false))}</tr>`,
  );
  return html`<div class="scroll" tabindex="0" role="region" aria-label="${label}"><table><thead><tr>${heads}</tr></thead><tbody>${body}</tbody></table></div>
    <p class="note">${total > rows.length ? `The first ${rows.length} of ${plural(total, 'row')}` : plural(total, 'row')}, in ${plural(columns.length, 'column')}.</p>`;
}

export function metricCell(value: number | null | undefined): Html {
  if (typeof value !== 'number') return html`<td class="null number">${value === null ? 'null' : '–'}</td>`;
  return html`<td class="number" data-value="${value}" title="${value}">${formatMetric(value)}</td>`;
}

export function sortableHead(name: string, isNumber: boolean, kind = ''): Html {
  return html`<th scope="col" class="${isNumber && 'number'} ${kind}"><button type="button" title="Sort by ${name}">${name}</button></th>`;
}

/** The page's script sorts it by a cell's `data-value`, or else by its text. */
export function sortableTable(id: string, label: string, heads: readonly Html[], rows: readonly Html[]): Html {
  return html`<div class="scroll rows" tabindex="0" role="region" aria-label="${label}"><table id="${id}" class="sortable"><thead><tr>${heads}</tr></thead><tbody>${rows}</tbody></table></div>`;
}
