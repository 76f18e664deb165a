import type { Location } from '../1-base/errors.js';
import type { EngineError } from '../2-engine/duckdb/error.js';
import { tokenize, withVariables } from '../2-engine/sql/tokens.js';
import type { Pipeline, Query, Stage, YamlPath } from './model/types.js';
import { locateInQuery } from './parse/faults.js';
import { YamlFile } from './parse/yaml-file.js';

// A compiled pipeline holds no positions. When something goes wrong, its text is parsed again to find the line.

const parsed = new WeakMap<Pipeline, YamlFile>();

function yamlOf(pipeline: Pipeline): YamlFile {
  const yaml = parsed.get(pipeline) ?? new YamlFile(pipeline.file, pipeline.source);
  parsed.set(pipeline, yaml);
  return yaml;
}

export function locate(pipeline: Pipeline, path: YamlPath, part?: 'key' | 'value'): Location {
  return yamlOf(pipeline).locate(path, part);
}

/** The place of a stage's option, or else of the stage. */
export function locateOption(pipeline: Pipeline, stage: Stage, option: string | undefined): Location {
  const { optionsKey = 'with' } = stage.action;
  return locate(pipeline, ['stages', stage.name, ...(option === undefined ? [] : [optionsKey, option])]);
}

/** Where in a query the engine found its fault. */
export function locateQuery(pipeline: Pipeline, query: Query, error: EngineError): Location {
  return locateInQuery(yamlOf(pipeline), query, offsetOfFault(query.text, error));
}

/** Where the engine gives no position, the first word that its message quotes. */
export function offsetOfFault(sql: string, error: EngineError): number {
  const run = withVariables(sql);
  const position = error.positionIn(run.text);
  if (position !== undefined) return run.originalOffset(position);
  const quoted = /"([^"]+)"/.exec(error.message)?.[1]?.toLowerCase();
  const tokens = tokenize(sql);
  return (tokens.find((token) => token.text.replaceAll('"', '').toLowerCase() === quoted) ?? tokens[0])?.start ?? 0;
}
