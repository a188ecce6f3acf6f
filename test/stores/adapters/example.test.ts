import { checkAdapter } from '../../../src/stores';
import { pages } from '../../docs/pages';
import { useProject } from '../../support/project';

const project = useProject();
const { code } = pages.flatMap((page) => page.samples).find((each) => each.code.includes('// adapters/json-file.js'))!;

test("the manual's own adapter conforms", async () => {
  project.write({ 'json-file.js': code, 'flags.json': { applied: ['001'], data: { dark: true } } });
  const { skipped } = await checkAdapter(require(project.path('json-file.js')), { file: 'flags.json' });
  expect(skipped).toEqual(Array(3).fill(expect.stringContaining('lock()')));
  expect(JSON.parse(project.read('flags.json'))).toEqual({ applied: ['001'], data: { dark: true } });
});
