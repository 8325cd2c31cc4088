import { Readable } from 'node:stream';
import type { FastifyReply } from 'fastify';

/** Sends server-sent events until the reader leaves. Frames are made only as fast as it takes them. */
export async function sendEventStream(
  reply: FastifyReply,
  frames: (gone: AbortSignal) => AsyncIterable<string>,
): Promise<void> {
  const gone = new AbortController();
  reply.raw.on('close', () => gone.abort());
  await reply
    .headers({ 'content-type': 'text/event-stream', 'cache-control': 'no-store', 'x-accel-buffering': 'no' })
    .send(Readable.from(frames(gone.signal), { highWaterMark: 1 }));
}
