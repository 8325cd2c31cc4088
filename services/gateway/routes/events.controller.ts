import { Controller, Req, Res } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type * as z from 'zod';
import { type EventEnvelope, fields, Position, parseInput } from '#libs/contracts';
import { sendEventStream } from '../http/event-stream.ts';
import { Route, ValidQuery } from '../http/route.ts';
import { EventFeed } from '../live/event-feed.service.ts';

const EventsQuery = fields({ after: Position.optional() });

/** An empty batch becomes a comment, which keeps proxies from closing a quiet stream. */
async function* frames(batches: AsyncIterable<readonly EventEnvelope[]>): AsyncGenerator<string> {
  yield 'retry: 1000\n\n';
  for await (const batch of batches) {
    yield batch.map((event) => `id: ${event.position}\ndata: ${JSON.stringify(event)}\n\n`).join('') || ':\n\n';
  }
}

@Controller('api/v1/events')
export class EventsController {
  constructor(private readonly feed: EventFeed) {}

  @Route('GET', '', {
    summary: 'The event log as server-sent events: from now, or from the position in Last-Event-ID or `after`',
    permission: 'read',
    query: EventsQuery,
    response: 'text/event-stream',
  })
  async stream(
    @ValidQuery(EventsQuery) { after }: z.output<typeof EventsQuery>,
    @Req() request: FastifyRequest,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    const lastSeen = parseInput(Position.optional(), request.headers['last-event-id'], () => 'Last-Event-ID');
    const position = lastSeen ?? after ?? (await this.feed.head());
    await sendEventStream(reply, (gone) => frames(this.feed.follow(position, gone)));
  }
}
