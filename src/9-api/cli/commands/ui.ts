import { tmpdir } from 'node:os';
import { Refusal } from '../../../1-base/errors.js';
import { LazyEngine } from '../../../2-engine/duckdb/lazy-engine.js';
import { filesIn, projectOf } from '../../../3-pipeline/project.js';
import { PipelineLoader } from '../../../6-plan/loader.js';
import { serve } from '../../../8-tools/report/server.js';
import { Site } from '../../../8-tools/report/site.js';
import { type CommonFlags, openLoader } from '../flags.js';
import { print, tell } from '../output.js';

export async function ui(pipeline: string | undefined, flags: CommonFlags & { port?: number }): Promise<void> {
  const named = pipeline === undefined && flags.config === undefined ? undefined : await openLoader(pipeline, flags);
  const project = named?.project ?? projectOf(process.cwd());
  // Each is kept, so that its checkpoints are hashed once.
  const opened = new Map<string, PipelineLoader>();
  const loaders = async (): Promise<PipelineLoader[]> => {
    const files = new Set([...(named ? [named.file] : []), ...filesIn(project, 'pipelines').values()]);
    for (const file of files)
      if (!opened.has(file)) opened.set(file, await PipelineLoader.open({ pipeline: file, store: flags.store }));
    return [...files].flatMap((file) => opened.get(file) ?? []);
  };
  if ((await loaders()).length === 0)
    throw new Refusal({ message: 'there are no pipelines here', hint: 'Start a project with `cairn init`.' });

  const address = (await serve(new Site(loaders, new LazyEngine({}, tmpdir())), flags.port)).address();
  const url = `http://127.0.0.1:${typeof address === 'object' ? address?.port : ''}/${named ? `pipelines/${encodeURIComponent(named.name)}` : ''}`;
  print(flags.json ? JSON.stringify({ url }) : url);
  tell('Open it in a browser. Ctrl-C stops the server.');
}
