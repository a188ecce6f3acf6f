import { randomUUID } from 'node:crypto';
import { closeSync, openSync, readSync, unlinkSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { deserialize, serialize } from 'node:v8';
import { KleinError } from '../errors';

/** Closes the file of a stream that was dropped without being ended. */
const dropped = new FinalizationRegistry<number>(closeSync);

const HEADER = 4;

/** A queue that keeps its first few items in memory, and the rest in a temporary file. */
export class Spool<T> {
  length = 0;
  readonly #inMemory: T[] = [];
  #file: number | undefined;
  #readTo = 0;
  #writtenTo = 0;

  constructor(private readonly mostInMemory: number) {}

  push(item: T): void {
    if (this.#readTo === this.#writtenTo && this.#inMemory.length < this.mostInMemory) this.#inMemory.push(item);
    else this.#write(serialize(item));
    this.length++;
  }

  /** There must be an item. */
  shift(): T {
    this.length--;
    if (this.#inMemory.length > 0) return this.#inMemory.shift() as T;
    const item: T = deserialize(this.#read(this.#read(HEADER).readUInt32LE()));
    if (this.#readTo === this.#writtenTo) this.#readTo = this.#writtenTo = 0;
    return item;
  }

  close(): void {
    if (this.#file === undefined) return;
    dropped.unregister(this);
    closeSync(this.#file);
    this.#file = undefined;
  }

  #write(bytes: Buffer): void {
    const header = Buffer.alloc(HEADER);
    header.writeUInt32LE(bytes.length);
    try {
      const file = (this.#file ??= this.#open());
      let position = this.#writtenTo;
      for (const part of [header, bytes]) {
        for (let done = 0; done < part.length;)
          done += writeSync(file, part, done, part.length - done, position + done);
        position += part.length;
      }
      this.#writtenTo = position;
    } catch (cause) {
      throw new KleinError(
        `A stream cannot keep its unread rows in ${tmpdir()} (${(cause as { code?: string }).code}). ` +
          'Make room there, set TMPDIR to another folder, or read in pages with cursor().',
        { code: 'TEMPORARY_FILE', cause },
      );
    }
  }

  #read(length: number): Buffer {
    const bytes = Buffer.alloc(length);
    this.#readTo += readSync(this.#file as number, bytes, 0, length, this.#readTo);
    return bytes;
  }

  #open(): number {
    const path = join(tmpdir(), `klein-${randomUUID()}`);
    const file = openSync(path, 'wx+', 0o600);
    dropped.register(this, file, this);
    // With no name, it cannot be opened by others, and goes with the process however that ends.
    unlinkSync(path);
    return file;
  }
}
