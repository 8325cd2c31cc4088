import { Injectable } from '@nestjs/common';
import { Bus } from '#libs/bus';
import {
  Answer,
  CorefleetError,
  EMULATOR_TIMEOUT_MS,
  type EmulatorOrder,
  EmulatorOutcome,
  QUERIES,
  RefusedError,
  SUBJECTS,
} from '#libs/contracts';
import { retry, withTimeout } from '#libs/runtime';
import { Backend } from './backend.service.ts';

/** Emulated hosts are reached over the bus, in whichever process holds them. */
@Injectable()
export class Emulation {
  constructor(
    private readonly backend: Backend,
    private readonly bus: Bus,
  ) {}

  /** Resolves once the log has the new boot, so that the next command meets the host as it now is. */
  async act(host: string, order: EmulatorOrder): Promise<EmulatorOutcome> {
    const signal = withTimeout(EMULATOR_TIMEOUT_MS);
    const [record] = await this.backend.call(QUERIES.hosts, { hosts: [host] });
    if (!record?.emulated) {
      throw new RefusedError(
        'not_emulated',
        'It is a real host. Select emulated ones, as `corefleet hosts` shows them.',
      );
    }
    const who = `The emulator of ${host}`;
    const answer = Answer.parse(await this.bus.request(who, SUBJECTS.emulator(host), order, EMULATOR_TIMEOUT_MS));
    if ('problem' in answer) throw CorefleetError.from(answer.problem);
    const outcome = EmulatorOutcome.parse(answer.output);
    const { bootId } = outcome;
    if (bootId !== null) await retry(() => this.requireBoot(host, bootId), { signal });
    return outcome;
  }

  private async requireBoot(host: string, bootId: string): Promise<void> {
    if (await this.backend.call(QUERIES.hasBooted, { host, bootId })) return;
    throw new CorefleetError('unavailable', 'not_back', 'It has booted, but the log does not show it. Check /healthz.');
  }
}
