import fc from 'fast-check';
import { tokenize } from '../../src/dialect/tokens';

const IDS = ['postgres', 'mysql', 'sqlite'] as const;

test.each([
  ['postgres', `E'a\\';' 'b\\' "c""d"`, ["string a\\';", 'string b\\', 'name c"d']],
  ['postgres', '$f$ $$;$$ $f$ a$b$ $1', ['string  $$;$$ ', 'word a$b$', 'symbol $', 'number 1']],
  ['postgres', '/* a /* b */ c */ --x\n#', ['comment /* a /* b */ c */', 'comment --x', 'symbol #']],
  ['mysql', `'a\\'' "b" \`c\`\`\``, ["string a\\'", 'string b', 'name c`']],
  ['mysql', '1--2 #x\n2fa', ['number 1', 'symbol -', 'symbol -', 'number 2', 'comment #x', 'word 2fa']],
  ['sqlite', `[a;b] "c" 'd''e\\' '' größe`, ['name a;b', 'name c', "string d'e\\", 'string ', 'word größe']],
  ['sqlite', '/* /* */ 1.5e-3,.5', ['comment /* /* */', 'number 1.5e-3', 'symbol ,', 'number .5']],
] as const)('reads %s: %s', (id, sql, expected) => {
  expect(tokenize(sql, { id }).map(({ kind, value }) => `${kind} ${value}`)).toEqual(expected);
});

test.each(["'a''", '"a', '/* a', '$$ a'])('marks %s as unclosed', (sql) => {
  expect(tokenize(sql, { id: 'postgres' })).toMatchObject([{ text: sql, isUnclosed: true }]);
});

test('leaves out nothing but white space, whatever the text', () => {
  const text = fc.string({ unit: fc.constantFrom(...'\'"`[]$\\/*-#eE1. \n;') });
  fc.assert(
    fc.property(text, fc.constantFrom(...IDS), (sql, id) => {
      const tokens = tokenize(sql, { id });
      expect(tokens.map(({ start, end }) => sql.slice(start, end))).toEqual(tokens.map(({ text }) => text));
      expect(tokens.map(({ text }) => text.replace(/\s/g, '')).join('')).toBe(sql.replace(/\s/g, ''));
    }),
    { seed: 6, numRuns: 300 },
  );
});
