import { AckPolicy, Events, type JetStreamClient, type JsMsg, type Msg, type NatsConnection, nanos } from 'nats';
import type * as z from 'zod';
import { type Backlog, CorefleetError, messageOf } from '#libs/contracts';
import { Bell, type Logger, Loop, untilAborted } from '#libs/runtime';
import { connectNats } from './connection.ts';
import { ensureStreams } from './streams.ts';

export class NoResponderError extends CorefleetError {
  constructor(who: string) {
    super('unavailable', 'no_responder', `${who} is not connected. Check that it runs and can reach NATS.`);
  }
}

export class NoAnswerError extends CorefleetError {
  constructor(who: string, timeoutMs: number) {
    super('unavailable', 'no_answer', `${who} did not answer within ${timeoutMs / 1000} s. See its log.`);
  }
}

export interface Delivery<Body> {
  readonly subject: string;
  readonly body: Body;
  /** Without this, the message comes again. */
  acknowledge(): void;
}

export interface Consumer<Schema extends z.ZodType> {
  readonly stream: string;
  /** Consumers of one name share the work, and go on where the last one stopped. */
  readonly name: string;
  readonly subject: string;
  readonly schema: Schema;
  readonly onDelivery: (delivery: Delivery<z.output<Schema>>) => void;
}

const REDELIVER_AFTER_MS = 5000;

/** JSON messages over one NATS connection. What does not fit its schema is logged and dropped, and blocks nothing. */
export class Bus {
  private readonly jetstream: JetStreamClient;
  private readonly reconnectListeners = new Set<() => void>();
  private isUp = true;
  private malformed = 0;

  private constructor(
    private readonly connection: NatsConnection,
    private readonly log: Logger,
  ) {
    this.jetstream = connection.jetstream();
    void this.followStatus();
  }

  static async connect(url: string, name: string, log: Logger, signal: AbortSignal): Promise<Bus> {
    return new Bus(await connectNats(url, name, log, signal), log);
  }

  get connected(): boolean {
    return this.isUp && !this.connection.isClosed();
  }

  get malformedMessages(): number {
    return this.malformed;
  }

  onReconnect(listener: () => void): void {
    this.reconnectListeners.add(listener);
  }

  ensureStreams(): Promise<void> {
    return ensureStreams(this.connection);
  }

  /** The messages of a work queue that nobody has acknowledged. */
  async backlog(stream: string, timeoutMs: number): Promise<Backlog> {
    const { streams } = await this.connection.jetstreamManager({ checkAPI: false, timeout: timeoutMs });
    const { messages: count, first_ts: oldest } = (await streams.info(stream)).state;
    return { count, oldestSeconds: count === 0 ? 0 : Math.max(0, Date.now() - Date.parse(oldest)) / 1000 };
  }

  /** At most once: for readings, which the next one replaces. */
  broadcast(subject: string, body: unknown): void {
    if (this.connected) this.connection.publish(subject, JSON.stringify(body));
  }

  /** Resolves once JetStream has stored the message. */
  async store(subject: string, body: unknown): Promise<void> {
    await this.jetstream.publish(subject, JSON.stringify(body));
  }

  listen<Schema extends z.ZodType>(
    subject: string,
    schema: Schema,
    onMessage: (body: z.output<Schema>, subject: string) => void,
  ): void {
    this.subscribe(subject, schema, (body, message) => onMessage(body, message.subject));
  }

  /** `answer` must not reject: errors are part of its answer. */
  serve<Schema extends z.ZodType>(
    subject: string,
    schema: Schema,
    answer: (body: z.output<Schema>) => Promise<unknown>,
  ): void {
    this.subscribe(subject, schema, (body, message) => {
      answer(body)
        .then((reply) => message.respond(JSON.stringify(reply)))
        .catch((error) => this.log.warn({ subject, reason: messageOf(error) }, 'could not answer'));
    });
  }

  async request(who: string, subject: string, body: unknown, timeoutMs: number): Promise<unknown> {
    try {
      return (await this.connection.request(subject, JSON.stringify(body), { timeout: timeoutMs })).json();
    } catch (error) {
      const { code } = error as { code?: unknown };
      if (code === '503') throw new NoResponderError(who);
      throw code === 'TIMEOUT' ? new NoAnswerError(who, timeoutMs) : error;
    }
  }

  /** At least once. The loop, once started, makes its consumer anew after every outage. */
  consume<Schema extends z.ZodType>(consumer: Consumer<Schema>): Loop {
    const reconnected = new Bell();
    this.onReconnect(() => reconnected.ring());
    const pass = async (signal: AbortSignal): Promise<boolean> => {
      await this.consumeUntilBroken(consumer, reconnected, signal);
      return true;
    };
    return new Loop({ name: consumer.name, log: this.log, intervalMs: 0, pass });
  }

  /** Resolves when the server has all that was sent, subscriptions included. */
  async flush(): Promise<void> {
    await this.connection.flush();
  }

  close(): Promise<void> {
    return this.connection.close();
  }

  private async consumeUntilBroken<Schema extends z.ZodType>(
    { stream, name, subject, schema, onDelivery }: Consumer<Schema>,
    reconnected: Bell,
    signal: AbortSignal,
  ): Promise<void> {
    const manager = await this.connection.jetstreamManager({ checkAPI: false });
    await manager.consumers.add(stream, {
      durable_name: name,
      filter_subject: subject,
      ack_policy: AckPolicy.Explicit,
      ack_wait: nanos(REDELIVER_AFTER_MS),
    });
    const source = await this.jetstream.consumers.get(stream, name);
    const messages = await source.consume({
      abort_on_missing_resource: true,
      callback: (message) => {
        const body = this.decode(message, schema);
        if (body === undefined) message.term();
        else onDelivery({ subject: message.subject, body, acknowledge: () => this.acknowledge(message) });
      },
    });
    const done = new AbortController();
    await Promise.race([messages.closed(), untilAborted(signal), reconnected.wait(2 ** 31 - 1, done.signal)]);
    done.abort();
    messages.stop();
  }

  private acknowledge(message: JsMsg): void {
    if (!this.connection.isClosed()) message.ack();
  }

  private subscribe<Schema extends z.ZodType>(
    subject: string,
    schema: Schema,
    handle: (body: z.output<Schema>, message: Msg) => void,
  ): void {
    this.connection.subscribe(subject, {
      callback: (error, message) => {
        if (error) return this.log.warn({ subject, reason: error.message }, 'subscription failed');
        const body = this.decode(message, schema);
        if (body !== undefined) handle(body, message);
      },
    });
  }

  private decode<Schema extends z.ZodType>(message: Msg | JsMsg, schema: Schema): z.output<Schema> | undefined {
    try {
      return schema.parse(message.json());
    } catch (error) {
      this.malformed++;
      this.log.warn(
        { subject: message.subject, reason: messageOf(error).slice(0, 500) },
        'dropped a malformed message',
      );
      return undefined;
    }
  }

  private async followStatus(): Promise<void> {
    for await (const { type } of this.connection.status()) {
      if (type === Events.Disconnect) {
        this.isUp = false;
        this.log.warn('lost NATS; reconnecting');
      } else if (type === Events.Reconnect) {
        this.isUp = true;
        this.log.info('reconnected to NATS');
        for (const listener of this.reconnectListeners) listener();
      }
    }
  }
}
