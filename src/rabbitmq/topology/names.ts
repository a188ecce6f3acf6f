import { quoted, UsageError } from '../../errors';

/** AMQP writes names and patterns as short strings. */
const MOST_BYTES = 255;

export type Kind = 'exchange' | 'queue';

export interface Entity {
  readonly kind: Kind;
  readonly name: string;
}

export interface Names {
  readonly exchanges: readonly string[];
  readonly queues: readonly string[];
}

export const prefixed = (prefix: string, name: string): string => (prefix === '' ? name : `${prefix}.${name}`);

export const patternOf = (key: string): string => `${key}.#`;

export const labelOf = ({ kind, name }: Entity): string => `the ${kind} ${JSON.stringify(name)}`;

export function entitiesOf({ exchanges, queues }: Names): Entity[] {
  return [
    ...exchanges.map((name) => ({ kind: 'exchange' as const, name })),
    ...queues.map((name) => ({ kind: 'queue' as const, name })),
  ];
}

export function namesOf(entities: readonly Entity[]): { exchanges: string[]; queues: string[] } {
  const of = (kind: Kind): string[] => [
    ...new Set(entities.filter((each) => each.kind === kind).map((each) => each.name)),
  ];
  return { exchanges: of('exchange'), queues: of('queue') };
}

export const includes = (names: Names, { kind, name }: Entity): boolean => names[`${kind}s`].includes(name);

export function assertFits(what: string, text: string): void {
  const bytes = Buffer.byteLength(text);
  if (bytes > MOST_BYTES) {
    throw new UsageError(`The ${what} ${quoted(text)} has ${bytes} bytes, and AMQP allows ${MOST_BYTES}. Shorten it.`);
  }
}

/** The state's exchange and queue are out of reach even of `force`. */
export function assertNotState(entity: Entity, bunnyX: string): void {
  if (entity.name === bunnyX) {
    throw new UsageError(`The name ${quoted(bunnyX)} holds the state (bunny-x). Give the ${entity.kind} another.`);
  }
}

export function assertDeclarable(entity: Entity, bunnyX: string): void {
  assertFits(`${entity.kind} name`, entity.name);
  assertNotState(entity, bunnyX);
  if (entity.name.startsWith('amq.')) {
    throw new UsageError(
      `RabbitMQ keeps names that start with "amq." to itself, so ${labelOf(entity)} cannot be made. Choose another prefix or name.`,
    );
  }
}
