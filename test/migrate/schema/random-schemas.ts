// Random pairs of schemas, with rows that fit both.
import type { Server } from '../../support/databases';

type Declaration = Record<string, any>;

export interface Side {
  models: { name: string; definition: Declaration }[];
  /** The names on this side of each table, and of each column that is on both sides. */
  survivors: { table: string; columns: string[] }[];
}

export interface Case {
  a: Side;
  b: Side;
  /** For the tables of A, parents first. */
  rows: [table: string, rows: Record<string, unknown>[]][];
}

interface Kind {
  /** Each can hold every one of `values`. */
  types: Declaration[];
  /** One for each row. */
  values: unknown[];
  defaults: unknown[];
  canBeIndexed: boolean;
  check?: string;
}

const KINDS: Kind[] = [
  {
    types: [
      { type: 'smallint' },
      { type: 'integer' },
      { type: 'bigInteger' },
      { type: 'decimal', precision: 9, scale: 2 },
    ],
    values: [1, -20, 300],
    defaults: [0, 7, -3],
    canBeIndexed: true,
    check: '> -100',
  },
  {
    types: [{ type: 'string' }, { type: 'string', length: 12 }, { type: 'string', length: 40 }],
    values: ['a', "it's", '?'],
    defaults: ['', 'x', "o'k?", 'a\\?b'],
    canBeIndexed: true,
    check: "<> 'no?'",
  },
  {
    types: [
      { type: 'text' },
      { type: 'string' },
      { type: 'enum', values: ['a', 'b', 'c'] },
      { type: 'enum', values: ['c', "d'e", 'a', 'b'] },
    ],
    values: ['a', 'b', 'c'],
    defaults: ['a', 'c'],
    canBeIndexed: false,
  },
  { types: [{ type: 'boolean' }], values: [true, false, true], defaults: [true, false], canBeIndexed: false },
  { types: [{ type: 'double' }], values: [0.5, 2, -1.25], defaults: [1.5, 0], canBeIndexed: true },
  {
    types: [{ type: 'datetime' }, { type: 'datetime', precision: 6 }],
    values: ['2020-01-02 03:04:05', '2021-01-02 03:04:05', '2022-01-02 03:04:05'],
    defaults: ['now'],
    canBeIndexed: true,
  },
  { types: [{ type: 'json' }, { type: 'jsonb' }], values: ['[1]', '[2]', '[3]'], defaults: [[]], canBeIndexed: false },
];

const KEYS = [{ type: 'increments' }, { type: 'bigIncrements' }, { type: 'integer' }, { type: 'bigInteger' }];
const ODD_NAMES = ['', '', '', '', 'Up', ' x', '?', '"', '`'];

function randomOf(seed: number) {
  let state = Math.imul(seed + 1, 0x9e3779b1);
  const next = () => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
  const pick = <T>(items: readonly T[]) => items[Math.floor(next() * items.length)];
  return { pick, chance: (share: number) => next() < share };
}

