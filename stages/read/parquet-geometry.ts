import type { Column } from 'cairn-pipelines/stage';
import type { StoredColumn } from './parquet-casts.js';
import type { Source } from './plan.js';
import type { ValueRules } from './values/rules.js';
import { excerpt, someOf } from './wording.js';

/** In the engine's wording of a logical type: a reference system that is neither the default nor spelled out. */
const REFERENCE_CODE = /^Geo\w+Type\(crs=(?!<null>|\{|OGC:CRS8[34])([^,)]+)/;

interface AlikeFiles {
  readonly sources: readonly Source[];
  readonly columns: ReadonlyMap<string, StoredColumn>;
}

const hasSystem = (type: string): boolean => type.includes("GEOMETRY('");

/** A warning for each thing that a column of geometries loses, unless its type is declared. */
export function geometryLosses(
  batches: readonly AlikeFiles[],
  whole: ReadonlyMap<string, Column>,
  rules: ValueRules,
): string[] {
  return [...whole].flatMap(([key, { name, type }]) => {
    if (rules.typeOf(name)) return [];
    const files = new Map<string, Source[]>();
    for (const { sources, columns } of batches) {
      const own = columns.get(key);
      for (const loss of own ? lossesOf(own, type) : []) files.set(loss, [...(files.get(loss) ?? []), ...sources]);
    }
    return [...files].map(
      ([loss, sources]) => `column "${name}" of ${someOf(sources.map((source) => source.name))} loses ${loss}`,
    );
  });
}

/** The engine keeps a reference system only as a PROJJSON definition, and one type can't hold two of them. */
function lossesOf({ type, logicalTypes }: StoredColumn, to: string): string[] {
  const code = logicalTypes.map((each) => REFERENCE_CODE.exec(each)?.[1]).find(Boolean);
  return [
    code && `its reference system, ${excerpt(code)}. To keep it, save the file with the system's PROJJSON definition`,
    hasSystem(type) &&
      !hasSystem(to) &&
      'its reference system and becomes text, since other files have another. Read each system in a stage of its own',
    logicalTypes.some((each) => each.startsWith('Geography')) &&
      'its curved edges: it is a geography, and is read as a geometry with the same points',
  ].flatMap((loss) => loss || []);
}
