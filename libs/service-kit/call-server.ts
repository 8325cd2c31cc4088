import { type NatsContext, ServerNats } from '@nestjs/microservices';
import type { Msg } from 'nats';
import * as z from 'zod';
import type { Intake } from '#libs/bus';
import { LIMITS, type Problem } from '#libs/contracts';

const Packet = z.object({ id: z.string(), pattern: z.string(), data: z.unknown() });

const TOO_LARGE: Problem = {
  kind: 'input',
  code: 'too_large',
  message: `The answer would be over ${LIMITS.messageBytes / 1024} KiB. Ask for less at a time.`,
};

/** Nest's NATS transport, with the same limits on what comes in as any other message has. */
export class CallServer extends ServerNats {
  constructor(
    options: ConstructorParameters<typeof ServerNats>[0],
    private readonly intake: Intake,
  ) {
    super(options);
  }

  override async handleMessage(channel: string, message: Msg): Promise<void> {
    if (this.intake.decode(message, Packet)) await super.handleMessage(channel, message);
  }

  /** An answer that NATS would not carry becomes an error at once, not a timeout. */
  override getPublisher(message: Msg, id: string, context: NatsContext): (response: object) => void {
    const publish = super.getPublisher(message, id, context);
    return (response) => {
      try {
        publish(response);
      } catch (error) {
        if ((error as { code?: unknown }).code !== 'MAX_PAYLOAD_EXCEEDED') throw error;
        publish({ err: TOO_LARGE, isDisposed: true });
      }
    };
  }
}
