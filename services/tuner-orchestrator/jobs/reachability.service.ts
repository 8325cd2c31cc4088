import { Injectable } from '@nestjs/common';
import { askAgent, Bus, Presence } from '#libs/bus';

const PING_TIMEOUT_MS = 3000;

@Injectable()
export class Reachability {
  constructor(
    private readonly bus: Bus,
    private readonly presence: Presence,
  ) {}

  /** Work is refused for a host that is away, so that no write waits to surprise it when it returns. */
  async require(host: string): Promise<void> {
    await askAgent(this.bus, host, 'agent.ping', {}, PING_TIMEOUT_MS);
    this.presence.note(host);
  }
}
