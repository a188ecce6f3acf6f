import fc from 'fast-check';
import { each, onEachDatabase, type Schema } from '../support/suite';
import { holds, toFilter, toWhere, type Check, type Spec } from './conditions-reference';

const SEED = Number(process.env.KLEIN_TEST_SEED ?? 3);
const RUNS = Number(process.env.KLEIN_TEST_RUNS ?? 250);
const ROWS = 40;

const schema: Schema = {
  nodes(table) {
    table.integer('id').primary();
    table.integer('parentId');
    table.string('name').index();
    table.string('alias');
    table.integer('count');
    table.decimal('price', 8, 2);
    table.boolean('done');
    table.datetime('due', { precision: 3 });
    // Named as one of the columns that the databases' JSON functions give.
    table.jsonb('value');
  },
  links(table) {
    table.integer('fromId');
    table.integer('toId');
  },
};
const relations = {
  parent: { belongsTo: 'node', foreignKey: 'parentId' },
  children: { hasMany: 'nodes', foreignKey: 'parentId' },
  friends: { hasAndBelongsToMany: 'nodes', through: 'links', primaryKey: 'fromId', foreignKey: 'toId' },
};

const few = <T>(item: fc.Arbitrary<T>, maxLength = 3) => fc.array(item, { maxLength });
const orNull = <T>(item: fc.Arbitrary<T>) => fc.option(item, { freq: 6 });

const letter = fc.constantFrom(...'aA %_\\éÉeßσςΣıİiI😀\n.[*?\'"^');
const text = fc.oneof(
  fc.constantFrom('a', 'A', 'a ', 'é', 'É', 'e', '', 'null'),
  few(letter).map((letters) => letters.join('')),
);
const number = fc.constantFrom(-1, 0, 1, 2, 9, 10, 0.1, 1.5, 1e21, 1e-7);
const key = fc.oneof(
  { weight: 6, arbitrary: fc.constantFrom('a', 'b') },
  { weight: 1, arbitrary: fc.constantFrom('0', '1', 'A', 'é', 'x"\\ ?', '*') },
);
const scalar = fc.oneof(text, number, fc.boolean(), fc.constant(null));
const object = (item) => few(fc.tuple(key, item), 4).map(Object.fromEntries);
const json = (depth: number): fc.Arbitrary<unknown> =>
  depth === 0 ? scalar : fc.oneof(scalar, few(json(depth - 1)), object(json(depth - 1)), few(object(json(depth - 1))));

const values = {
  name: text,
  alias: text,
  count: fc.integer({ min: -2, max: 4 }),
  price: fc.constantFrom(-1, 0, 0.1, 1.5, 2, 10),
  done: fc.boolean(),
  due: fc.constantFrom(0, 1, 86_400_000, 1_700_000_000_123).map((offset) => new Date(1e12 + offset)),
};
const id = fc.integer({ min: 1, max: ROWS });
const row = fc.record({
  ...Object.fromEntries(Object.entries(values).map(([name, value]) => [name, orNull<unknown>(value)])),
  parentId: orNull(id),
  value: fc.oneof(json(2), object(json(2)), object(json(1))),
});
const rows: any[] = fc
  .sample(row, { seed: SEED, numRuns: ROWS, unbiased: true })
  .map((it, i) => ({ ...it, id: i + 1 }));
const links = fc.sample(fc.record({ fromId: id, toId: id }), { seed: SEED, numRuns: ROWS, unbiased: true });

const graph = rows.map((it) => ({ ...it }));
for (const node of graph) {
  node.parent = graph.filter((other) => other.id === node.parentId);
  node.children = graph.filter((other) => other.parentId === node.id);
  node.friends = links.filter((link) => link.fromId === node.id).map((link) => graph[link.toId - 1]);
}

const call = (names: string, ...operands: fc.Arbitrary<unknown>[]): fc.Arbitrary<Check> =>
  fc.record({ name: fc.constantFrom(...names.split(' ')), operands: fc.tuple(...operands) });
const equality = (value) => [call('eq ne', orNull(value)), call('in notIn', few(orNull(value)))];
const range = (value) => [call('gt gte lt lte', value), call('between', value, value)];
const patterns = [
  call('contains icontains startsWith istartsWith endsWith iendsWith', text),
  call(
    'like ilike',
    few(fc.oneof(letter, fc.constant('%')), 5).map((letters) => letters.join('')),
  ),
];
const against = (...columns: string[]) => call('eq ne gt lte', call('column', fc.constantFrom(...columns)));
const logic = (...singles: fc.Arbitrary<Check>[]) => {
  const single = fc.oneof(...singles);
  return fc.oneof({ weight: 4, arbitrary: single }, call('not', single), call('and or', single, single));
};

