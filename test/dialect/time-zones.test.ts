import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { onEachDatabase } from '../support/suite';

const schema = {
  events(table) {
    table.increments();
    table.date('day');
    table.date('localDay');
    table.datetime('at', { precision: 3, useTz: false });
    table.timestamp('stamp', { precision: 3 }).nullable();
  },
};

// A process keeps the zone that it started in.
const program = `
  const Klein = require(${JSON.stringify(join(__dirname, '../../dist'))}).connect(process.argv[1]);
  const Events = Klein.model('events');
  const at = new Date('2024-03-10T02:30:00.123Z');
  Events.create({ day: '2024-03-10', localDay: new Date(2024, 2, 10), at, stamp: at })
    .then(() => Events.where({ at, stamp: at, day: '2024-03-10' }).all())
    .then((events) => console.log(JSON.stringify(events)))
    .then(() => Klein.disconnect());`;

onEachDatabase({ schema }, (db) => {
  test('processes in different time zones read and write the same values', () => {
    const run = (TZ) =>
      JSON.parse(execFileSync(process.execPath, ['-e', program, db.url], { env: { ...process.env, TZ } }).toString());
    const at = '2024-03-10T02:30:00.123Z';
    const event = { day: '2024-03-10', localDay: '2024-03-10', at, stamp: at };
    expect(run('America/Los_Angeles')).toMatchObject([event]);
    expect(run('Asia/Tokyo')).toMatchObject([event, event]);
  });
});
