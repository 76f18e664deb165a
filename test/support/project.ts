import { type ChildProcess, spawn } from 'node:child_process';
import { cpSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished } from 'vitest';
import type { RunResult } from '../../src/4-store/run-result.js';
import { scratchFolder, writeFiles } from './scratch.js';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const CAIRN = join(ROOT, 'bin', 'cairn.cjs');

export interface Ended {
  code: number | null;
  signal: string | null;
  stdout: string;
  stderr: string;
}

/** A running process whose output can be waited for. It is killed when the test ends. */
export class Running {
  readonly ended: Promise<Ended>;
  stdout = '';
  stderr = '';

  constructor(readonly child: ChildProcess) {
    for (const name of ['stdout', 'stderr'] as const) {
      child[name]?.setEncoding('utf8').on('data', (text) => {
        this[name] += text;
        child.emit('output');
      });
    }
    this.ended = new Promise((resolve) =>
      child.on('close', (code, signal) => resolve({ code, signal, stdout: this.stdout, stderr: this.stderr })),
    );
    onTestFinished(async () => {
      child.kill('SIGKILL');
      await this.ended;
    });
  }

  /** Resolves once stdout or stderr has matched; rejects if the process ends first. */
  waitFor(pattern: string | RegExp): Promise<RegExpMatchArray> {
    return new Promise((resolve, reject) => {
      const look = () => {
        const match = `${this.stdout}\n${this.stderr}`.match(pattern);
        if (match) resolve(match);
      };
      this.child.on('output', look);
      look();
      this.ended.then(() => reject(new Error(`it ended without printing ${pattern}:\n${this.stderr}`)));
    });
  }
}

/** A scratch project, driven through the built command. */
export class Project {
  readonly folder: string;
  env: Record<string, string> = {};

  constructor(files: Record<string, string | Uint8Array> = {}) {
    this.folder = scratchFolder(files);
  }

  /** A project with the shipped pipelines, configs and samples. */
  static shipped() {
    const project = new Project();
    for (const name of ['pipelines', 'config', 'samples'])
      cpSync(join(ROOT, name), project.path(name), { recursive: true });
    return project;
  }

  path(...steps: string[]) {
    return join(this.folder, ...steps);
  }

  write(files: Record<string, string | Uint8Array>) {
    writeFiles(this.folder, files);
  }

  read(path: string) {
    return readFileSync(this.path(path), 'utf8');
  }

  has(path: string) {
    return existsSync(this.path(path));
  }

  edit(path: string, from: string, to: string) {
    expect(this.read(path)).toContain(from);
    this.write({ [path]: this.read(path).replace(from, () => to) });
  }

  start(...args: string[]) {
    // Node reads extra certificates at every start, which can take longer than a whole small run.
    const { NODE_EXTRA_CA_CERTS: _certificates, COLUMNS: _columns, ...env } = process.env;
    return new Running(spawn(process.execPath, [CAIRN, ...args], { cwd: this.folder, env: { ...env, ...this.env } }));
  }

  cairn(...args: string[]) {
    return this.start(...args).ended;
  }

  /** The JSON that a command prints, which must succeed. */
  async json(...args: string[]) {
    const { code, stdout, stderr } = await this.cairn(...args, '--json');
    expect(code, stderr).toBe(0);
    return JSON.parse(stdout);
  }

  /** `cairn run`, which must succeed. */
  run(...args: string[]): Promise<RunResult> {
    return this.json('run', ...args);
  }

  rows(pipeline: string, stage: string, ...args: string[]) {
    return this.json('show', pipeline, stage, ...args);
  }
}

export const statuses = (result: Pick<RunResult, 'stages'>) =>
  Object.fromEntries(result.stages.map(({ name, status }) => [name, status]));

export const ran = (result: Pick<RunResult, 'stages'>) =>
  result.stages.filter(({ status }) => status === 'ran').map(({ name }) => name);

export function stageOf<T extends { name: string }>(result: { stages: readonly T[] }, name: string): T {
  const stage = result.stages.find((each) => each.name === name);
  if (!stage) throw new Error(`there is no stage ${name}`);
  return stage;
}
