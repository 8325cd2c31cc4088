import { EventEmitter, once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { createInterface } from 'node:readline';
import { eventually } from '../support/cli.ts';

/** QEMU's monitor and its guest agent both speak JSON lines: answers that carry a request's id, and events. */
export class QemuSocket {
  readonly events: { event: string; data?: Record<string, unknown> }[] = [];
  private readonly answers = new EventEmitter();
  private requests = 0;

  private constructor(private readonly socket: Socket) {
    // An end of QEMU shows as a request with no answer.
    createInterface(socket)
      .on('line', (line) => this.receive(line))
      .on('error', () => {});
  }

  static open(path: string) {
    return eventually(async () => {
      const socket = connect(path);
      await once(socket, 'connect');
      return new QemuSocket(socket);
    });
  }

  async ask(execute: string, args: object = {}) {
    const id = `request-${++this.requests}`;
    this.socket.write(`${JSON.stringify({ execute, arguments: args, id })}\n`);
    const [answer] = await once(this.answers, id, { signal: AbortSignal.timeout(120_000) }).catch(() => {
      throw new Error(`${execute} got no answer.`);
    });
    if (answer.error) throw new Error(`${execute} failed: ${answer.error.desc}`);
    return answer.return;
  }

  /** For a request that is never answered. */
  tell(execute: string, args: object) {
    this.socket.write(`${JSON.stringify({ execute, arguments: args })}\n`);
  }

  private receive(line: string) {
    const message = JSON.parse(line);
    if (message.event) this.events.push(message);
    else if (message.id) this.answers.emit(message.id, message);
  }
}
