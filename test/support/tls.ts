// The test databases need no certificates: a relay ends TLS in front of them, as a proxy would.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import type { Socket } from 'node:net';
import { join } from 'node:path';
import type { Duplex } from 'node:stream';
import { createServer, type TlsOptions, type TLSSocket } from 'node:tls';
import { relay } from './relay';

/** A self-signed certificate for a name such as `IP:127.0.0.1` or `DNS:localhost`. */
export function certificate(folder: string, name: string, owner = `/O=${name}`) {
  const [keyPath, path] = ['key', 'crt'].map((extension) => join(folder, `${name.replace(':', '-')}.${extension}`));
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2'.split(' ');
  const subject = ['-subj', owner, '-addext', `subjectAltName=${name}`];
  execFileSync('openssl', [...request, ...subject, '-keyout', keyPath, '-out', path], { stdio: 'pipe' });
  return { path, key: readFileSync(keyPath, 'utf8'), cert: readFileSync(path, 'utf8') };
}

async function take(socket: Duplex, size: number): Promise<Buffer> {
  for (;;) {
    const bytes = socket.read(size);
    if (bytes) return bytes;
    await once(socket, 'readable');
  }
}

async function packet(socket: Duplex): Promise<Buffer> {
  const head = await take(socket, 4);
  return Buffer.concat([head, await take(socket, head.readUIntLE(0, 3))]);
}

function secure(socket: Socket, options: TlsOptions): Promise<TLSSocket> {
  return new Promise((resolve, reject) => {
    createServer(options, resolve).on('tlsClientError', reject).emit('connection', socket);
  });
}

const POSTGRES_SSL_REQUEST = 80877103;
const MYSQL_SSL_FLAG = 0x800;
/** From caching_sha2_password, which then sends its verdict without waiting for the client. */
const MYSQL_PASSWORD_IS_CACHED = Buffer.from([1, 3]);

async function greetPostgres(client: Socket, server: Socket, options: TlsOptions): Promise<[Duplex, Duplex]> {
  if ((await take(client, 8)).readUInt32BE(4) !== POSTGRES_SSL_REQUEST) throw new Error('TLS is required.');
  client.write('S');
  return [await secure(client, options), server];
}

/** The request for TLS takes a packet number, which the server must not miss until the login has ended. */
async function greetMysql(client: Socket, server: Socket, options: TlsOptions): Promise<[Duplex, Duplex]> {
  const hello = await packet(server);
  const flags = hello.indexOf(0, 5) + 14;
  hello.writeUInt16LE(hello.readUInt16LE(flags) | MYSQL_SSL_FLAG, flags);
  client.write(hello);
  if (!((await packet(client)).readUInt16LE(4) & MYSQL_SSL_FLAG)) throw new Error('TLS is required.');
  const secured = await secure(client, options);
  for (let isFirst = true; ; isFirst = false) {
    const said = await packet(secured);
    if (isFirst) said.writeUInt16LE(said.readUInt16LE(4) & ~MYSQL_SSL_FLAG, 4);
    said[3]--;
    server.write(said);
    let answer: Buffer;
    do {
      answer = await packet(server);
      answer[3]++;
      secured.write(answer);
    } while (answer.subarray(4).equals(MYSQL_PASSWORD_IS_CACHED));
    if (answer[4] === 0 || answer[4] === 0xff) return [secured, server];
  }
}

/** A loopback port that leads to a test database, for clients that use TLS and no others. */
export function tlsRelay(target: string, options: TlsOptions) {
  const greet = target.startsWith('postgres') ? greetPostgres : greetMysql;
  return relay(target, (client, server) => greet(client, server, options));
}
