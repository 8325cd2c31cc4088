import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { delay } from '#libs/runtime';

const STALL_POLL_MS = 20;

/** A loopback proxy between one process and one server. */
export class Link {
  delayMs = 0;
  /** Nothing passes and nothing is closed, as when a switch fails. */
  isStalled = false;
  private isCut = false;
  private readonly sockets = new Set<Socket>();
  private readonly server = createServer({ noDelay: true }, (client) => this.accept(client));

  /** A server may come back on another port, so `serverUrl` is asked for each connection. */
  constructor(
    readonly name: string,
    private readonly serverUrl: () => string,
  ) {}

  /** Gives the server's URL by way of this link. */
  async open() {
    await once(this.server.listen(0, '127.0.0.1'), 'listening');
    return Object.assign(new URL(this.serverUrl()), { port: (this.server.address() as AddressInfo).port }).href;
  }

  /** What is on its way is lost, and new connections are dropped. */
  cut() {
    this.isCut = true;
    for (const socket of this.sockets) socket.destroy();
  }

  mend() {
    this.isCut = false;
    this.isStalled = false;
    this.delayMs = 0;
  }

  close() {
    this.mend();
    this.cut();
    this.server.close();
  }

  private accept(client: Socket) {
    if (this.isCut) return void client.destroy();
    const server = connect({ host: '127.0.0.1', port: Number(new URL(this.serverUrl()).port), noDelay: true });
    this.forward(client, server);
    this.forward(server, client);
  }

  private forward(from: Socket, to: Socket) {
    let inOrder = Promise.resolve();
    const later = (action: () => void) => {
      const dueMs = performance.now() + this.delayMs;
      inOrder = inOrder.then(async () => {
        if (dueMs > performance.now()) await delay(dueMs - performance.now());
        while (this.isStalled) await delay(STALL_POLL_MS);
        if (!to.destroyed) action();
      });
    };
    this.sockets.add(from);
    from.on('error', () => {});
    from.on('data', (chunk) => later(() => to.write(chunk)));
    from.on('close', () => {
      this.sockets.delete(from);
      later(() => to.destroySoon());
    });
  }
}
