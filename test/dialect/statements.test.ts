import { splitStatements } from '../../src/dialect/statements';

test.each([
  ['postgres', [`select E'\\';', $a$ ; $$ ; $a$`, 'begin', 'select 1 /* ; /* ; */ ; */ + 1', 'end']],
  ['postgres', ['create function f() returns int begin atomic select case when true then 1 end; end', 'select 2']],
  ['postgres', ['create rule r as on insert to a do (select 1; select 2)', 'create function begin() as $$ $$']],
  ['sqlite', ['create trigger t after insert on a begin select case 1 when 1 then [;] end; select 2; end', 'begin']],
  ['mysql', ['create definer = `a`@`b` procedure p() x: begin if a then begin end; end if; end x', "select '\\';'"]],
  ['mysql', ['create trigger t before insert on a for each row set new.begin = 1', '/*!40101 set a = 1 */']],
  ['mysql', ['begin not atomic select 1; end', 'create table event (begin int)', 'begin', 'commit']],
] as const)('splits on %s: %j', (id, statements) => {
  const sql = `-- it's; a comment\n${statements.join(';\n')};;\n-- the end`;
  expect(splitStatements(sql, { id }).map(({ text }) => text)).toEqual(statements);
});

test("follows MySQL's DELIMITER", () => {
  const sql = "DELIMITER $$\ncreate procedure p() begin select '$$'; END$$\ndelimiter //\na; b //\nDELIMITER ;\nc; d";
  expect(splitStatements(sql, { id: 'mysql' }).map(({ text }) => text)).toEqual([
    "create procedure p() begin select '$$'; END",
    'a; b',
    'c',
    'd',
  ]);
});
