import { Controller, Get, Header, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { prometheusContentType } from 'prom-client';
import { ServiceContext } from './context.ts';

/** The only HTTP of a service behind the gateway: its health, and metrics that say nothing of any host. */
@Controller()
export class ProbesController {
  constructor(private readonly context: ServiceContext) {}

  @Get('healthz')
  health(@Res() reply: FastifyReply): Promise<void> {
    return this.context.sendHealth(reply);
  }

  @Get('metrics')
  @Header('content-type', prometheusContentType)
  metrics(): Promise<string> {
    return this.context.metrics.metrics();
  }
}
