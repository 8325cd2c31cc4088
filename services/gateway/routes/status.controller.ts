import { Controller, Header, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { prometheusContentType } from 'prom-client';
import * as z from 'zod';
import { COMMANDS, QUERIES } from '#libs/contracts';
import { ServiceContext } from '#libs/service-kit';
import { Backend } from '../fleet/backend.service.ts';
import { Route } from '../http/route.ts';
import { FleetMetrics } from '../live/fleet-metrics.service.ts';

const PING_TIMEOUT_MS = 3000;

@Controller()
export class StatusController {
  constructor(
    private readonly context: ServiceContext,
    private readonly fleetMetrics: FleetMetrics,
    backend: Backend,
  ) {
    context.addHealthCheck('orchestrator', () => backend.call(COMMANDS.ping, { actor: 'gateway' }, PING_TIMEOUT_MS));
    context.addHealthCheck('history', () => backend.call(QUERIES.ping, {}, PING_TIMEOUT_MS));
  }

  @Route('GET', 'healthz', {
    summary: 'Whether NATS and the other services answer; 503 if one does not',
    permission: 'open',
    response: z.object({ status: z.enum(['ok', 'failing']), checks: z.record(z.string(), z.boolean()) }),
  })
  health(@Res() reply: FastifyReply): Promise<void> {
    return this.context.sendHealth(reply);
  }

  @Route('GET', 'metrics', {
    summary: "The whole fleet's metrics, for Prometheus",
    permission: 'read',
    response: 'text/plain',
  })
  @Header('content-type', prometheusContentType)
  metrics(): Promise<string> {
    return this.fleetMetrics.scrape();
  }
}
