import { inferRelations } from '../../src/relations/infer';

/** Columns such as `id`, `team_id>teams` and `code>countries.code`. A `!` at the end makes one unique. */
function table(name: string, columns: string[], primaryKey = ['id']) {
  const parsed = columns.map((each) => /^([^>!]+)(?:>([^.!]+)(?:\.([^!]+))?)?(!)?$/.exec(each)!.slice(1));
  return {
    name,
    primaryKey,
    columns: parsed.map(([name]) => ({ name })),
    uniqueKeys: parsed.filter((each) => each[3]).map(([name]) => ({ columns: [name] })),
    foreignKeys: parsed
      .filter(([, parent]) => parent)
      .map(([name, parent, key = 'id']) => ({ columns: [name], table: parent, references: [key] })),
  };
}

function kinds(tables, owner: string, fieldOf?) {
  const relations = [...inferRelations(tables, fieldOf).get(owner)!];
  return Object.fromEntries(relations.map(([name, choices]) => [name, choices.map(({ kind }) => kind).join()]));
}

const users = table('users', ['id']);

test.each([
  ['team_id>teams', 'team'],
  ['teamId>teams', 'team'],
  ['SupportRepID>employees', 'supportRep'],
  ['SUPPORT_REP_ID>employees', 'supportRep'],
  ['teamid>teams', 'team'],
  ['reports_to>employees', 'reportsTo'],
  ['createdBy>users', 'createdByUser'],
  ['team>teams', 'teamRecord'],
  ['home_code>countries.code', 'home'],
  ['sku>products.sku', 'product'],
  ['id>people', 'person'],
  ['größe_id>sizes', 'größe'],
])('names the parent of %s "%s"', (column, name) => {
  expect(kinds([table('things', [column])], 'things')).toEqual({ [name]: 'belongsTo' });
});

test.each([
  ['blog_posts', 'blogPosts', 'blogPost'],
  ['InvoiceLine', 'invoiceLines', 'invoiceLine'],
  ['person', 'people', 'person'],
  ['audit.entries', 'entries', 'entry'],
])('names the children in %s "%s", or "%s" under a unique key', (name, many, one) => {
  expect(kinds([users, table(name, ['id', 'user_id>users'])], 'users')).toEqual({ [many]: 'hasMany' });
  expect(kinds([users, table(name, ['id', 'user_id>users!'])], 'users')).toEqual({ [one]: 'hasOne' });
});

test('a table is a join table only if it holds no data of its own', () => {
  const schema = (...more) => [users, table('stars', ['id', 'user_id>users', 'repo_id>repos', ...more])];
  expect(kinds(schema('created_at', 'updatedAt'), 'users')).toEqual({ stars: 'hasMany', repos: 'hasAndBelongsToMany' });
  expect(kinds(schema('note'), 'users')).toEqual({ stars: 'hasMany' });
});

test('keeps every meaning of a name, but a key that is declared twice is one', () => {
  const messages = table('messages', ['id', 'body', 'from_id>users', 'to_id>users']);
  expect(kinds([users, messages], 'users')).toEqual({ messages: 'hasMany,hasMany' });
  const posts = table('posts', ['id', 'user_id>users']);
  posts.foreignKeys.push(posts.foreignKeys[0]);
  expect(kinds([users, posts], 'users')).toEqual({ posts: 'hasMany' });
});

test('never hides a field', () => {
  expect(kinds([table('users', ['id', 'posts']), table('posts', ['id', 'user_id>users'])], 'users')).toEqual({});
  const mapped = kinds([table('posts', ['created_by>users'])], 'posts', () => 'createdBy');
  expect(mapped).toEqual({ createdByUser: 'belongsTo' });
});
