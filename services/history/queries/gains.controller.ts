import { Controller } from '@nestjs/common';
import { Payload } from '@nestjs/microservices';
import { type CallInput, type FleetGain, GAIN_CALLS, type HostGain } from '#libs/contracts';
import { StreamStates } from '#libs/event-log';
import { Handles } from '#libs/service-kit';
import { runsPlanned } from '#libs/tuning';
import { fleetFigures, hostFigures } from '../comparison/gains.ts';
import { GAIN_RUNS, HOSTS } from '../streams.ts';

/** A report is a few dozen events, so it is read from the log and needs no table. */
@Controller()
export class GainsController {
  constructor(private readonly states: StreamStates) {}

  @Handles(GAIN_CALLS.latest)
  async latest(@Payload() { hosts }: CallInput<typeof GAIN_CALLS.latest>): Promise<HostGain[]> {
    const gains: HostGain[] = [];
    for (const host of hosts) gains.push(...(await this.latestOf(host)));
    return gains;
  }

  @Handles(GAIN_CALLS.fleet)
  async fleet(@Payload() input: CallInput<typeof GAIN_CALLS.fleet>): Promise<FleetGain> {
    return fleetFigures(await this.latest(input));
  }

  private async latestOf(host: string): Promise<HostGain[]> {
    const { lastReportId: id, description } = (await this.states.load(HOSTS, host)).state;
    if (id === null) return [];
    const { setup, measurements, ending } = (await this.states.load(GAIN_RUNS, id)).state;
    if (setup === null) throw new TypeError(`Report ${id} was never started.`);
    const gain: HostGain = {
      host,
      id,
      ...(ending ?? { status: 'running', reason: null }),
      simulated: description?.emulated ?? false,
      options: setup.options,
      offsets: setup.profile,
      runsDone: measurements.length,
      runsPlanned: runsPlanned(setup),
      figures: ending?.status === 'completed' ? hostFigures(measurements) : null,
    };
    return [gain];
  }
}
