import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { Project, ROOT } from '../support/project.js';

/** A copy of a project whose store an earlier Cairn wrote. */
export function fixture(name: string) {
  const project = new Project();
  cpSync(join(ROOT, 'test/fixtures', name), project.folder, { recursive: true, verbatimSymlinks: true });
  return project;
}

export const keysOf = ({ stages }) =>
  stages.flatMap(({ name, parts = [] }) => parts.map(({ key }) => `${name}/${key}`)).sort();
