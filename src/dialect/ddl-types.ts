import type { ColumnChange, TableChange } from './ddl';
import type { ColumnStructure } from './structure';

const FAMILIES = {
  boolean: /^(bool(ean)?|tinyint\(1\))$/,
  integer: /^((tiny|small|medium|big)?int(eger)?)(\(\d+\))?( unsigned)?$/,
  decimal: /^(decimal|numeric)(\([\d, ]+\))?( unsigned)?$/,
  float: /^(real|float|double( precision)?)$/,
  text: /^((tiny|medium|long)?text|n?(var)?char|character( varying)?)(\(\d+\))?$/,
  binary: /^((tiny|medium|long)?blob|bytea|(var)?binary)(\(\d+\))?$/,
  json: /^jsonb?$/,
  uuid: /^uuid$/,
  date: /^date$/,
  instant: /^(datetime|timestamp)(\(\d\))?( with(out)? time zone)?$/,
  time: /^time(\(\d\))?( without time zone)?$/,
};

export type Family = keyof typeof FAMILIES;

export function familyOf(sqlType: string): Family | undefined {
  return (Object.keys(FAMILIES) as Family[]).find((family) => FAMILIES[family].test(sqlType));
}

export function isRetyped({ from, to }: ColumnChange): boolean {
  return from.sqlType !== to.sqlType || from.collation !== to.collation || !hasSameValues({ from, to });
}

export function hasSameValues({ from, to }: ColumnChange): boolean {
  return JSON.stringify(from.values) === JSON.stringify(to.values);
}

const BITS: Record<string, number> = { tiny: 8, small: 16, medium: 24, big: 64 };
/** Only their order counts. A plain `text` is above every length that can be declared. */
const LENGTHS: Record<string, number> = { tiny: 255, '': 2 ** 24, medium: 2 ** 25, long: 2 ** 32 };

/** The measures of a type, none of which may shrink if every value is to fit. */
function roomOf(family: Family, type: string): number[] {
  const [first, second = 0] = type.match(/\d+/g)?.map(Number) ?? [];
  const size = /^(tiny|small|medium|big|long)/.exec(type)?.[0] ?? '';
  switch (family) {
    case 'integer':
      return type.endsWith('unsigned') ? [BITS[size] ?? 32, 0] : [(BITS[size] ?? 32) - 1, 1];
    case 'decimal':
      return [Number(!type.endsWith('unsigned')), ...(first ? [first - second, second] : [Infinity, Infinity])];
    case 'float':
      return [type.startsWith('double') ? 64 : 32];
    case 'text':
    case 'binary':
      return [first ?? LENGTHS[size], /^(n?char|character|binary)\(/.test(type) ? 0 : 1];
    case 'instant':
    case 'time': {
      const digits = first ?? (type.includes('zone') ? 6 : 0);
      return [digits, Number(type.includes('with time')), Number(type.includes('without')), Number(type[0] === 'd')];
    }
    default:
      return [Number(type === 'json')];
  }
}

/** Whether every value is sure to come through the change as it is. */
export function keepsValues({ from, to }: ColumnChange): boolean {
  if (from.values && to.values) return from.values.every((value) => to.values!.includes(value));
  if (to.values) return false;
  if (from.sqlType === to.sqlType) return true;
  const [old, family] = [familyOf(from.sqlType), familyOf(to.sqlType)];
  // A longer `binary` pads every value with zeros.
  if (!family || to.sqlType.startsWith('binary(')) return false;
  const room = roomOf(family, to.sqlType);
  if (from.values) return family === 'text' && from.values.every(({ length }) => length <= room[0]);
  return old === family && roomOf(old, from.sqlType).every((measure, index) => measure <= room[index]);
}

const BLANKS: Record<Family, string> = {
  boolean: 'false',
  integer: '0',
  decimal: '0',
  float: '0',
  text: "''",
  binary: "''",
  json: "'null'",
  uuid: "'00000000-0000-0000-0000-000000000000'",
  date: "'2000-01-01'",
  instant: "'2000-01-01 00:00:00'",
  time: "'00:00:00'",
};

/** SQL for a value that the column can hold, and that says nothing. */
export function blankOf({ sqlType, values }: ColumnStructure): string | undefined {
  const label = values?.find((each) => !/['\\]/.test(each));
  if (values) return label === undefined ? undefined : `'${label}'`;
  const family = familyOf(sqlType);
  return family ? BLANKS[family] : sqlType.endsWith('[]') ? "'{}'" : undefined;
}

/** What a change to the column may lose. */
export function lossesOfChange(table: string, change: ColumnChange): string[] {
  if (keepsValues(change)) return [];
  const [from, to] = [change.from, change.to].map(({ sqlType, values }) =>
    values ? `one of ${values.join(', ')}` : sqlType,
  );
  return [`${table}.${change.to.name} changes from ${from} to ${to}, which may not hold all of its values.`];
}

export function lossesOfDrop({ to, lost }: TableChange, column: ColumnStructure): string[] {
  const fate = column.generated ? 'stops being generated, so it is made anew without' : 'is dropped, with';
  return lost.includes(column) ? [`${to.name}.${column.name} ${fate} its values.`] : [];
}
