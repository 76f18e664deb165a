import { mkdirSync, writeFileSync } from 'node:fs';
import { schemaFiles } from '../src/6-plan/compile/json-schema.js';

mkdirSync('schema', { recursive: true });
for (const [path, text] of await schemaFiles()) writeFileSync(path, text);
