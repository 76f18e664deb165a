import { StageError } from 'cairn-pipelines/stage';
import { TextWriter } from './source/text-writer.js';
import { count, excerpt } from './wording.js';

export interface Fault {
  readonly problem: string;
  readonly option?: string;
  /** A remedy other than mending or skipping the row. */
  readonly hint?: string;
  /** It comes of how the file is laid out, so that skipping rows is no remedy. */
  readonly ofLayout?: boolean;
}

export interface BadRow extends Fault {
  readonly file: string;
  readonly line: number;
  readonly text: string;
}

export function misfit(text: string, column: string, type: string): Fault {
  const option = /^(DATE|TIMESTAMP)/.test(type)
    ? 'date_format'
    : /\d[.,]\d{3}|\d,\d/.test(text)
      ? 'decimal'
      : undefined;
  const respell = option ? `set \`${option}\`, ` : '';
  return {
    problem: `"${excerpt(text)}" doesn't fit ${type}, the declared type of column "${excerpt(column)}"`,
    option: 'types',
    hint: `Declare a wider type, ${respell}or list the value under \`nulls\` if it means "missing".`,
  };
}

export function badRowError({ file, line, text, problem, option, hint, ofLayout }: BadRow): StageError {
  const skip = 'Mend the row, or set `bad_rows: skip` to go on without such rows.';
  return new StageError(`${file}, line ${line}: ${problem}: ${excerpt(text)}`, {
    option,
    hint: ofLayout ? hint : hint ? `${hint} ${skip}` : skip,
  });
}

export function mostlyBadError({ file, line, text, problem, hint }: BadRow, bad: number, all: number): StageError {
  const most = `${bad.toLocaleString('en-US')} of ${count(all, 'row')} in ${file}`;
  return new StageError(`${most} are bad, too many to skip. On line ${line}, ${problem}: ${excerpt(text)}`, {
    option: 'bad_rows',
    hint,
  });
}

/** Keeps skipped rows in a CSV file, which is made only if there are any. */
export class Rejects {
  private writer: TextWriter | undefined;
  private first: BadRow | undefined;
  private total = 0;

  constructor(private readonly path: () => string) {}

  add(row: BadRow): void {
    if (!this.writer) {
      this.writer = new TextWriter(this.path());
      this.writer.write('file,line,problem,text\n');
    }
    this.first ??= row;
    this.total++;
    this.writer.write(`${cell(row.file)},${row.line},${cell(row.problem)},${cell(row.text)}\n`);
  }

  close(): void {
    this.writer?.close();
  }

  get warning(): string | undefined {
    if (!this.first) return undefined;
    const { file, line, problem } = this.first;
    return `skipped ${count(this.total, 'bad row')}${this.total > 1 ? ', the first' : ''} at ${file}, line ${line}: ${problem}`;
  }
}

/** The apostrophe keeps a spreadsheet from running the text as a formula. */
function cell(text: string): string {
  return `"${/^[=+\-@\t\r]/.test(text) ? "'" : ''}${text.replaceAll('"', '""')}"`;
}
