import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Settings } from '../settings';

export type Language = Settings['language'];

export function extensionOf(language: Language): string {
  return language === 'typescript' ? 'ts' : 'js';
}

/** One of the package's own. */
export function template(name: string, language: Language): string {
  return readFileSync(join(__dirname, '../../../templates', `${name}.${language}.tpl`), 'utf8');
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
