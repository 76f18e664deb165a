import type { Job, Source } from '../plan.js';
import { type BadRow, type Fault, misfit } from '../rejects.js';
import { TextWindow } from '../source/text-window.js';
import { has, Trait } from '../values/reading.js';
import { Tally } from '../values/tally.js';
import { count } from '../wording.js';
import { FamiliarRows, type Habits } from './familiar-rows.js';
import { type Detected, detectLayout, type Known, type Layout } from './layout.js';
import { checkEscapes, checkQuoting, checkWrapping, OtherQuoting } from './quoting.js';
import type { CsvRecord } from './records.js';
import { asideOf, badRow, hasWidth, passRecord, peekRecord, rowFault, textFault, visitRows } from './rows.js';
import { stopAt } from './stop.js';
import { type Spoilt, StrayLines } from './stray-lines.js';
import { findSubtotals, subtotalNote, totalWarnings } from './subtotals.js';
import type { KindOf, Row } from './table/cells.js';
import type { Footer } from './table/footer.js';
import { footerOf, lastLine, TAIL_CHARACTERS, tailStart } from './tail.js';

/** Patterns are compiled again after this many unfamiliar rows, then after twice as many, and so on. */
const FIRST_LESSON = 32;
const LONGEST_LESSON = 8192;

/** Checks a file's rows, up to `characters` of them. Gives nothing for a blank file, and throws a `Stop` at a bad row. */
export async function inspectFile(
  source: Source,
  job: Job,
  characters: number,
  known: Known,
): Promise<Inspection | undefined> {
  try {
    return await TextWindow.over(source, job, async (window) => {
      const detected = await detectLayout(window, source, job, known);
      if (!detected) return undefined;
      const { layout, rows } = detected;
      // Subtotals are found first, so that their labels have no say in the columns' types.
      const subtotals =
        job.options.subtotals === 'skip' ? await findSubtotals(source, job, layout, Infinity, rows) : undefined;
      const inspection = new Inspection(source, { ...layout, subtotalLines: subtotals?.lines }, job);
      if (subtotals) inspection.notes.add(subtotalNote(subtotals));
      return inspection.read(window, characters, detected);
    });
  } catch (error) {
    if (error instanceof OtherQuoting) return inspectFile(source, job, characters, { ...known, ...error.quoting });
    throw error;
  }
}

/** All that one pass over a delimited file shows. */
export class Inspection {
  readonly tallies: readonly Tally[];
  readonly habits: Habits = { lineEnds: new Set(), quotedColumns: new Set(), widths: new Set(), padded: false };
  rows = 0;
  blankRows = 0;
  commentLines = 0;
  badRows = 0;
  firstBad: BadRow | undefined;
  /** The first line of the footer. */
  endLine = Infinity;
  readonly notes = new Set<string>();
  readonly warnings: string[] = [];
  /** It has rows that the engine would read differently: bad ones, or some of delimiters only. */
  irregular = false;
  /** The engine would pass over its header rightly. */
  hasPlainHeader = true;
  multiline = false;
  /** The whole file was seen. */
  complete = false;
  encoding = '';
  isLatin1 = false;
  isPadded = false;
  hasMark = false;
  /** No row is longer than this many characters. */
  widest = 0;
  private readonly strays: StrayLines;
  private footerDoubt: Footer<Row>['doubt'];
  private repeats = 0;
  /** The last of the text that has been passed. */
  private ending = '';
  private readonly declared: readonly (readonly [number, Tally])[];

  constructor(
    readonly source: Source,
    readonly layout: Layout,
    private readonly job: Job,
  ) {
    this.tallies = layout.names.map((name) => new Tally(name, job.rules, job.rules.typeOf(name)));
    this.strays = new StrayLines(layout);
    this.declared = [...this.tallies.entries()].filter(([, tally]) => tally.declared !== undefined);
  }

  /** The columns less those that only trailing delimiters made. */
  get kept(): readonly Tally[] {
    const last = this.tallies.findLastIndex((tally) => tally.hasValues || tally.markers.size > 0 || tally.declared);
    return this.tallies.slice(0, Math.max(this.layout.named, last + 1));
  }

