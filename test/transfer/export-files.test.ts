import fs from 'node:fs';
import { Writable } from 'node:stream';
import fc from 'fast-check';
import { readSheet } from 'read-excel-file/node';
import { withBar } from '../../src/cli/progress';
import { exportRows } from '../../src/transfer';
import { escapeFormula, unescapeFormula } from '../../src/transfer/formula';
import { useProject } from '../support/project';
import { failure } from '../support/suite';
import { bytesOf, sink, textOf } from './export-support';

const project = useProject();

function* numbered(count: number, atEnd = () => {}) {
  for (let n = 0; n < count; n++) yield { n };
  atEnd();
}

describe('text formats', () => {
  test('keep NULL, empty text and a row of NULLs apart', async () => {
    const rows = [
      { a: null, b: '' },
      { a: null, b: null },
      { a: '\\N', b: ' x;y' },
    ];
    expect(await textOf(rows)).toBe('a,b\n,""\n\\N,\n"\\N"," x;y"\n');
  });

  test.each(['=1+1', '+1', '-1+1', '@SUM(A1)', '\t=1', '\r=1', ' =1', '＝1', "'=1"])(
    'keep %j from running as a formula, in a header too',
    async (text) => {
      const written = (await textOf([{ [text]: text }])).replaceAll('"', '');
      expect(written).toBe(`'${text}\n'${text}\n`);
    },
  );

  test('can take that escape off any text again', () => {
    const text = fc.string({ unit: fc.constantFrom("'", '=', '-', ' ', '\t', 'a'), maxLength: 5 });
    fc.assert(
      fc.property(text, (each) => unescapeFormula(escapeFormula(each)) === each),
      { seed: 7, numRuns: 500 },
    );
  });

  test('spell values that JSON lacks', async () => {
    const row = { at: new Date(0), bytes: Buffer.from('hi'), big: 2n ** 60n, far: -Infinity };
    expect(JSON.parse(await textOf([row], { format: 'jsonl' }))).toEqual({
      at: '1970-01-01T00:00:00.000Z',
      bytes: '\\x6869',
      big: '1152921504606846976',
      far: '-Infinity',
    });
  });

  test('start with a byte-order mark when asked', async () => {
    expect(await textOf([{ a: 'é' }], { bom: true })).toBe('\uFEFFa\né\n');
  });

  test('refuse a late field that has no column', async () => {
    const rows = (function* () {
      yield* numbered(1000);
      yield { late: 1 };
    })();
    expect((await failure(() => textOf(rows))).message).toContain('"late"');
  });

  test('read no further ahead than the stream takes', async () => {
    let [made, written, lead] = [0, 0, 0];
    const rows = (function* () {
      for (; made < 20_000; made++) yield { text: 'x'.repeat(99) };
    })();
    const slow = new Writable({
      write(chunk, _encoding, done) {
        written += chunk.length / 100;
        lead = Math.max(lead, made - written);
        setImmediate(done);
      },
    });
    await exportRows(rows, slow);
    expect(lead).toBeLessThan(3000);
  });
});

describe('xlsx', () => {
  const cellsOf = async (values: unknown[]) => {
    const file = await bytesOf(
      values.map((value) => ({ id: 1, value })),
      { format: 'xlsx' },
    );
    return (await readSheet(file, { trim: false })).slice(1).map((row) => row[1]);
  };

  test('has typed cells where they are exact, and text elsewhere', async () => {
    const at = new Date('2024-03-10T12:00:00Z');
    expect(await cellsOf([12, -0.1, true, at])).toEqual([12, -0.1, true, at]);
    expect(await cellsOf([2 ** 53 - 1, new Date('1899-12-31T00:00:00Z')])).toEqual([
      '9007199254740991',
      '1899-12-31T00:00:00.000Z',
    ]);
  });

  test('keeps any text as it is', async () => {
    const texts = [
      '=1+1',
      '007',
      'constructor',
      '__proto__',
      '_x0041_',
      '_x0041\r',
      'a\r\n\0\x7F\uFFFD\u{1FFFE}',
      '<&>',
    ];
    expect(await cellsOf(texts)).toEqual(texts);
  });

  test.each([
    [
      'too many cells',
      Array(100_001).fill(Object.fromEntries([...'abcdefghij'].map((key) => [key, 1]))),
      '100,000 rows',
    ],
    ['too long a cell', [{ note: 'x'.repeat(32_768) }], '"note" in row 2'],
    ['too much text', Array(700).fill({ note: 'x'.repeat(30_000) }), '20 MB of text'],
  ])('refuses %s, and leaves no file', async (_name, rows, message) => {
    const error = await failure(() => exportRows(rows, 'a.xlsx'));
    expect(error).toMatchObject({ code: 'EXPORT_TOO_LARGE', message: expect.stringContaining(message) });
    expect(project.files()).toEqual([]);
  });
});

