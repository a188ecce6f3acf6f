import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { readTextFile } from '../../connection/text-file';
import { isFolder } from '../../connection/project';
import { UsageError } from '../../errors';
import type { Settings } from '../settings';
import { defaultPath } from '../types/types';

export type Language = Settings['language'];

export function extensionOf(language: Language): string {
  return language === 'typescript' ? 'ts' : 'js';
}

/** One of the package's own. */
export function template(name: string, language: Language | 'sql'): string {
  return readFileSync(join(__dirname, '../../../templates', `${name}.${language}.tpl`), 'utf8');
}

/** The project's own: that for the language, else that for any but SQL. */
export function ownTemplate(
  { root, templatesPath }: Settings,
  name: string,
  language: Language | 'sql',
): { path: string; text: string } | undefined {
  if (templatesPath && !isFolder(templatesPath)) {
    throw new UsageError(`The folder of templates, ${templatesPath}, does not exist. Make it, or correct its path.`);
  }
  for (const file of [`${name}.${language}.tpl`, ...(language === 'sql' ? [] : [`${name}.tpl`])]) {
    const path = join(templatesPath ?? join(root, 'templates'), file);
    const text = readTemplate(path);
    if (text !== undefined) return { path, text };
  }
}

export function readTemplate(path: string): string | undefined {
  const file = readTextFile(path);
  if (file?.isLossy) throw new UsageError(`The template ${path} is not UTF-8. Save it as UTF-8.`);
  return file?.text.replace(/\r\n?/g, '\n');
}

export function hasSlot(text: string, name: string): boolean {
  return fill(text, { [name]: '' }) !== text;
}

/** The project's template for models, else the package's. */
export function modelTemplate(settings: Settings): string {
  const own = ownTemplate(settings, 'model', settings.language);
  // An interface would take the place of the generated types, which also know the relations.
  const isTyped = settings.language === 'typescript' && existsSync(defaultPath(settings.root));
  if (!own || hasSlot(own.text, 'arguments'))
    return own?.text ?? template('model', isTyped ? 'esm' : settings.language);
  throw new UsageError(`${own.path} has no place for the table and its definition. Add Klein.model({{arguments}}).`);
}

/** Fills each `{{name}}`. Several lines all get the indentation of the line that the name is on. */
export function fill(text: string, values: Record<string, string | readonly string[]>): string {
  return text.replace(/^[^\S\r\n]*(?=.*\{\{).*/gm, (line) => {
    const margin = /^\s*/.exec(line)![0];
    return line.replace(/\{\{\s*(\w+)\s*\}\}/g, (whole, name: string) =>
      Object.hasOwn(values, name)
        ? [values[name]]
            .flat()
            .join(`\n${margin}`)
            .replace(/[ \t]+$/gm, '')
        : whole,
    );
  });
}
