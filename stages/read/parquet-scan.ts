import { pathLiteral } from 'cairn-pipelines/stage';
import type { Source } from './plan.js';

type Files = readonly Pick<Source, 'path'>[];

export const pathList = (files: Files): string => `[${files.map(({ path }) => pathLiteral(path)).join(', ')}]`;

/** A FROM item for Parquet files. Folder names such as `year=2021` on the way to them add no columns. */
export const scan = (files: Files): string => `read_parquet(${pathList(files)}, hive_partitioning = false)`;
