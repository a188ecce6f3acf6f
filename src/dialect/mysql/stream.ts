import type { EventEmitter } from 'node:events';
import type { ResultField } from '../dialect';
import type { Streamer } from '../streams';
import { driverValues, inUtc, optionsFor, resultField } from './execute';
import type { DriverField } from './values';

interface Connection extends EventEmitter {
  query(options: object): EventEmitter;
  pause(): void;
  resume(): void;
  destroy(): void;
  stream: { destroy(): void };
}

/** The protocol cannot end a result early. Past this many unwanted rows, a new connection costs less than the rest. */
const MOST_DISCARDED = 10_000;

export const streamMysql: Streamer = (driver, sql, bindings, { size, isShared, take }) =>
  new Promise((done, failed) => {
    const connection = driver as Connection;
    const read = (ended: () => void, refused: (error: unknown) => void): void => {
      let fields: ResultField[] = [];
      let rows: unknown[][] = [];
      let isWanted = true;
      let discarded = 0;

      const hand = (): void => {
        const answer = take({ fields, rows });
        rows = [];
        if (typeof answer === 'boolean') return void (isWanted = answer);
        connection.pause();
        void answer.then((more) => {
          isWanted = more;
          connection.resume();
        });
      };
      const discard = (): void => {
        if (isShared || ++discarded !== MOST_DISCARDED) return;
        connection.destroy();
        connection.stream.destroy();
        done();
      };
      const fail = (error: unknown): void => {
        isWanted = false;
        refused(error);
      };

      // A query that has no callback is not told when its connection is lost.
      connection.once('error', fail);
      connection
        .query(optionsFor(connection, sql, driverValues(bindings)))
        .on('fields', (given: DriverField[] = []) => (fields = given.map(resultField)))
        .on('result', (row: unknown[]) => (isWanted ? rows.push(row) === size && hand() : discard()))
        .on('error', fail)
        .on('end', () => {
          connection.off('error', fail);
          void Promise.resolve(isWanted && take({ fields, rows })).then(ended);
        });
    };
    inUtc(connection, () => new Promise<void>(read)).then(done, failed);
  });
