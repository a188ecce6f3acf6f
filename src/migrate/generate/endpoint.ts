import { dirname, join } from 'node:path';
import { camelize } from 'inflection';
import { UsageError } from '../../errors';
import { assertOptions, type Options } from '../options';
import { fileNamesOf } from '../schema/pull-file';
import { readSettings, type Settings } from '../settings';
import { literal } from './code';
import { checkedName, tableNameOf } from './fields';
import { findModel, importLine, otherImports } from './model-import';
import { extensionOf, fill, hasSlot, ownTemplate, template } from './template';
import { writeFiles, type Written } from './write-files';

export interface EndpointOptions extends Options {
  /** Replaces the file if it exists. */
  readonly force?: boolean;
}

/** Writes a `resource` for a model, in the folder `endpoints` beside that of the models. It lets nobody in yet. */
export async function generateEndpoint(name: string, options: EndpointOptions = {}): Promise<Written> {
  assertOptions('generateEndpoint', options, ['force']);
  const settings = readSettings(options.env);
  const { root, modelsPath, language } = settings;
  const model = findModel(settings, name.trim());
  const table = model?.table ?? tableNameOf(checkedName('table', name.trim().replace(/[- ]/g, '_')));
  const [stem] = fileNamesOf([table]);
  const path = join(modelsPath === root ? root : dirname(modelsPath), 'endpoints', `${stem}.${extensionOf(language)}`);
  const variable = model?.exported ?? camelize(stem.replaceAll('-', '_')).replace(/^(?!\p{L})/u, 'Stored');
  const klein = language === 'commonjs' ? "const Klein = require('klein/auto');" : "import Klein from 'klein/auto';";
  const own = model ? importLine(settings, path, model, variable) : klein;
  // A relation in `allow` needs its model to be loaded.
  const text = fill(endpointTemplate(settings), {
    import: [own, ...otherImports(settings, path, model)].join('\n'),
    model: model ? variable : `Klein.model(${literal(table)})`,
  });
  const absent = `No file in ${modelsPath} exports a model of ${table}. If it has one, import that, for its hidden fields and rules.`;
  return {
    files: writeFiles([{ path, text }], options.force),
    warnings: [...(model ? [] : [absent]), 'The endpoint refuses every request until you fill in "authorize".'],
  };
}

function endpointTemplate(settings: Settings): string {
  const own = ownTemplate(settings, 'endpoint', settings.language);
  if (!own || hasSlot(own.text, 'model')) return own?.text ?? template('endpoint', settings.language);
  throw new UsageError(`${own.path} has no place for the model. Add resource({{model}}, { … }).`);
}
