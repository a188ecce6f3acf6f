import { inspect } from 'node:util';
import { provideKlein } from '../../support/models';
import { useProject, withEachDatabase } from '../../support/project';

const project = useProject();

const TEXT = 'it\'s a \\ ? "b"\né';
const DEFAULTS: [type: string, value: unknown, more?: object][] = [
  ['string', TEXT],
  ['string', 'now'],
  ['string', ''],
  ['text', TEXT],
  ['uuid', '0190163d-8694-739b-aea5-966c26f8ad91'],
  ['enum', "it's", { values: ['a', "it's"] }],
  ['enum', 'b', { values: ['a', 'b'], enumType: 'letter' }],
  ['boolean', false],
  ['tinyint', 2],
  ['smallint', -3],
  ['integer', 0, { unsigned: true }],
  ['bigInteger', '9007199254740993'],
  ['double', -0.1],
  ['decimal', '1.50'],
  ['datetime', new Date('2099-03-10T02:30:00.120Z')],
  ['date', '2024-03-10'],
  ['time', '23:59:58'],
  ['json', { a: [1, TEXT] }],
  ['jsonb', { b: 1, a: 'x' }],
  ['binary', Buffer.from('ab')],
];

withEachDatabase(project, (db) => {
  test('a declared default of each type reads back as it was given, and is then no difference', async () => {
    const columns = Object.fromEntries(
      DEFAULTS.map(([type, value, more], index) => [`c${index}`, { type, default: value, ...more }]),
    );
    const source = inspect({ id: 'increments', at: { type: 'datetime', default: 'now' }, ...columns }, { depth: null })
      .replace(/\d{4}-\S+Z/, "new Date('$&')")
      .replace('<Buffer 61 62>', "Buffer.from('ab')");
    provideKlein(project);
    project.write({ 'models/things.js': `require('klein/auto').model('things', { columns: ${source} });` });
    await project.generate('migration things --auto');
    await project.klein('db migrate');

    const { at, ...stored } = (await db.Klein.model('things').create({})).toJS();
    expect(stored).toEqual({ id: 1, ...Object.fromEntries(DEFAULTS.map(([, value], index) => [`c${index}`, value])) });
    expect(Math.abs(Number(at) - Date.now())).toBeLessThan(600_000);
    expect(await project.generate('migration again --auto')).toEqual([]);
  });
});
