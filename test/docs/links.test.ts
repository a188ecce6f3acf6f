import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pages, parsePage, root, type Page } from './pages';

function targetOf(page: Page, link: string) {
  const [file, anchor] = link.split('#').map(decodeURIComponent);
  return { path: file ? join(dirname(page.path), file) : page.path, anchor };
}

function brokenLinks(page: Page): string[] {
  return page.links.filter((link) => {
    if (URL.canParse(link)) return false;
    const { path, anchor } = targetOf(page, link);
    const target = [page, ...pages].find((each) => each.path === path);
    return target ? Boolean(anchor) && !target.anchors.includes(anchor) : !existsSync(join(root, path));
  });
}

test.each(pages)('each link in $path leads to a file and a heading', (page) => {
  expect(brokenLinks(page)).toEqual([]);
});

test('the README links to every page of the manual', () => {
  const readme = pages.find(({ path }) => path === 'README.md')!;
  const linked = readme.links.map((link) => targetOf(readme, link).path);
  expect(pages.map(({ path }) => path).filter((path) => path.startsWith('docs') && !linked.includes(path))).toEqual([]);
});

test('a missing file or heading is found', () => {
  const text = '# A `b`, c\n[1](#a-b-c) [2](#d) [3](../LICENSE) [4](none.md) [5](../README.md#none) `[6](none.md)`';
  expect(brokenLinks(parsePage(join('docs', 'new.md'), text))).toEqual(['#d', 'none.md', '../README.md#none']);
});
