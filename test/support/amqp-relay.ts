import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';

const PROTOCOL_HEADER = 8;
/** A frame is a type, a channel and a size, then the payload and one closing byte. */
const FRAME_HEADER = 7;
const METHOD = 1;

/** A frame that the client sent. `method` is AMQP's `class.method`, such as `60.40` for a publish. */
export interface Frame {
  method: string | undefined;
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
        const method = frame[0] === METHOD ? `${frame.readUInt16BE(7)}.${frame.readUInt16BE(9)}` : undefined;
        if (isLast({ method })) cut();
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
