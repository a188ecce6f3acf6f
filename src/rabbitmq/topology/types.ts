import type { SchemaDefinition } from '../schema/types';

/** What every command takes. */
export interface CommandOptions {
  /** The broker, as `amqp://user:password@host/vhost` or `amqps://…`. */
  readonly uri: string;
  /** The name of the exchange and the queue that hold the state. */
  readonly bunnyX: string;
  /** Skips the checks, and carries on past errors. If a step failed, the call still rejects in the end. */
  readonly force?: boolean;
  /** How many seconds to wait for another command to finish. */
  readonly lockTimeout?: number;
  /** Is told of progress, and given each warning. */
  readonly log?: (line: string) => void;
  /** Is told of each request that changes the broker. */
  readonly debug?: (line: string) => void;
}

export interface RemoveOptions extends CommandOptions {
  /** The instance. An empty prefix leaves the schema's names as they are. */
  readonly prefix: string;
}

export interface RemoveRuleOptions extends CommandOptions {
  /** The first word of the routing keys that the rule passes on. */
  readonly key: string;
}

export interface RuleOptions extends RemoveOptions, RemoveRuleOptions {
  /** The exchange that messages come from. It gets no prefix. */
  readonly source: string;
  /** An exchange of the instance, by its name in the schema. */
  readonly destination: string;
  /** The arguments of the binding. */
  readonly args?: Readonly<Record<string, unknown>>;
}

export interface AddOptions
  extends RemoveOptions, Partial<Pick<RuleOptions, 'key' | 'source' | 'destination' | 'args'>> {
  /** The path of a schema file, or its content. */
  readonly schema: string | SchemaDefinition;
  /** Ends by pointing the rule `key` at the new instance. */
  readonly updateRule?: boolean;
}

/** The exchanges and queues that one `add` made of a schema. */
export interface Instance {
  prefix: string;
  /** `adding` and `removing` mean that a command was cut short, and `incomplete` that a forced `add` was, or had errors. */
  status: 'ready' | 'adding' | 'removing' | 'incomplete';
  /** Their names on the broker, with the prefix. */
  exchanges: string[];
  queues: string[];
}

/** Where a rule leads. */
export interface Route {
  prefix: string;
  source: string;
  /** Its name in the schema, without the prefix. */
  destination: string;
  args: Record<string, unknown>;
}

/** A binding from `source` to `prefix.destination`, with the pattern `key.#`. */
export interface Rule extends Route {
  key: string;
  /** `broken` means that an exchange of it was removed by force. Any other but `ready` means that a command was cut short. */
  status: 'ready' | 'adding' | 'moving' | 'removing' | 'broken';
  /** Earlier routes that may still be bound. It is empty once the rule is `ready`. */
  previous: Route[];
}

export interface Topology {
  instances: Instance[];
  rules: Rule[];
}

export interface InitResult {
  bunnyX: string;
  /** False if `force` found a state, which it left as it was. */
  created: boolean;
}

export interface AddResult {
  instance: Instance;
  /** How many messages were published. */
  messages: number;
  /** With `updateRule`. */
  rule?: Rule;
  warnings: string[];
}

export interface RemoveResult {
  prefix: string;
  /** What was deleted. */
  exchanges: string[];
  queues: string[];
  warnings: string[];
}

export interface RuleResult {
  rule: Rule;
  warnings: string[];
}

export interface RemoveRuleResult {
  key: string;
  /** The routes that were unbound. */
  routes: Route[];
  warnings: string[];
}
