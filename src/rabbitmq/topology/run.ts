import type { ConfirmChannel } from 'amqplib';
import { ConnectionError, KleinError, UsageError } from '../../errors';
import { connect, type Broker } from '../connection';
import { reasonOf, refused, replyCode } from '../connection-errors';
import { foreign } from '../state/place';
import { openState, type Place, type State } from '../state/store';
import { isLedger, type Ledger } from './ledger';
import type { Entity } from './names';
import type { CommandOptions } from './types';

const COMMAND_INVALID = 503;
export const NOT_IMPLEMENTED = 540;
export const INTERNAL_ERROR = 541;
/** The broker closes the whole connection over an unknown exchange type, what a queue's type lacks, and some options. */
const CLOSING = new Set<number | undefined>([COMMAND_INVALID, NOT_IMPLEMENTED, INTERNAL_ERROR]);

type Work<T> = (channel: ConfirmChannel) => Promise<T>;

export const failed = (message: string, cause?: unknown): KleinError =>
  new KleinError(message, { code: 'TOPOLOGY_FAILED', cause });

/** Tells a step that did not happen from a lost connection or lock, after which nothing is sure and nothing can be done. */
export const isFailure = (error: unknown): error is KleinError =>
  error instanceof KleinError && error.code === 'TOPOLOGY_FAILED';

/** One command, while it holds the lock. */
export class Run {
  readonly force: boolean;
  readonly warnings: string[] = [];
  /** What `force` has carried on past. */
  readonly failures: KleinError[] = [];
  /** Whether the state may have changed. */
  isBegun = false;
  private spare: Broker | undefined;

  constructor(
    readonly broker: Broker,
    private readonly state: State<Ledger>,
    private readonly options: CommandOptions,
  ) {
    this.force = options.force ?? false;
  }

  get ledger(): Ledger {
    return this.state.value;
  }

  async save(ledger: Ledger): Promise<void> {
    this.options.debug?.('Writing the state');
    this.isBegun = true;
    await this.state.write(ledger);
  }

  log(line: string): void {
    this.options.log?.(line);
  }

  warn(warning: string): void {
    this.warnings.push(warning);
    this.log(`Warning: ${warning}`);
  }

  async has({ kind, name }: Entity): Promise<boolean> {
    return kind === 'exchange' ? this.broker.hasExchange(name) : (await this.broker.findQueue(name)) !== undefined;
  }

  /** Changes the broker, or throws a failure. `action` completes "Could not …". */
  async must(action: string, work: () => Promise<unknown>): Promise<void> {
    this.state.check();
    this.options.debug?.(`Going to ${action}`);
    try {
      await work();
    } catch (error) {
      if (error instanceof ConnectionError) throw error;
      throw failed(`Could not ${action}: ${reasonOf(error)}.`, error instanceof KleinError ? error.cause : error);
    }
  }

  /** As `must`, but `force` notes the failure and gives false. */
  async step(action: string, work: () => Promise<unknown>): Promise<boolean> {
    try {
      await this.must(action, work);
      return true;
    } catch (error) {
      this.carryOn(error);
      return false;
    }
  }

  carryOn(error: unknown): void {
    if (!this.force || !isFailure(error)) throw error;
    this.failures.push(error);
    this.log(`Carrying on: ${error.message}`);
  }

  /** For a request that may cost its connection, which must not be the one that holds the lock. */
  async aside<T>(work: Work<T>): Promise<T> {
    const spare = (this.spare ??= await connect(this.options.uri));
    try {
      return await spare.withChannel(work);
    } catch (error) {
      if (!CLOSING.has(replyCode(error))) throw error;
      this.spare = undefined;
      await spare.close();
      throw refused((error as KleinError).cause);
    }
  }

  async close(): Promise<void> {
    await this.spare?.close();
    await this.state.close();
  }
}

export function refusal(message: string): UsageError {
  return new UsageError(message, { code: 'TOPOLOGY_REFUSED' });
}

const MOST_LISTED = 10;

export function listed(items: readonly string[]): string {
  const more = items.length - MOST_LISTED;
  return items.slice(0, MOST_LISTED).join(', ') + (more > 0 ? ` and ${more} more` : '');
}

export const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;

export async function atPlace<T>(options: CommandOptions, work: (place: Place) => Promise<T>): Promise<T> {
  const broker = await connect(options.uri, { debug: options.debug });
  try {
    return await work({ broker, name: options.bunnyX, kind: 'topology' });
  } finally {
    await broker.close();
  }
}

/** Runs a command under the lock. It rejects in the end if `force` carried on past a failure. */
export function withRun<T>(options: CommandOptions, work: (run: Run) => Promise<T>): Promise<T> {
  return atPlace(options, async (place) => {
    const state = await openState<Ledger>(place, { lockTimeout: options.lockTimeout, log: options.log });
    const run = new Run(place.broker, state, options);
    try {
      if (!isLedger(state.value)) throw foreign(place, 'its lists of instances and rules are damaged');
      const result = await work(run);
      if (run.failures.length === 0) return result;
      const heading = `${counted(run.failures.length, 'step')} failed, and --force did the rest:`;
      throw failed([heading, ...run.failures.map(({ message }) => message)].join('\n  '), run.failures[0].cause);
    } catch (error) {
      if (!(error instanceof ConnectionError && run.isBegun)) throw error;
      throw new ConnectionError(`${error.message} The command may be unfinished: run it again.`, {
        cause: error.cause,
      });
    } finally {
      await run.close();
    }
  });
}
