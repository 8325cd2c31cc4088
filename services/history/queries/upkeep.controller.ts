import { Controller } from '@nestjs/common';
import { type HistoryStatus, QUERIES } from '#libs/contracts';
import { EventLog } from '#libs/event-log';
import { Handles } from '#libs/service-kit';
import { Projector } from '../projection/projector.service.ts';

/** These answer at once, however far behind the read models are. */
@Controller()
export class UpkeepController {
  constructor(
    private readonly log: EventLog,
    private readonly projector: Projector,
  ) {}

  @Handles(QUERIES.ping)
  async ping(): Promise<{ position: number }> {
    return { position: await this.log.head() };
  }

  @Handles(QUERIES.status)
  status(): Promise<HistoryStatus> {
    return this.projector.status();
  }

  @Handles(QUERIES.rebuild)
  rebuild(): Promise<HistoryStatus> {
    return this.projector.rebuild();
  }
}
