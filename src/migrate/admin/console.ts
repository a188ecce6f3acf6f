import { spawn, type StdioOptions } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { findConfig } from '../../connection/config';
import type { Program } from '../../dialect/admin';
import { KleinError, UsageError } from '../../errors';
import { assertOptions, type Options } from '../options';
import { pathOf } from './create';
import { withLogin } from './login';
import { isFile, placeOf } from './place';

export interface ConsoleOptions extends Options {
  /** As for `child_process.spawn`. Default: `inherit`. */
  readonly stdio?: StdioOptions;
}

/** Runs the database's own client until it ends. */
export async function openConsole(options: ConsoleOptions = {}): Promise<{ database: string; client: string }> {
  assertOptions('openConsole', options, ['stdio']);
  const place = await placeOf(findConfig(options));
  const start = async (programs: Program[]): Promise<{ database: string; client: string }> => {
    options.log?.(`Connecting to ${place.label}`);
    for (const program of programs) {
      if (await ran(program, options.stdio ?? 'inherit')) return { database: place.label, client: program.command };
    }
    const names = programs.map(({ command }) => command).join(' or ');
    throw new UsageError(`"db console" needs the program ${names}, which is not on the PATH. Install it.`);
  };
  if (!isFile(place)) return withLogin(place, (login) => start(place.admin.clients(login)));
  if (!existsSync(pathOf(place))) throw new UsageError(`${place.label} does not exist yet. Run "klein db migrate".`);
  return start(place.admin.clients(pathOf(place)));
}

/** Tells whether the program is installed. */
async function ran({ command, args, env }: Program, stdio: StdioOptions): Promise<boolean> {
  const child = spawn(command, args, { stdio, env: { ...process.env, ...env } });
  const handlers = Object.entries({
    // The terminal sends Ctrl-C to the client too, which takes it to cancel a statement.
    SIGINT: (): void => undefined,
    SIGTERM: () => child.kill('SIGTERM'),
    SIGHUP: () => child.kill('SIGHUP'),
  });
  for (const [signal, handler] of handlers) process.on(signal, handler);
  try {
    const [code, signal] = await once(child, 'exit');
    if (code === 0) return true;
    throw new KleinError(`${command} ended with ${signal ?? `the exit code ${code}`}.`);
  } catch (error) {
    if (Object(error).code === 'ENOENT') return false;
    throw error;
  } finally {
    for (const [signal, handler] of handlers) process.off(signal, handler);
  }
}
