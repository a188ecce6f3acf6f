// An eslint rule for the import directions in docs/architecture.md.
const { dirname, join, relative, resolve, sep } = require('node:path');

const SOURCE = join(__dirname, '../src');

/** The folders and files of src/. Each may import those on its own line and on the lines above. */
const LAYERS = [
  ['errors'],
  ['record'],
  ['wire'],
  ['dialect'],
  ['connection'],
  ['query'],
  ['relations'],
  ['write'],
  ['archive'],
  ['model'],
  ['migrate'],
  ['instance', 'klein', 'index', 'auto'],
  ['transfer', 'http', 'rabbitmq', 'testing', 'client'],
  ['stores'],
  ['cli'],
];
const DATABASES = ['postgres', 'mysql', 'sqlite'];

/** These run in browsers, so they import only each other, these parts of src/ and these packages. */
const PORTABLE = ['wire', 'client'];
const PORTABLE_IMPORTS = /^(errors|record|wire|client|query\/op|immutable)(\/|\.js$|$)/;

const rankOf = (name) => LAYERS.findIndex((names) => names.includes(name));

function placeOf(path) {
  const [first, second] = relative(SOURCE, path).split(sep);
  const name = first.replace(/\.[cm]?[jt]s$/, '') || 'index';
  return { name, rank: rankOf(name), database: name === 'dialect' && DATABASES.includes(second) ? second : undefined };
}

function faultOf(from, to, isLazy) {
  if (to.rank > from.rank) return 'upwards';
  if (to.database && (from.name !== 'dialect' || (from.database ?? to.database) !== to.database)) return 'database';
  if (to.name === 'migrate' && from.rank === rankOf('klein') && !isLazy) return 'eager';
}

module.exports = {
  meta: {
    type: 'problem',
    messages: {
      upwards: '{{from}} may not import {{to}}, which is built on it: see docs/architecture.md.',
      database: 'Ask the Dialect interface, not one database.',
      eager: "require('klein') loads only the mapper. Load the migrator where it is used.",
      portable: '{{from}} runs in browsers, so it may import only errors, record/, wire/, query/op and immutable.',
      unlisted: 'Give {{from}} a layer, in scripts/eslint-layers.js and docs/architecture.md.',
    },
  },
  create(context) {
    const from = placeOf(context.filename);
    const report = (node, messageId, to) =>
      context.report({ node, messageId, data: { from: from.name, to: to?.name } });
    if (from.rank === -1) return { Program: (node) => report(node, 'unlisted') };

    const check = (node, isLazy, isType = false) => {
      const [, own, entry] = /^(klein)(?:\/(.*))?$/.exec(node.value) ?? [];
      const isPackage = !own && !String(node.value).startsWith('.');
      const path = own ? join(SOURCE, entry ?? '') : resolve(dirname(context.filename), String(node.value));
      const to = isPackage ? undefined : placeOf(path);
      const fault = to && faultOf(from, to, isLazy);
      if (fault) return report(node, fault, to);
      const name = isPackage ? node.value : relative(SOURCE, path).replaceAll(sep, '/');
      if (PORTABLE.includes(from.name) && !isType && !PORTABLE_IMPORTS.test(name)) report(node, 'portable');
    };
    return {
      ':matches(ImportDeclaration, ExportAllDeclaration, ExportNamedDeclaration[source])': (node) => {
        const isType = (node.importKind ?? node.exportKind) === 'type';
        check(node.source, isType, isType);
      },
      'TSExternalModuleReference > Literal': (node) => check(node, false),
      ':matches(ImportExpression, TSImportType)': (node) => check(node.source, true, node.type === 'TSImportType'),
      'CallExpression[callee.name="require"] > Literal': (node) =>
        check(node, context.sourceCode.getScope(node).variableScope.type === 'function'),
    };
  },
};
