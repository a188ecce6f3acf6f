/** An AMQP field table: the arguments of an exchange, a queue or a binding, or a message's headers. */
export type Table = Readonly<Record<string, unknown>>;

export interface ExchangeOptions {
  readonly durable?: boolean;
  readonly internal?: boolean;
  readonly autoDelete?: boolean;
  readonly alternateExchange?: string;
  readonly arguments?: Table;
}

export interface QueueOptions {
  readonly durable?: boolean;
  readonly autoDelete?: boolean;
  /** An exclusive queue would end with the command that made it. */
  readonly exclusive?: false;
  readonly messageTtl?: number;
  readonly expires?: number;
  readonly deadLetterExchange?: string;
  readonly deadLetterRoutingKey?: string;
  readonly maxLength?: number;
  readonly maxPriority?: number;
  readonly overflow?: string;
  readonly queueMode?: string;
  readonly arguments?: Table;
}

export interface MessageOptions {
  readonly persistent?: boolean;
  readonly deliveryMode?: boolean | number;
  readonly mandatory?: boolean;
  readonly expiration?: string | number;
  readonly priority?: number;
  readonly timestamp?: number;
  readonly contentType?: string;
  readonly contentEncoding?: string;
  readonly correlationId?: string;
  readonly replyTo?: string;
  readonly messageId?: string;
  readonly type?: string;
  readonly userId?: string;
  readonly appId?: string;
  readonly CC?: string | string[];
  readonly BCC?: string | string[];
  readonly headers?: Table;
}

export interface Exchange {
  readonly name: string;
  /** `direct`, `fanout`, `topic`, `headers`, or a plug-in's `x-…`. */
  readonly type: string;
  readonly options: ExchangeOptions;
}

export interface Queue {
  readonly name: string;
  readonly options: QueueOptions;
}

export interface QueueBinding {
  readonly queue: string;
  readonly exchange: string;
  readonly pattern: string;
  readonly args: Table;
}

export interface ExchangeBinding {
  readonly destination: string;
  readonly source: string;
  readonly pattern: string;
  readonly args: Table;
}

type Target =
  | { readonly exchange: string; readonly key: string; readonly queue?: undefined }
  | { readonly queue: string; readonly exchange?: undefined; readonly key?: undefined };

export type Message = Target & {
  /** The bytes to send. */
  readonly content: Buffer;
  readonly count: number;
  readonly options: MessageOptions;
};

/** A schema that has been checked. It shares no object with what it was read from. */
export interface Schema {
  readonly exchanges: readonly Exchange[];
  readonly queues: readonly Queue[];
  readonly queueBindings: readonly QueueBinding[];
  readonly exchangeBindings: readonly ExchangeBinding[];
  readonly messages: readonly Message[];
}

type Optional<T, Keys extends keyof T> = Omit<T, Keys> & Partial<Pick<T, Keys>>;

/** What a schema file holds. */
export interface SchemaDefinition {
  readonly exchanges?: readonly Optional<Exchange, 'options'>[];
  readonly queues?: readonly Optional<Queue, 'options'>[];
  readonly queueBindings?: readonly Optional<QueueBinding, 'pattern' | 'args'>[];
  readonly exchangeBindings?: readonly Optional<ExchangeBinding, 'pattern' | 'args'>[];
  readonly messages?: readonly (Target & {
    /** Text and bytes are sent as they are, and anything else as JSON. */
    readonly content: string | number | boolean | object;
    readonly count?: number;
    readonly options?: MessageOptions;
  })[];
}
