import type { FastifyReply } from 'fastify';
import type { Registry } from 'prom-client';
import type { Logger } from '#libs/runtime';

/** What every service's providers can have injected, beside its `Bus`. */
export class ServiceContext {
  private readonly checks = new Map<string, () => unknown>();

  constructor(
    readonly log: Logger,
    readonly metrics: Registry,
  ) {}

  /** A check fails by throwing or by giving false. */
  addHealthCheck(name: string, check: () => unknown): void {
    this.checks.set(name, check);
  }

  async sendHealth(reply: FastifyReply): Promise<void> {
    const passes = async (check: () => unknown): Promise<boolean> => (await check()) !== false;
    const results = await Promise.all(
      [...this.checks].map(async ([name, check]) => [name, await passes(check).catch(() => false)] as const),
    );
    const isHealthy = results.every(([, passed]) => passed);
    await reply
      .status(isHealthy ? 200 : 503)
      .send({ status: isHealthy ? 'ok' : 'failing', checks: Object.fromEntries(results) });
  }
}
