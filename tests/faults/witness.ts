import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { StringDecoder } from 'node:string_decoder';
import { connect as connectTls, TLSSocket } from 'node:tls';
import { hostOfSubject, type WorkReport } from '#libs/contracts';
import { Bell } from '#libs/runtime';

/** In NATS's protocol a JSON body is one line, after its verb's line and any headers. */
function messagesOf(verb: string, onMessage: (header: string[], body: string) => void) {
  const decoder = new StringDecoder();
  let rest = '';
  let header: string[] | null = null;
  return (chunk: Buffer) => {
    const lines = (rest + decoder.write(chunk)).split('\r\n');
    rest = lines.pop() ?? '';
    for (const line of lines) {
      if (line.startsWith(`${verb} `) || line.startsWith(`H${verb} `)) header = line.split(' ');
      else if (header && line.startsWith('{')) onMessage(header, line);
    }
  };
}

/** Each ends with the other, and an error is just an end. */
function tie(one: Socket, other: Socket) {
  one.on('error', () => {}).on('close', () => other.destroy());
  other.on('error', () => {}).on('close', () => one.destroy());
}

/**
 * Reads agents' reports and JetStream's receipts off the wire, so it owes nothing to the agent or the controller.
 * It stands in front of the test's NATS as a proxy that ends TLS would, with that server's certificate.
 */
export class Witness {
  /** By order: every report that reached NATS's door. */
  readonly sent = new Map<string, WorkReport[]>();
  /** By order: the first report that JetStream said it had stored. */
  readonly acknowledged = new Map<string, WorkReport>();
  /** By host: how many of those. */
  readonly ordersDone = new Map<string, number>();
  readonly progress = new Bell();
  url = '';
  private readonly server = createServer({ noDelay: true });

  async open(natsUrl: () => string, tls: { cert: string; key: string; ca: string }) {
    this.server.on('connection', (agent) => {
      const nats = connect({ host: '127.0.0.1', port: Number(new URL(natsUrl()).port), noDelay: true });
      tie(agent, nats);
      // NATS greets in plain text, and the client then begins the handshake.
      nats.once('data', (greeting) => {
        if (agent.destroyed) return;
        agent.write(greeting);
        const front = new TLSSocket(agent, { isServer: true, cert: tls.cert, key: tls.key });
        this.listenIn(front, connectTls({ socket: nats, host: '127.0.0.1', ca: tls.ca }));
      });
    });
    await once(this.server.listen(0, '127.0.0.1'), 'listening');
    this.url = `tls://127.0.0.1:${(this.server.address() as AddressInfo).port}`;
  }

  close() {
    this.server.close();
  }

  private listenIn(agent: Socket, nats: Socket) {
    const awaiting = new Map<string, { host: string; report: WorkReport }>();
    const onSent = messagesOf('PUB', ([, subject, replyTo], body) => {
      const { report } = subject.includes('.reports.') ? JSON.parse(body) : { report: null };
      if (!report) return;
      awaiting.set(replyTo, { host: hostOfSubject(subject), report });
      this.sent.set(report.orderId, [...(this.sent.get(report.orderId) ?? []), report]);
    });
    const onReceived = messagesOf('MSG', ([, subject], body) => {
      const { host, report } = awaiting.get(subject) ?? {};
      if (!report || JSON.parse(body).error || this.acknowledged.has(report.orderId)) return;
      this.acknowledged.set(report.orderId, report);
      this.ordersDone.set(host, (this.ordersDone.get(host) ?? 0) + 1);
      this.progress.ring();
    });
    tie(agent, nats);
    agent.on('data', onSent).pipe(nats);
    nats.on('data', onReceived).pipe(agent);
  }
}