/** Parts of the stored documents with their keys reversed, which random values would seldom equal. */
const partsOf = (it): unknown[] => [it, ...(it && typeof it === 'object' ? Object.values(it).flatMap(partsOf) : [])];
const reversed = (it) => {
  if (!it || typeof it !== 'object') return it;
  if (Array.isArray(it)) return it.map(reversed);
  return Object.fromEntries(
    Object.entries(it)
      .map(([name, item]) => [name, reversed(item)])
      .reverse(),
  );
};
const stored = fc.oneof(scalar, fc.constantFrom(...rows.flatMap((it) => partsOf(it.value)).map(reversed)));
const size = fc.integer({ min: 0, max: 3 });

const unset = call('isNull notNull');
const textChecks = logic(unset, ...equality(text), ...range(text), ...patterns, against('name', 'alias'));
const jsonChecks = logic(
  unset,
  ...equality(stored),
  ...range(fc.oneof(text, number)),
  ...patterns,
  call('has', stored),
  call('hasAny hasAll', few(stored, 2)),
  call('length', logic(call('eq ne gt lte', size), call('in notIn', few(size)))),
);
const checks = {
  name: textChecks,
  alias: textChecks,
  count: logic(unset, ...equality(values.count), ...range(values.price), against('price', 'id')),
  price: logic(unset, ...equality(values.price), ...range(values.price), against('count')),
  done: logic(unset, ...equality(values.done)),
  due: logic(unset, ...equality(values.due), ...range(values.due), against('due')),
};

const relation = fc.constantFrom(...Object.keys(relations));
const on = (column: string, check: fc.Arbitrary<Check>, keys: fc.Arbitrary<string[]> = fc.constant([])) =>
  fc.record({
    kind: fc.constant('field' as const),
    through: fc.oneof(fc.constant([]), few(relation, 2)),
    column: fc.constant(column),
    keys,
    check,
  });
const field = fc.oneof(
  fc.oneof(...Object.entries(checks).map(([column, check]) => on(column, check))),
  on('value', jsonChecks, few(key)),
);

function tree(depth: number, withSome: boolean): fc.Arbitrary<Spec> {
  if (depth === 0) return field;
  const part = tree(depth - 1, withSome);
  return fc.oneof(
    { weight: 3, arbitrary: field },
    fc.record({ kind: fc.constantFrom('and' as const, 'or' as const), parts: few(part) }),
    fc.record({ kind: fc.constant('not' as const), part }),
    ...(withSome ? [fc.record({ kind: fc.constant('some' as const), relation, part })] : []),
  );
}

const pathsOf = (depth: number): string[] =>
  depth === 0
    ? []
    : Object.keys(relations).flatMap((name) => [name, ...pathsOf(depth - 1).map((rest) => `${name}.${rest}`)]);
const allow = ['*', ...pathsOf(4)];

onEachDatabase({ schema }, (db) => {
  let Nodes;

  beforeEach(async () => {
    Nodes = db.Klein.model('nodes', { relations });
    await Nodes.create(rows);
    await db.knex('links').insert(links);
  });

  async function agrees<T>(inputs: fc.Arbitrary<T>, read: (input: T) => { query: any; spec: Spec }) {
    let telling = 0;
    const property = fc.asyncProperty(inputs, async (input) => {
      const { query, spec } = read(input);
      const expected = graph.filter((node) => holds(spec, node)).map((node) => node.id);
      expect(each(await query.order('id').all(), 'id')).toEqual(expected);
      if (expected.length > 0 && expected.length < ROWS) telling++;
    });
    await fc.assert(property, { seed: SEED, numRuns: RUNS });
    // Conditions that match nothing or everything would prove little.
    expect(telling).toBeGreaterThan(RUNS / 3);
  }

  test('random conditions match what they mean in memory', () =>
    agrees(tree(2, false), (spec) => ({ query: Nodes.where(toWhere(spec)), spec })));

  test('random filters match what they mean in memory, after a trip through JSON', () =>
    agrees(tree(2, true), (spec) => ({
      query: Nodes.filter(JSON.parse(JSON.stringify(toFilter(spec))), { allow }),
      spec,
    })));

  test('random chains match what they mean in memory', () => {
    const method = fc.constantFrom('where', 'orWhere', 'whereNot', 'whereHas', 'whereHasNo');
    return agrees(fc.tuple(field, few(fc.tuple(method, relation, field), 2)), ([first, calls]) => {
      let query = Nodes.where(toWhere(first));
      let spec: Spec = first;
      for (const [name, relation, part] of calls) {
        const isRelated = name.startsWith('whereHas');
        query = isRelated ? query[name](relation, (q) => q.where(toWhere(part))) : query[name](toWhere(part));
        const said: Spec = isRelated ? { kind: 'some', relation, part } : part;
        const next: Spec = /Not?$/.test(name) ? { kind: 'not', part: said } : said;
        spec = { kind: name === 'orWhere' ? 'or' : 'and', parts: [spec, next] };
      }
      return { query, spec };
    });
  });
});
