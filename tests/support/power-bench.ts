import { OPERATIONS, parseInput } from '#libs/contracts';
import { POWER_HANDLERS } from '#libs/power';
import { specOf, startMachine } from '../../libs/emulator/emulator.fixture.ts';

export const CPU = '/sys/devices/system/cpu';

/** The power handlers on one emulated machine, with no agent between. */
export function powerBench(cpu: string, entry: object = {}, options: object = {}) {
  const rig = startMachine(specOf({ cpu, ...entry }), options);
  const run = (operation: string, input: object = {}) =>
    POWER_HANDLERS[operation]({ host: rig.host }, parseInput(OPERATIONS[operation].input, input));
  const readings = async (id: string, query: object = {}) => {
    const [group, name] = id.split('.');
    return (await run(`${group}.info`, { properties: [name], ...query }))[group][name];
  };
  return Object.assign(rig, {
    run,
    readings,
    values: async (id: string, query: object = {}) => (await readings(id, query))?.map(({ value }) => value),
    /** Each is a property, its value, and any more fields of a setting. */
    set: (...settings: [string, unknown, object?][]) =>
      run('settings.set', { settings: settings.map(([property, value, more]) => ({ property, value, ...more })) }),
  });
}