describe('a file', () => {
  test('has the format of its extension', async () => {
    await exportRows([{ a: 1, b: 2 }], 'a.TSV');
    await exportRows([{ a: 1 }], 'b.ndjson');
    expect(project.files().map((name) => project.read(name))).toEqual(['a\tb\n1\t2\n', '{"a":1}\n']);
  });

  test('is replaced only by force, and stays as private as it was', async () => {
    project.write({ 'a.csv': 'old' });
    fs.chmodSync('a.csv', 0o600);
    fs.symlinkSync('a.csv', 'link.csv');
    expect((await failure(() => exportRows([{ a: 1 }], 'a.csv'))).message).toContain('--force');
    await exportRows([{ a: 1 }], 'link.csv', { force: true });
    expect([project.read('a.csv'), fs.statSync('a.csv').mode & 0o777]).toEqual(['a\n1\n', 0o600]);
  });

  test('that appears meanwhile is not replaced', async () => {
    const rows = numbered(1, () => project.write({ 'a.csv': 'theirs' }));
    expect((await failure(() => exportRows(rows, 'a.csv'))).message).toContain('exists');
    expect([project.files(), project.read('a.csv')]).toEqual([['a.csv'], 'theirs']);
  });

  test('stays as it was when the export fails or is cancelled halfway', async () => {
    project.write({ 'a.csv': 'old' });
    const failing = numbered(2500, () => {
      throw new Error('lost');
    });
    await expect(exportRows(failing, 'a.csv', { force: true })).rejects.toThrow('lost');
    const controller = new AbortController();
    const options = { force: true, signal: controller.signal, onProgress: () => controller.abort() };
    await expect(exportRows(numbered(2500), 'a.csv', options)).rejects.toMatchObject({ code: 'ABORTED' });
    expect([project.files(), project.read('a.csv')]).toEqual([['a.csv'], 'old']);
  });
});

test.each<[unknown, unknown, object, string]>([
  [[], 'a.txt', {}, '--format'],
  [[], 'a.XLS', {}, 'Use xlsx or CSV'],
  [[], 'a.csv', { format: 'xls' }, 'xlsx'],
  [[], 'a.csv', { froce: true }, '"force"'],
  [[], 'a.csv', { force: 'no' }, 'must be a boolean'],
  [[], 'a.json', { bom: true }, 'csv and tsv'],
  [[], 'a.csv', { context: 'card' }, 'is for a query'],
  [[], 'none/a.csv', {}, 'folder does not exist'],
  [[], '.', { format: 'csv' }, 'is a folder'],
  [[], undefined, {}, 'writable stream'],
  [[1], sink(), {}, 'plain objects'],
  ['users', 'a.csv', {}, 'takes a model'],
])('refuses bad arguments, case %#', async (source, to, options, message) => {
  expect((await failure(() => exportRows(source as never, to as never, options))).message).toContain(message);
  expect(project.files()).toEqual([]);
});

test('the progress bar fits its terminal, and is wiped even when the work fails', async () => {
  const drawn: string[] = [];
  const screen = { write: (text: string) => drawn.push(text), columns: 45 };
  const running = withBar(screen, 'Users', async (onProgress) => {
    onProgress({ rows: 12_000, fraction: 0.5 });
    throw new Error('lost');
  });
  await expect(running).rejects.toThrow('lost');
  expect(drawn).toEqual(['\r\x1b[2KUsers [############------------] 50% 12,000 ', '\r\x1b[2K']);
});
