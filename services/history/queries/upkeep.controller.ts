import { Controller } from '@nestjs/common';
import { Payload } from '@nestjs/microservices';
import { type HistoryStatus, type HostFactsPage, QUERIES } from '#libs/contracts';
import { EventLog } from '#libs/event-log';
import { Handles } from '#libs/service-kit';
import { Projector } from '../projection/projector.service.ts';
import { FactsQueries } from './facts.queries.ts';

/** These answer at once, however far behind the read models are. */
@Controller()
export class UpkeepController {
  constructor(
    private readonly log: EventLog,
    private readonly projector: Projector,
    private readonly facts: FactsQueries,
  ) {}

  @Handles(QUERIES.ping)
  async ping(): Promise<{ position: number }> {
    return { position: await this.log.head() };
  }

  @Handles(QUERIES.status)
  status(): Promise<HistoryStatus> {
    return this.projector.status();
  }

  @Handles(QUERIES.hostFacts)
  hostFacts(@Payload() { after }: { after: string }): Promise<HostFactsPage | null> {
    return this.facts.page(after);
  }

  @Handles(QUERIES.rebuild)
  rebuild(): Promise<HistoryStatus> {
    return this.projector.rebuild();
  }
}
