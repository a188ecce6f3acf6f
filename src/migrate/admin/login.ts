import { once } from 'node:events';
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer, type Server } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream';
import { rootCertificates } from 'node:tls';
import type { TunnelOptions } from '../../connection/options';
import { Tunnel } from '../../connection/tunnel';
import type { Address, Login } from '../../dialect/admin';
import type { SslOptions } from '../../dialect/transport';
import { UsageError } from '../../errors';
import { withTarget } from '../target';
import { settingsOf, type OnServer } from './place';

/**
 * Lets another program reach the server as the driver does. Its certificates, and the socket that leads into a tunnel,
 * are in a folder that only this user can open, until `work` ends.
 */
export async function withLogin<T>({ found, admin }: OnServer, work: (login: Login) => Promise<T>): Promise<T> {
  settingsOf(found);
  const { tunnel } = found.source;
  const { ssl, password, ...address } = await withTarget(found, async ({ database }) => {
    const address = admin.address(database.knex);
    if (tunnel && address.ssl) {
      throw new UsageError(
        'The database\'s client cannot use TLS inside Klein\'s tunnel. Forward a port with "ssh -L", and give it as --url.',
      );
    }
    // A failure to connect is then told as by every other command.
    database.release(await database.acquire());
    return address;
  });
  const folder = mkdtempSync(join(tmpdir(), 'klein-'));
  let forwarder: Server | undefined;
  try {
    const socket = tunnel ? join(folder, admin.socketName(address.port)) : address.socket;
    if (tunnel) await once((forwarder = forwarding(tunnel, address)).listen(socket), 'listening');
    return await work({
      ...address,
      socket,
      password: typeof password === 'function' ? await password() : password,
      tls: ssl && written(ssl, folder),
    });
  } finally {
    forwarder?.close();
    rmSync(folder, { recursive: true, force: true });
  }
}

function forwarding(options: TunnelOptions, { host, port, socket }: Address): Server {
  const tunnel = new Tunnel(options);
  return createServer((near) => {
    const far = tunnel.socket();
    far.connect(socket ?? port, host);
    pipeline(near, far, near, () => far.destroy());
  });
}

function written(ssl: SslOptions, folder: string): Login['tls'] {
  const write = (name: string, pem: NonNullable<SslOptions['ca']>): string => {
    writeFileSync(join(folder, name), [pem].flat().join('\n'), { mode: 0o600 });
    return join(folder, name);
  };
  return {
    ca: write('ca.pem', ssl.ca ?? trustedByNode()),
    cert: ssl.cert && write('cert.pem', ssl.cert),
    key: ssl.key && write('key.pem', ssl.key),
    checks: ssl.rejectUnauthorized === false ? 'nothing' : ssl.verifyIdentity === false ? 'issuer' : 'identity',
  };
}

function trustedByNode(): readonly string[] {
  const extra = process.env.NODE_EXTRA_CA_CERTS;
  return extra && existsSync(extra) ? [...rootCertificates, readFileSync(extra, 'utf8')] : rootCertificates;
}
