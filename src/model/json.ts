import { unknownName, UsageError } from '../errors';
import { assign, isPlainObject, isSequence, toPlain, type Fields } from '../record/plain';
import { originOf } from '../record/row-map';
import { foundTarget, targetNames } from '../relations/resolve';
import type { RelationSpec } from '../relations/spec';
import { fieldsOf, type Mapping } from './mapping';
import type { ContextFunction, SerializeOptions } from './types';

/** Renders a record, or a list of them, as plain objects. */
export function toJson(model: Mapping, value: unknown, context: unknown): unknown {
  return render(model, value ?? null, choose(model, context ?? 'default'));
}

function choose(model: Mapping, wanted: unknown): SerializeOptions {
  const isNamed = typeof wanted === 'string' && Object.hasOwn(model.contexts, wanted);
  if (isNamed) return { context: model.contexts[wanted], contextName: wanted };
  if (wanted === 'default') return { context: '*', contextName: wanted };
  // A name may come from a request, so '*' or a list must not pass for one.
  if (typeof wanted === 'function') return { context: wanted as ContextFunction<unknown>, contextName: null };
  throw new UsageError(unknownName(model.tableName, 'context', wanted, Object.keys(model.contexts)));
}

function render(model: Mapping, value: unknown, options: SerializeOptions): unknown {
  if (value === null || value === undefined) return value;
  if (isSequence(value)) return Array.from(value, (each) => render(model, each, options));
  const { context, contextName } = options;
  const { tableName, type } = model;

  // What the user's own code returns may hold relations that it has rendered itself. Those are left as they are.
  if (type.serialize) {
    const fields = fieldsOf(tableName, type.serialize(model.instanceFrom(value), options));
    return toObject(model, fields, contextName, (each) => !isPlainObject(each));
  }
  if (typeof context === 'function') {
    const given = new Set(
      [...fieldsOf(tableName, value).values()].flatMap((each) => (isSequence(each) ? [...each] : [each])),
    );
    const fields = fieldsOf(tableName, context(model.instanceFrom(value)));
    const isRecord = (each: unknown, target: Mapping): boolean =>
      given.has(each) || originOf(each) !== undefined || (target.type.factory !== undefined && target.isInstance(each));
    return toObject(model, fields, contextName, isRecord);
  }
  const fields = fieldsOf(tableName, value);
  const chosen =
    context === '*'
      ? fields
      : context.filter((name) => fields.has(name)).map((name) => [name, fields.get(name)] as const);
  return toObject(model, chosen, contextName, () => true);
}

function toObject(
  model: Mapping,
  fields: Iterable<readonly [string, unknown]>,
  contextName: string | null,
  isRecord: (value: unknown, target: Mapping) => boolean,
): Fields {
  const object: Fields = {};
  for (const [name, value] of fields) {
    const spec = model.relations.get(name);
    if (!spec) {
      assign(object, name, toPlain(value));
      continue;
    }
    const target = targetOf(model, spec);
    const options = choose(
      target,
      contextName !== null && Object.hasOwn(target.contexts, contextName) ? contextName : 'default',
    );
    const one = (each: unknown): unknown =>
      typeof each === 'object' && isRecord(each, target) ? render(target, each, options) : toPlain(each);
    assign(object, name, isSequence(value) ? Array.from(value, one) : one(value));
  }
  return object;
}

/** Without asking the database: the table that the relation was found to mean, else the one with a model. */
function targetOf(model: Mapping, spec: RelationSpec): Mapping {
  const found = foundTarget(spec);
  const names = found ? [found] : targetNames(spec);
  return model.sibling(names.find((name) => model.registry.isDefined(name)) ?? names[0]);
}
