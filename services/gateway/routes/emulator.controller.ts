import { Controller, type Type } from '@nestjs/common';
import type * as z from 'zod';
import { EMULATOR_ACTIONS, type EmulatorAction, EmulatorOutcome, HostSelector, perHost } from '#libs/contracts';
import { Emulation } from '../fleet/emulation.service.ts';
import { Fleet } from '../fleet/fleet.service.ts';
import { Route, ValidBody } from '../http/route.ts';

function controllerFor(action: EmulatorAction, { summary, input }: { summary: string; input: z.ZodObject }): Type {
  const body = input.safeExtend({ hosts: HostSelector });

  @Controller('api/v1/emulator')
  class EmulatorController {
    constructor(
      private readonly fleet: Fleet,
      private readonly emulation: Emulation,
    ) {}

    @Route('POST', action, { summary, permission: 'operate', body, response: perHost(EmulatorOutcome.shape) })
    act(@ValidBody(body) { hosts, ...fields }: { hosts: string[] }): Promise<object> {
      return this.fleet.each(hosts, (host) => this.emulation.act(host, { action, input: fields }));
    }
  }
  return Object.defineProperty(EmulatorController, 'name', { value: `emulator.${action}` });
}

/** A route for each row of `EMULATOR_ACTIONS`. */
export const EMULATOR_CONTROLLERS: readonly Type[] = Object.entries(EMULATOR_ACTIONS).map(([action, row]) =>
  controllerFor(action as EmulatorAction, row),
);
