import { readdirSync, rmSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Refusal } from '../../src/index.js';
import { Workspace } from '../support/workspace.js';

const STAGES = ['one', 'many', 'per', 'kept', 'joined', 'total', 'fit', 'use', 'rest'];
const pipeline = ({ factor, folded }) => `
params: { least: 0 }
stages:
  one: { read: ../one.csv }
  many: { read: { path: ../parts/*.csv, each: file } }
  per: { sql: select x * ${factor} as x from many, each: many }
  kept: { sql: select * from one where x > $least, checkpoint: ${!folded} }
  joined: { sql: select per.x + kept.x as x from per cross join kept order by 1 }
  total: { sql: "select count(*) as n, sum(x) as x from joined" }
  fit:
    command: [sh, -c, 'cp "$0" "$1"; mkdir "$3"; echo $4 | tee "$3/$4" > "$2"', "\${inputs.one}", "\${outputs.rows}", "\${outputs.model}", "\${outputs.more}", $least]
    outputs: { rows: table, model: model.txt, more: more }
  use: { command: [sh, -c, 'echo x; cat "$0"; ls "$1"', "\${inputs.fit.model}", "\${inputs.fit.more}"], output: { stdout: true } }
  rest: { sql: select x * ${factor} as x from fit.rows }
`;

const small = fc.integer({ min: 0, max: 2 });
const stages = fc.subarray(STAGES, { minLength: 1, maxLength: 2 });
const selection = fc.oneof(
  fc.constant({}),
  ...['only', 'from', 'to', 'skip'].map((flag) => stages.map((names) => ({ [flag]: names }))),
);
const step = fc.oneof(
  fc.record({ edit: fc.record({ factor: small, folded: fc.boolean() }) }),
  fc.record({ file: fc.constantFrom('one.csv', 'parts/a.csv', 'parts/b.csv'), value: small }),
  fc.record({
    remove: fc.constantFrom(
      'parts/b.csv',
      'checkpoints/p/fit',
      'checkpoints/p/fit/model.txt',
      ...STAGES.map((name) => `checkpoints/p/${name}.parquet`),
    ),
  }),
  {
    weight: 3,
    arbitrary: fc.record({
      selection,
      least: small,
      force: fc.boolean(),
      sample: fc.constantFrom(undefined, undefined, 1),
    }),
  },
);

test('after any edits, selections and runs, a full run equals one in an empty store', async () => {
  const property = fc.asyncProperty(fc.array(step, { minLength: 4, maxLength: 9 }), small, async (steps, least) => {
    const space = new Workspace(pipeline({ factor: 1, folded: false }), {
      'one.csv': 'x,y\n1,a\n2,b\n',
      'parts/a.csv': 'x,y\n5,c\n',
    });
    await space.go();
    for (const each of steps) {
      if ('edit' in each) space.write({ 'pipelines/p.yaml': pipeline(each.edit) });
      else if ('file' in each) space.write({ [each.file]: `x,y\n${each.value},d\n3,e\n` });
      else if ('remove' in each) rmSync(space.path(each.remove), { force: true });
      else {
        await space
          .go({ ...each.selection, params: { least: each.least }, force: each.force, sample: each.sample })
          .catch((error) => {
            if (!(error instanceof Refusal)) throw error;
          });
      }
    }
    const tables = async (store: string) => {
      const { stages: reports } = await space.go({ params: { least }, store });
      const workflow = await space.load({ store });
      const tables = reports.filter(({ files, outputs }) => files.length > 0 && !outputs).map(({ name }) => name);
      const files = [space.read(`${store}/p/fit/model.txt`), readdirSync(space.path(store, 'p/fit/more'))];
      return [files, ...(await Promise.all([...tables, 'fit.rows'].map((name) => workflow.read(name))))];
    };
    expect(await tables('checkpoints')).toEqual(await tables('fresh'));
  });
  await fc.assert(property, { seed: 7, numRuns: 8 });
});
