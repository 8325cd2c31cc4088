import { StringDecoder } from 'node:string_decoder';
import type { WorkReport } from '#libs/contracts';
import { Bell } from '#libs/runtime';
import type { Tap } from './link.ts';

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

/** Reads agents' reports and JetStream's receipts off the wire, so it owes nothing to the agent or the controller. */
export class Witness {
  /** By order: every report that left a host. */
  readonly sent = new Map<string, WorkReport[]>();
  /** By order: the first report that JetStream said it had stored. */
  readonly acknowledged = new Map<string, WorkReport>();
  readonly progress = new Bell();

  readonly tap: Tap = () => {
    const awaiting = new Map<string, WorkReport>();
    return {
      sent: messagesOf('PUB', ([, subject, replyTo], body) => {
        const { report } = subject.includes('.reports.') ? JSON.parse(body) : { report: null };
        if (!report) return;
        awaiting.set(replyTo, report);
        this.sent.set(report.orderId, [...(this.sent.get(report.orderId) ?? []), report]);
      }),
      received: messagesOf('MSG', ([, subject], body) => {
        const report = awaiting.get(subject);
        if (!report || JSON.parse(body).error || this.acknowledged.has(report.orderId)) return;
        this.acknowledged.set(report.orderId, report);
        this.progress.ring();
      }),
    };
  };
}
