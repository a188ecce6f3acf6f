import { join } from 'node:path';
import { camelize, pluralize, singularize } from 'inflection';
import type { Settings } from '../settings';
import { indented, key, literal } from './code';
import { TYPES } from './column';
import { snakeCase, type Field } from './fields';
import { extensionOf, fill, modelTemplate } from './template';
import type { NewFile } from './write-files';

/** An interface with one of these names would hide what the file itself uses. */
const TAKEN = ['Klein', 'Date', 'Buffer'];

export function modelFile(settings: Settings, table: string, fields: readonly Field[]): NewFile {
  const { modelsPath, language, timestamps } = settings;
  const relations = fields.flatMap(({ references }) => {
    if (!references) return [];
    const one = singularize(references.table);
    return `${key(references.relation)}: ${literal({ belongsTo: pluralize(one) === references.table ? one : references.table })},`;
  });
  // A model finds the two usual spellings by itself.
  const stamps = Object.entries(timestamps).filter(
    ([stamp, name]) => name && name !== stamp && name !== snakeCase(stamp),
  );
  const definition = [
    ...(stamps.length > 0 ? [`timestamps: ${literal(Object.fromEntries(stamps))},`] : []),
    ...(relations.length > 0 ? ['relations: {', ...indented(relations), '},'] : []),
  ];
  const type = camelize(singularize(table));
  return {
    path: join(modelsPath, `${table}.${extensionOf(language)}`),
    text: fill(modelTemplate(settings), {
      type: TAKEN.includes(type) || !/^\p{L}/u.test(type) ? `Stored${type}` : type,
      fields: fields.map((field) => `${key(field.name)}: ${valueType(field)};`),
      // Without an object, the call would only look the model up, and not define it.
      arguments:
        definition.length > 0 ? [`${literal(table)}, {`, ...indented(definition), '}'] : `${literal(table)}, {}`,
    }),
  };
}

function valueType({ name, type, args, required }: Field): string {
  const present = type === 'enum' ? (args[0] as string[]).map(literal).join(' | ') : TYPES[type];
  return required || name === 'id' || present === 'unknown' ? present : `${present} | null`;
}
