import type { JsMsg, NatsConnection } from 'nats';
import { delay } from '#libs/runtime';

const REQUEST_TIMEOUT_MS = 5000;
/** Time for a live consumer to finish with a message, and for its acknowledgement to land. */
const PATIENCE_MS = 2000;
/** Then it goes ahead anyway: out of turn is better than never. */
const MOST_DELIVERIES = 10;

interface Reply {
  readonly message?: { readonly seq: number };
  readonly ack_floor?: { readonly stream_seq: number };
}

/** The sequence number of the subject's oldest unacknowledged message; Infinity if it has none. */
async function oldestWaiting(connection: NatsConnection, { subject, info }: JsMsg): Promise<number> {
  const ask = async (call: string, body: object = {}): Promise<Reply> =>
    (await connection.request(`$JS.API.${call}`, JSON.stringify(body), { timeout: REQUEST_TIMEOUT_MS })).json();
  const firstFrom = async (seq: number): Promise<number> =>
    (await ask(`STREAM.MSG.GET.${info.stream}`, { seq, next_by_subj: subject })).message?.seq ?? Infinity;
  const first = await firstFrom(1);
  if (first >= info.streamSequence) return first;
  // A server that was killed may keep a message that has been acknowledged, and will never deliver it again.
  const { ack_floor: floor } = await ask(`CONSUMER.INFO.${info.stream}.${info.consumer}`);
  return firstFrom((floor?.stream_seq ?? 0) + 1);
}

/**
 * A work queue hands one subject's messages to any of its consumers, those of a dead one only after later ones, and
 * those of a slow one twice. True once this is the oldest of them that is still unacknowledged.
 */
export async function awaitTurn(connection: NatsConnection, message: JsMsg): Promise<boolean> {
  const { streamSequence, deliveryCount } = message.info;
  for (let waitMs = 2; waitMs < PATIENCE_MS; waitMs *= 2) {
    const oldest = await oldestWaiting(connection, message).catch(() => 0);
    if (oldest === streamSequence) return true;
    if (oldest > streamSequence) break;
    await delay(waitMs);
  }
  return deliveryCount >= MOST_DELIVERIES;
}