  async read(window: TextWindow, characters: number, detected: Detected): Promise<this> {
    const { layout, job } = this;
    const familiar = new FamiliarRows(layout, Math.min(characters, this.source.bytes));
    let lesson = FIRST_LESSON;
    let unfamiliar = 0;
    let limit = tailStart(window, layout.dialect, job.options.footer);
    let atTail = false;
    while (window.position < characters || window.line <= layout.linesAboveRows || atTail) {
      this.rows += familiar.pass(window, limit);
      const record = peekRecord(window, layout);
      const inHeader = window.line <= layout.linesAboveRows;
      if (!record || (record.next > limit && !inHeader)) {
        if (!window.ended) {
          this.keepEnding(window);
          await window.extend();
          limit = tailStart(window, layout.dialect, job.options.footer);
        } else if (record && !atTail && job.options.footer === undefined) {
          limit = await this.findEnd(window, detected);
          atTail = true;
        } else {
          this.complete = true;
          if (record) this.endLine = window.line;
          break;
        }
        continue;
      }
      const fault = inHeader ? this.takeHeader(window, record) : this.takeRow(window, record, detected.kindOf);
      if (fault) {
        await this.takeBadRow(window, record, fault, detected);
        continue;
      }
      if (record.next > record.end) this.habits.lineEnds.add(window.text.slice(record.end, record.next));
      if (record.innerLines > 0) this.multiline = true;
      if (record.loose) this.notes.add("quotes inside quotes that aren't escaped");
      if (record.loose) this.irregular = true;
      passRecord(window, record);
      if (++unfamiliar === lesson) {
        familiar.learn(this.tallies, this.habits);
        lesson = Math.min(lesson * 2, LONGEST_LESSON);
        unfamiliar = 0;
        await job.breathe();
      }
    }
    if (this.repeats > 0) this.reportRepeats();
    this.keepEnding(window);
    if (this.complete) await this.checkTotals(detected);
    // The text would keep the whole of its chunk in memory.
    this.ending = '';
    const ofHeader = window.ended ? this.strays.headerWarning(lastLine(window, layout.dialect)) : undefined;
    const ofRemark = this.strays.remarkWarning(this.tallies, this.footerDoubt?.line);
    const mayTell = this.warnings.length === 0 && !ofHeader && !ofRemark && !job.options.subtotals;
    const ofTotal = mayTell && job.options.footer === undefined ? this.strays.totalWarning(this.tallies) : undefined;
    this.warnings.push(...[ofHeader, ofRemark, ofTotal, window.encodingDoubt].flatMap((warning) => warning ?? []));
    this.encoding = window.encoding;
    this.isLatin1 = window.isLatin1;
    this.isPadded = window.isPadded;
    this.hasMark = window.hasMark;
    this.widest = window.widest;
    return this;
  }

  private keepEnding({ text, at }: TextWindow): void {
    const passed = text.slice(Math.max(0, at - TAIL_CHARACTERS), at);
    this.ending = at < TAIL_CHARACTERS ? (this.ending + passed).slice(-TAIL_CHARACTERS) : passed;
  }

  private reportRepeats(): void {
    const lines = `${count(this.repeats, 'repeated header line')}, passed over`;
    const outnumber = this.repeats > this.rows && this.job.options.header === undefined;
    if (!this.layout.headerAssumed && !outnumber) this.notes.add(lines);
    else this.warnings.push(`${lines}: set \`header: false\` if the first line is a row, or \`header: true\` if not`);
  }

  private async checkTotals({ rows }: Detected): Promise<void> {
    const { source, job, layout, footerDoubt, endLine } = this;
    const head = rows.filter(({ line }) => line < endLine);
    const ending = this.rows > head.length ? this.ending : '';
    this.warnings.push(...(await totalWarnings(source, job, layout, { head, ending, endLine, footerDoubt })));
  }

