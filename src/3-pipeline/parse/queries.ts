import type { Diagnostic } from '../../1-base/errors.js';
import { type ParsedQuery, parseQueries } from '../../2-engine/sql/parse.js';
import type { Query, YamlPath } from '../model/types.js';
import type { Dependencies } from './dependencies.js';
import { type Faults, locateInQuery } from './faults.js';
import { paramsUsed, tableFinder } from './references.js';
import type { StageDraft } from './schema.js';
import type { Substituter } from './substitute.js';

type Written = Pick<Query, 'text' | 'path' | 'file'>;

const CHART_QUERIES = ['sql', 'rule', 'circles'] as const;

/** The SQL of a pipeline's stages, checks and charts. It is all parsed at once, since the engine is slow to start. */
export class Queries {
  private readonly parsed = new Map<string, { written: Written; tree: ParsedQuery }>();
  private readonly tablesOf: ReturnType<typeof tableFinder>;

  constructor(
    private readonly drafts: readonly StageDraft[],
    private readonly faults: Faults,
    private readonly substitute: Substituter,
  ) {
    this.tablesOf = tableFinder(drafts);
  }

  async parse(dependencies: Dependencies): Promise<void> {
    const all = this.drafts.flatMap(({ entry, path }) => [
      ...this.load(entry.sql, [...path, 'sql'], dependencies),
      ...(entry.checks ?? []).flatMap((check, index) =>
        this.load(check.sql, [...path, 'checks', index, 'sql'], dependencies),
      ),
      ...(entry.charts ?? []).flatMap((chart, index) =>
        CHART_QUERIES.flatMap((key) => this.load(chart[key], [...path, 'charts', index, key], dependencies)),
      ),
    ]);
    if (all.length === 0) return;
    const { Engine } = await import('../../2-engine/duckdb/engine.js');
    const engine = await Engine.open({ threads: 1 });
    const trees = await engine
      .withSession((sql) =>
        parseQueries(
          sql,
          all.map(({ text }) => text),
        ),
      )
      .finally(() => engine.close());
    for (const [index, written] of all.entries()) {
      const tree = trees[index];
      if (tree) this.parsed.set(JSON.stringify(written.path), { written, tree });
    }
  }

  /** The query at `path`, with its faults reported. */
  at(path: YamlPath): Query {
    const found = this.parsed.get(JSON.stringify(path));
    if (!found) return { text: '', path, reads: [], params: {}, dynamicColumns: false, volatile: false };
    const { written, tree } = found;
    const { reads, faults } = this.tablesOf(tree);
    const { params, faults: unknown } = paramsUsed(written.text, this.substitute.params, this.substitute.base);
    faults.push(...unknown);
    for (const { message, hint, offset } of faults) {
      this.faults.add({ message, hint, at: locateInQuery(this.faults.yaml, written, offset) });
    }
    return { ...written, reads, params, dynamicColumns: tree.dynamicColumns, volatile: tree.volatile.length > 0 };
  }

  /** A warning for each thing in the query at `path` whose result differs from run to run. */
  volatileAt(path: YamlPath): Diagnostic[] {
    const found = this.parsed.get(JSON.stringify(path));
    const mentions = new Map(found?.tree.volatile.map((mention) => [mention.name, mention.offset]));
    return [...mentions].map(([name, offset]) => ({
      message: `${name} differs from run to run, but this stage's checkpoint will be reused`,
      at: found && locateInQuery(this.faults.yaml, found.written, offset),
      hint: 'Pass the value in as a parameter, or set `cache: false` on the stage, which then needs a checkpoint.',
    }));
  }

  private load(sql: string | undefined, path: YamlPath, dependencies: Dependencies): Written[] {
    if (sql === undefined) return [];
    const isFile = /^[^\n]*\.sql$/i.test(sql.trim()) && !/^\s*(select|from|with)\s/i.test(sql);
    if (!isFile) return [{ text: sql, path }];
    try {
      const [file = ''] = this.substitute.paths(sql.trim(), path);
      return [{ text: dependencies.text(file), path, file }];
    } catch (error) {
      this.faults.absorb(error, path);
      return [];
    }
  }
}
