import { readFileSync } from 'node:fs';
import { OPERATIONS, parseInput } from '#libs/contracts';
import { type Host, openRecording } from '#libs/hardware';
import { POWER_HANDLERS } from '#libs/power';
import { shared } from '../support/requirements.ts';

export const RECORDINGS = [
  'rpl0',
  'adl0',
  'gnr0',
  'srf2',
  'clxap1',
  'icx2s0',
  'spr1',
  'bdwex0-nocpuidle',
  'genoa0',
  'rome0',
];

export const recordingPath = (name: string) => shared('pepc-recordings', name);
export const expectedOf = (name: string) =>
  JSON.parse(readFileSync(shared('pepc-recordings', 'expected', `${name}.json`), 'utf8'));

/** A recorded machine that keeps what is written to it, with a list of those writes. */
export function recorded(name: string) {
  const inner = openRecording(recordingPath(name));
  const writes: string[] = [];
  const faults = { onWrite: async (_path: string, _data: string): Promise<unknown> => false };
  const write = async (path: string, data, position?: number) => {
    writes.push(
      `${path.replace('/sys/devices/system/cpu/', '')} ${typeof data === 'string' ? data.trim() : position?.toString(16)}`,
    );
    return (await faults.onWrite(path, String(data).trim())) === 'ignore'
      ? data.length
      : inner.files.write(path, data, position);
  };
  const host: Host = { ...inner, files: Object.assign(Object.create(inner.files), { write }) };
  const run = async (operation: string, input: object = {}) => {
    const { input: request, output } = OPERATIONS[operation];
    const answer = await POWER_HANDLERS[operation]({ host }, parseInput(request, input));
    output.parse(answer);
    return answer;
  };
  return {
    files: inner.files,
    writes,
    faults,
    run,
    /** Values by property id, all for one target. */
    set: (values: object, target: object = {}, more: object = {}) =>
      run('settings.set', {
        settings: Object.entries(values).map(([property, value]) => ({ property, value, target, ...more })),
      }),
    async get(id: string, more: object = {}) {
      const [group, name] = id.split('.');
      return (await run(`${group}.info`, { properties: [name], ...more }))[group][name];
    },
  };
}
