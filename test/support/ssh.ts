import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import { Server, utils, type ParsedKey } from 'ssh2';
import { addressOf } from './relay';

// The ed25519 keys that ssh2 generates are sometimes unreadable.
const keyPair = (more = {}) => utils.generateKeyPairSync('ecdsa', { bits: 256, ...more });
export const [host, secondHost, other] = [keyPair(), keyPair({ bits: 384 }), keyPair()];
export const user = keyPair({ passphrase: 'phrase', cipher: 'aes256-ctr', rounds: 1 });
export const blobOf = (pair) => (utils.parseKey(pair.public) as ParsedKey).getPublicSSH();

/** Only the SSH server knows this name. */
export const INSIDE = 'db.invalid';

/** An SSH server on loopback, which forwards to one test database and nowhere else. */
export async function sshServer(target: string) {
  const seen = { logins: 0, attempts: 0 };
  const sockets = new Set<Socket>();
  const ssh = new Server({ hostKeys: [host.private, secondHost.private] }, (client) => {
    client.on('error', () => undefined).on('ready', () => seen.logins++);
    client.on('authentication', (login) => {
      seen.attempts++;
      if (login.method === 'password' && login.password === 'sesame') return login.accept();
      return login.method === 'publickey' && login.key.data.equals(blobOf(user)) ? login.accept() : login.reject();
    });
    client.on('tcpip', (accept, reject, { destIP }) => {
      if (destIP !== INSIDE) return reject();
      const channel = accept();
      const socket = connect({ ...addressOf(target), noDelay: true });
      socket
        .on('error', () => channel.close())
        .pipe(channel)
        .pipe(socket);
      channel.on('close', () => socket.destroy());
      client.on('close', () => socket.destroy());
    });
  });
  const listener = createServer({ noDelay: true }, (socket) => {
    sockets.add(socket.on('close', () => sockets.delete(socket)));
    ssh.injectSocket(socket);
  });
  await once(listener.listen(0, '127.0.0.1'), 'listening');
  const drop = () => sockets.forEach((socket) => socket.destroy());
  return {
    port: (listener.address() as AddressInfo).port,
    seen,
    drop,
    /** Resolves when every client has left. */
    idle: () => Promise.all([...sockets].map((socket) => new Promise((closed) => socket.on('close', closed)))),
    close: () => new Promise((closed) => (drop(), listener.close(closed))),
  };
}