  /** Looks for a footer in the rest of the window, and gives the place where the rows end. */
  private async findEnd(window: TextWindow, { rows, kindOf }: Detected): Promise<number> {
    const { source, job, layout } = this;
    const footer = await footerOf(window, layout, rows, kindOf, {
      subtotals: job.options.subtotals,
      visitEarlier: (visit) =>
        visitRows(source, job, layout, window.line, (record) => hasWidth(record, layout) && visit(record.fields)),
    });
    for (const note of footer.notes) this.notes.add(note);
    this.warnings.push(...footer.warnings);
    this.footerDoubt = footer.doubt;
    return footer.end;
  }

  private takeHeader(window: TextWindow, record: CsvRecord): Fault | undefined {
    const plain = record.fields.length === this.layout.most && !(record.padded && record.quoted.length > 0);
    if (!plain || window.line > this.layout.linesAbove + 1) this.hasPlainHeader = false;
    return textFault(window, record);
  }

  /** Stops at the row at the window's place, or passes it. */
  private async takeBadRow(window: TextWindow, record: CsvRecord, fault: Fault, detected: Detected): Promise<void> {
    const { source, layout, job } = this;
    const row = badRow(window, record, source.name, fault);
    const inHeader = window.line <= layout.linesAboveRows;
    const skips = job.options.bad_rows === 'skip' && !inHeader;
    const anyQuoted = this.habits.quotedColumns.size > 0;
    if (record.problem) checkQuoting(row.text, layout, job.options, anyQuoted || inHeader);
    else if (!hasWidth(record, layout)) {
      checkWrapping(row.text, layout, job.options);
      if (!skips) checkEscapes(row.text, layout, job.options);
    }
    if (!skips) throw await stopAt(window, row, { ...detected, source, goodRows: this.rows, anyQuoted });
    this.firstBad ??= row;
    this.badRows++;
    this.irregular = true;
    passRecord(window, record);
  }

  private takeRow(window: TextWindow, record: CsvRecord, kindOf: KindOf): Fault | undefined {
    const aside = asideOf(record, window.line, this.layout);
    if (aside === 'blank') {
      this.blankRows++;
      this.strays.lineAfterBlank = window.line + 1;
      // The engine passes over an empty line too, except in a table of one column.
      if (record.end > window.at || this.layout.most === 1) this.irregular = true;
      return undefined;
    }
    if (aside) {
      if (aside === 'comment') this.commentLines++;
      if (aside === 'page') this.notes.add('page numbers among the rows');
      if (aside === 'repeat') this.repeats++;
      if (aside === 'repeat' && this.job.options.header === undefined) this.strays.takeRepeat(window, kindOf);
      this.irregular = true;
      return undefined;
    }
    const fault = rowFault(window, record, this.layout) ?? this.typeFault(record);
    if (fault) return fault;

    const { habits } = this;
    const place = { file: this.source.name, line: window.line };
    const spoilt: Spoilt[] = [];
    this.tallies.forEach((tally, index) => {
      if (tally.isText) return;
      const { hasValues: hadValues, candidates } = tally;
      const field = record.fields[index] ?? '';
      const value = field.trim();
      tally.add(value, place, undefined, this.source.typed && !record.quoted.includes(index));
      if (value !== field) tally.spaced = true;
      if (hadValues && tally.isText)
        spoilt.push({ tally, hadFractions: candidates.some((one) => has(one, Trait.Fraction)) });
    });
    if ((spoilt.length > 0 || window.line === this.strays.lineAfterBlank) && this.job.options.footer === undefined)
      this.strays.take({ ...record, line: window.line }, spoilt, kindOf);
    for (const index of record.quoted) habits.quotedColumns.add(index);
    habits.widths.add(record.fields.length);
    habits.padded ||= record.padded;
    if (!this.layout.dialect.trim && record.fields.some((field) => field !== field.trim())) this.irregular = true;
    if (record.fields.slice(this.layout.names.length).some((field) => field !== '')) this.irregular = true;
    this.rows++;
    return undefined;
  }

  private typeFault({ fields, quoted }: CsvRecord): Fault | undefined {
    for (const [index, tally] of this.declared) {
      const value = fields[index]?.trim() ?? '';
      if (!tally.admits(value, this.source.typed && !quoted.includes(index)))
        return misfit(value, tally.name, tally.declared ?? '');
    }
    return undefined;
  }
}
