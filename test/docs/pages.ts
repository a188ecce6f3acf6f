import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import MarkdownIt from 'markdown-it';

export const root = join(__dirname, '../..');

export interface Sample {
  /** `docs/models.md:12`, the line of the opening fence. */
  place: string;
  page: string;
  line: number;
  language: 'ts' | 'js';
  /** The words after the language, such as `run`. */
  flags: string[];
  /** The code of a `<!-- given … -->` comment just above, which readers do not see. */
  given: string;
  code: string;
}

export interface Page {
  /** From the repository's root. */
  path: string;
  samples: Sample[];
  links: string[];
  anchors: string[];
}

const LANGUAGES = { ts: 'ts', typescript: 'ts', js: 'js', javascript: 'js', mjs: 'js', cjs: 'js' };

export function parsePage(path: string, text: string): Page {
  const tokens = new MarkdownIt({ html: true }).parse(text, {});
  const page: Page = { path, samples: [], links: [], anchors: [] };
  tokens.forEach(({ type, info, content, map, children }, index) => {
    const [name, ...flags] = info.trim().split(/\s+/);
    const language = LANGUAGES[name.toLowerCase()];
    if (type === 'fence' && language) {
      const given = /^<!--\s*given\b:?(.*)-->/s.exec(tokens[index - 1]?.content ?? '')?.[1] ?? '';
      const line = map![0] + 1;
      page.samples.push({ place: `${path}:${line}`, page: path, line, language, flags, given, code: content });
    }
    if (tokens[index - 1]?.type === 'heading_open') {
      page.anchors.push(anchorOf(children!.map((child) => child.content).join(''), page.anchors));
    }
    for (const child of children ?? []) {
      const target = child.attrGet('href') ?? child.attrGet('src');
      if (target !== null) page.links.push(String(target));
    }
  });
  return page;
}

/** As GitHub makes it. */
function anchorOf(heading: string, taken: string[]): string {
  const plain = heading
    .toLowerCase()
    .replace(/[^\p{L}\p{N} _-]/gu, '')
    .replaceAll(' ', '-');
  let anchor = plain;
  for (let count = 1; taken.includes(anchor); count++) anchor = `${plain}-${count}`;
  return anchor;
}

const filesIn = (folder: string) =>
  readdirSync(join(root, folder), { recursive: true, encoding: 'utf8' }).map((name) => join(folder, name));

export const pages = [...readdirSync(root), ...filesIn('docs'), ...filesIn('examples')]
  .filter((path) => path.endsWith('.md') && !path.includes('node_modules'))
  .map((path) => parsePage(path, readFileSync(join(root, path), 'utf8')));
