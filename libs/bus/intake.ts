import type { NatsConnection } from 'nats';
import type * as z from 'zod';
import { isNestedTooDeeply, LIMITS, messageOf, type SetAsideMessage, SUBJECTS } from '#libs/contracts';
import type { Logger } from '#libs/runtime';

export interface RawMessage {
  readonly subject: string;
  readonly data: Uint8Array;
}

const EXCERPT_BYTES = 2048;
const REASON_CHARACTERS = 500;
/** Beyond this many in a window they are only counted, so that a flood fills no log. */
const NOTED_A_WINDOW = 50;

/** Counts by key, and starts afresh with each window. */
export class WindowCounts {
  private readonly counts = new Map<string, number>();
  private startedMs = performance.now();

  add(key: string): number {
    if (performance.now() - this.startedMs > LIMITS.rateWindowSeconds * 1000) {
      this.counts.clear();
      this.startedMs = performance.now();
    }
    const count = (this.counts.get(key) ?? 0) + 1;
    this.counts.set(key, count);
    return count;
  }
}

const text = new TextDecoder();

/** Every message comes in through here. What cannot be used is counted, and kept for an operator to see. */
export class Intake {
  private readonly recent = new WindowCounts();
  private total = 0;

  constructor(
    private readonly receiver: string,
    private readonly log: Logger,
    /** Null for an enrolled agent, which may not publish there and has only its log. */
    private readonly keeper: NatsConnection | null,
  ) {}

  get setAsideCount(): number {
    return this.total;
  }

  /** Undefined for a message that was set aside. */
  decode<Schema extends z.ZodType>(message: RawMessage, schema: Schema): z.output<Schema> | undefined {
    try {
      if (message.data.length > LIMITS.messageBytes) throw new Error(`It is over ${LIMITS.messageBytes} bytes.`);
      const body: unknown = JSON.parse(text.decode(message.data));
      if (isNestedTooDeeply(body)) throw new Error(`It is nested more than ${LIMITS.nestingLevels} levels deep.`);
      return schema.parse(body);
    } catch (error) {
      this.setAside(message, messageOf(error));
      return undefined;
    }
  }

  setAside({ subject, data }: RawMessage, why: string): void {
    this.total++;
    if (this.recent.add(subject) > NOTED_A_WINDOW) return;
    const reason = why.slice(0, REASON_CHARACTERS);
    this.log.warn({ subject, reason }, 'set a message aside');
    const excerpt = text.decode(data.subarray(0, EXCERPT_BYTES));
    const at = new Date().toISOString();
    const kept: SetAsideMessage = { at, receiver: this.receiver, subject, reason, bytes: data.length, excerpt };
    if (this.keeper?.isClosed() === false) this.keeper.publish(SUBJECTS.setAside, JSON.stringify(kept));
  }
}
