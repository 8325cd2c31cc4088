import { Controller } from '@nestjs/common';
import { perHost, QUALIFY_CALLS, QualifyReceipt, QualifyRequest, QualifyRunView } from '#libs/contracts';
import { Backend } from '../fleet/backend.service.ts';
import { Fleet } from '../fleet/fleet.service.ts';
import { Actor } from '../http/access.guard.ts';
import { Id, Route, ValidBody } from '../http/route.ts';

@Controller('api/v1/qualifications')
export class QualificationsController {
  constructor(
    private readonly backend: Backend,
    private readonly fleet: Fleet,
  ) {}

  @Route('POST', '', {
    summary: 'Have each host prove that its offsets reach the right cores, and that it is fit to be tuned',
    permission: 'operate',
    body: QualifyRequest,
    response: perHost(QualifyReceipt.shape),
    status: 202,
  })
  start(
    @ValidBody(QualifyRequest) { hosts, options, dryRun, ...limits }: QualifyRequest,
    @Actor() actor: string,
  ): Promise<object> {
    return this.fleet.each(hosts, (host) =>
      this.backend.call(QUALIFY_CALLS.start, { host, options, limits, dryRun, actor }),
    );
  }

  @Route('GET', ':id', {
    summary: 'One qualification, with its readings',
    permission: 'read',
    response: QualifyRunView,
  })
  get(@Id() id: string): Promise<QualifyRunView> {
    return this.backend.call(QUALIFY_CALLS.run, { id });
  }

  @Route('POST', ':id/abort', { summary: 'Stop a qualification', permission: 'operate', response: QualifyRunView })
  abort(@Id() id: string, @Actor() actor: string): Promise<QualifyRunView> {
    return this.backend.call(QUALIFY_CALLS.abort, { id, actor });
  }
}
