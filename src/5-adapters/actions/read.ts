import { type JsonObject, sortedByKey } from '../../1-base/digest.js';
import type { Action, Source } from '../../3-pipeline/model/types.js';
import { SOURCE_TYPES } from '../sources/index.js';
import type { ActionType } from './action-type.js';
import { checkReadOptions } from './shared/read-options.js';
import { declareKind, reconcileKind, runKind } from './shared/run-kind.js';

interface ReadAction extends Action {
  readonly source: Source;
  readonly options: JsonObject;
}

export const readAction: ActionType<ReadAction> = {
  async compile({ entry, path }, context) {
    const at = [...path, 'read'];
    const { read = [] } = entry;
    const sourceType = await SOURCE_TYPES.loadFirst(({ accepts }) => accepts(read, context));
    const { source, rest } = sourceType.compile(read, at, context);
    const options = sortedByKey(context.substitute.value(rest, at) as JsonObject);
    const version = await checkReadOptions(options, at, context);
    return {
      action: { type: 'read', source, options, optionsKey: 'read' },
      identity: { kind: 'read', version, definition: options, params: {}, code: {} },
      inputs: {},
      tracked: [],
    };
  },
  declare: ({ options }, context) => declareKind('read', options, context),
  reconcile: ({ options }, files, complete) => reconcileKind('read', options, files, complete),
  execute: ({ options }, context) => runKind('read', options, context),
};
