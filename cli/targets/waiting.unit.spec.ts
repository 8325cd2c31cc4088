import { describe, expect, it, vi } from 'vitest';
import { CorefleetError } from '#libs/contracts';
import { watchingHosts } from './waiting.ts';

vi.mock('#libs/runtime', async (original) => ({ ...(await original()), delay: () => new Promise(setImmediate) }));

/** What a wait says, where each look at the gateway finds these of hosts a and b silent. Null is an outage. */
async function linesFor(...looks: (string | null)[]) {
  const lines: string[] = [];
  let end = () => {};
  const get = async () => {
    const silent = looks.shift();
    if (silent === undefined) end();
    if (typeof silent !== 'string') throw new CorefleetError('unavailable', 'gateway_unreachable', 'It is down.');
    return { hosts: ['a', 'b'].map((host) => ({ host, online: !silent.includes(host) })) };
  };
  const wait = () =>
    new Promise<void>((resolve) => {
      end = resolve;
    });
  await watchingHosts(
    { get },
    () => ['all'],
    wait,
    (line) => lines.push(line),
  );
  return lines;
}

describe('a command that waits', () => {
  it('tells of each silence once, and of each return', async () => {
    expect(await linesFor('', 'a', 'a', 'a', null, 'a', 'a', '', 'ab', 'ab')).toEqual([
      expect.stringContaining('a has gone silent'),
      'corefleet: a is back.',
      expect.stringContaining('a, b have gone silent'),
    ]);
  });

  it('does not blame hosts for a gateway that has just started again', async () => {
    expect(await linesFor('', null, 'ab', '')).toEqual([]);
  });
});
