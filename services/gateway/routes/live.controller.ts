import { Controller, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import type * as z from 'zod';
import { HostsQuery } from '#libs/contracts';
import { Fleet } from '../fleet/fleet.service.ts';
import { sendEventStream } from '../http/event-stream.ts';
import { Route, ValidQuery } from '../http/route.ts';
import { FleetFeed } from '../live/fleet-feed.service.ts';

async function* frames(updates: AsyncIterable<object>): AsyncGenerator<string> {
  for await (const update of updates) yield `data: ${JSON.stringify(update)}\n\n`;
}

@Controller('api/v1/live')
export class LiveController {
  constructor(
    private readonly feed: FleetFeed,
    private readonly fleet: Fleet,
  ) {}

  @Route('GET', 'fleet', {
    summary: 'Every host and its latest session as server-sent events, then what has changed, once a second',
    permission: 'read',
    response: 'text/event-stream',
  })
  async state(@Res() reply: FastifyReply): Promise<void> {
    // Before the stream begins, a service that is down can still be named in an error.
    await this.feed.refresh();
    await sendEventStream(reply, (gone) => frames(this.feed.follow(gone)));
  }

  @Route('GET', 'telemetry', {
    summary: "Hosts' sensor readings as server-sent events, as often as the agents send them",
    permission: 'read',
    query: HostsQuery,
    response: 'text/event-stream',
  })
  async telemetry(
    @ValidQuery(HostsQuery) { hosts }: z.output<typeof HostsQuery>,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    const names = await this.fleet.select(hosts);
    await sendEventStream(reply, (gone) => frames(this.feed.followTelemetry(names, gone)));
  }
}