export function randomCase(seed: number, id: Server['id']): Case {
  const { pick, chance } = randomOf(seed);
  const mark = id === 'mysql' ? '`' : '"';
  const quote = (name: string) => mark + name.replaceAll(mark, mark + mark) + mark;
  /** A choice for each side, which is mostly the same one. */
  const both = <T>(choose: () => T): [T, T] => {
    const first = choose();
    return [first, chance(0.3) ? choose() : first];
  };
  const namesOf = (stem: string, odd = pick(ODD_NAMES)) => [stem + odd, `${stem}${chance(0.2) ? 'r' : ''}${odd}`];

  const tables = ['t0', 't1', 't2'].map((stem, place) => ({
    // knex cannot insert into a table with a question mark in its name on every database.
    names: namesOf(stem, pick(['', '', '', 'Up', ' x', '"'])),
    isOn: [place === 0 || chance(0.75), true],
    keyNames: namesOf('id', ''),
    keys: both(() => pick(KEYS)),
    columns: [0, 1, 2, 3].map((number) => ({
      names: namesOf(`c${number}`),
      kind: pick(KINDS),
      isOn: both(() => chance(0.75)),
    })),
  }));

  const definitions = tables.map((table) => {
    const sides: Declaration[] = [0, 1].map(() => ({ columns: {}, indexes: [], checks: [], foreignKeys: [] }));
    const declare = (side: number, names: string[], column: Declaration) => {
      sides[side].columns[names[side]] = {
        ...column,
        ...(side === 1 && names[0] !== names[1] && { renamedFrom: names[0] }),
      };
    };
    for (const side of [0, 1]) declare(side, table.keyNames, { ...table.keys[side], primary: true });

    for (const { names, kind, isOn } of table.columns) {
      // New and returning columns have one value in all rows, or none.
      const survives = isOn[0] && isOn[1];
      const [types, required, unique, index, check] = [
        both(() => pick(kind.types)),
        both(() => chance(0.4)),
        both(() => kind.canBeIndexed && survives && chance(0.25)),
        both(() => kind.canBeIndexed && chance(0.25)),
        both(() => kind.check && chance(0.4) && kind.check),
      ];
      const defaults = both(() => (chance(0.4) ? pick(kind.defaults) : undefined));
      for (const side of [0, 1].filter((each) => isOn[each])) {
        declare(side, names, {
          ...types[side],
          required: required[side] && (isOn[0] || defaults[side] !== undefined),
          default: defaults[side],
          unique: unique[side],
          index: index[side],
          check: check[side] ? `${quote(names[side])} ${check[side]}` : undefined,
        });
      }
    }

    const indexable = table.columns.filter(({ kind, isOn }) => kind.canBeIndexed && isOn[0] && isOn[1]);
    const extras = both(() => pick(['none', 'unique', 'descending', 'partial', 'nulls']));
    extras.forEach((extra, side) => {
      if (indexable.length === 0 || extra === 'none') return;
      const columns = [indexable[0].names[side], table.keyNames[side]];
      sides[side].indexes.push({
        columns,
        unique: extra === 'unique' || extra === 'nulls',
        descending: extra === 'descending' ? columns[0] : undefined,
        where: extra === 'partial' && id !== 'mysql' ? `${columns[1]} > 1` : undefined,
        nullsNotDistinct: (extra === 'nulls' && id === 'postgres') || undefined,
      });
    });

    // Any table may point at any other, or at itself.
    const links = tables.flatMap((parent, place) => {
      const names = namesOf(`to${place}`, '');
      const isOn = both(() => chance(0.35)).map((is, side) => is && parent.isOn[side]);
      const [actions, indexed] = [both(() => pick([undefined, 'cascade', 'set null'])), both(() => chance(0.5))];
      for (const side of [0, 1].filter((each) => isOn[each])) {
        declare(side, names, { references: parent.names[side], onDelete: actions[side], index: indexed[side] });
      }
      return isOn[0] ? [{ names, isOn, isFilled: place <= tables.indexOf(table) }] : [];
    });
    if (table.names[0] !== table.names[1]) sides[1].renamedFrom = table.names[0];
    return { sides, links };
  });

  const sideOf = (side: number): Side => ({
    models: tables.flatMap(({ names, isOn }, place) =>
      isOn[side] ? [{ name: names[side], definition: definitions[place].sides[side] }] : [],
    ),
    survivors: tables.flatMap(({ names, isOn, keyNames, columns }, place) => {
      const kept = [...columns, ...definitions[place].links].filter((each) => each.isOn[0] && each.isOn[1]);
      return isOn[0]
        ? [{ table: names[side], columns: [keyNames[side], ...kept.map((each) => each.names[side])] }]
        : [];
    }),
  });
  const rows = tables.flatMap(({ names, isOn, keyNames, columns }, place): Case['rows'] => {
    const rowOf = (number: number) =>
      Object.fromEntries([
        [keyNames[0], number + 1],
        ...columns.filter((each) => each.isOn[0]).map((each) => [each.names[0], each.kind.values[number]]),
        ...definitions[place].links.map((link) => [link.names[0], link.isFilled ? 1 : null]),
      ]);
    return isOn[0] ? [[names[0], [0, 1, 2].map(rowOf)]] : [];
  });
  return { a: sideOf(0), b: sideOf(1), rows };
}
