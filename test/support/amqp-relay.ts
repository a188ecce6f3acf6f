import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';

const PROTOCOL_HEADER = 8;
/** A frame is a type, a channel and a size, then the payload and one closing byte. */
const FRAME_HEADER = 7;
const [METHOD, BODY] = [1, 3];

/** A frame that the client sent. `method` is AMQP's `class.method`, such as `60.40` for a publish. */
export interface Frame {
  method: string | undefined;
  /** Whether it declares, binds, unbinds, deletes or publishes something. */
  mayChange: boolean;
  /** The exchange or queue that it declares, binds, unbinds or deletes. */
  name?: string;
}

function describeFrame(frame: Buffer): Frame {
  if (frame[0] !== METHOD) return { method: undefined, mayChange: frame[0] === BODY };
  const method = `${frame.readUInt16BE(7)}.${frame.readUInt16BE(9)}`;
  if (!/^(40|50)\./.test(method)) return { method, mayChange: false };
  const afterName = 14 + frame[13];
  const name = frame.toString('utf8', 14, afterName);
  if (method !== '40.10' && method !== '50.10') return { method, name, mayChange: true };
  // A declaration has a name, an exchange's also a type, and then its flags, of which the first is `passive`.
  const flags = frame[method === '40.10' ? afterName + 1 + frame[afterName] : afterName];
  return { method, name, mayChange: (flags & 1) === 0 };
}

/** A loopback port that leads to a test broker, and can end its connections as the client's death would. */
export async function amqpRelay(target: string) {
  const { hostname, port } = new URL(target);
  const pairs = new Map<Socket, Socket>();
  let isLast: (frame: Frame) => boolean = () => false;
  let [isCut, isFrozen] = [false, false];

  function cut() {
    isCut = true;
    for (const [client, server] of pairs) {
      client.destroy();
      server.end();
    }
  }

  const listener = createServer({ noDelay: true }, (client) => {
    if (isCut) return void client.destroy();
    const server = connect({ host: hostname, port: Number(port || 5672), noDelay: true });
    pairs.set(client, server);
    client.on('error', () => {}).on('close', () => isFrozen || server.end());
    server.on('error', () => {}).on('close', () => (pairs.delete(client), isFrozen || client.end()));
    server.on('data', (data) => isFrozen || client.destroyed || client.write(data));
    let unread = Buffer.alloc(0);
    let hasGreeted = false;
    client.on('data', (data: Buffer) => {
      unread = Buffer.concat([unread, data]);
      while (!isCut && !isFrozen && unread.length >= PROTOCOL_HEADER) {
        const size = hasGreeted ? FRAME_HEADER + unread.readUInt32BE(3) + 1 : PROTOCOL_HEADER;
        if (unread.length < size) return;
        const frame = unread.subarray(0, size);
        unread = unread.subarray(size);
        hasGreeted = true;
        server.write(frame);
        if (isLast(describeFrame(frame))) cut();
      }
    });
  });
  await once(listener.listen(0, '127.0.0.1'), 'listening');
  const url = new URL(target);
  url.host = `127.0.0.1:${(listener.address() as AddressInfo).port}`;

  return {
    url: url.href,
    cut,
    /** Lets clients in again, until the frame for which `test` is true has been passed on. */
    cutAfter(test: (frame: Frame) => boolean) {
      [isCut, isLast] = [false, test];
    },
    wasCut: () => isCut,
    /** Resolves when the broker has ended its side of every connection. */
    drained: () => Promise.all([...pairs.values()].map((server) => new Promise((end) => server.on('close', end)))),
    /** Loses all that is sent, as a network may. */
    freeze: () => void (isFrozen = true),
    async close() {
      for (const pair of pairs) pair.forEach((socket) => socket.destroy());
      await once(listener.close(), 'close');
    },
  };
}

export type AmqpRelay = Awaited<ReturnType<typeof amqpRelay>>;
