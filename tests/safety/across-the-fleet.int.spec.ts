import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { repeatsCrash } from '#libs/contracts';
import { cli, eventually } from '../support/cli.ts';
import { holdLoad } from '../support/held-load.ts';
import { type Rack, sixCores, startRack } from '../support/rack.ts';
import { everyCore } from './bench.fixture.ts';

let rack: Rack;

beforeAll(async () => {
  rack = await startRack(
    [
      sixCores('crasher', { light: -3 }),
      sixCores('dying'),
      sixCores('refuser', {}, { faults: { refuseSetCo: true } }),
      sixCores('busy'),
      sixCores('bystander', {}, { baseline: -3 }),
    ],
    { speed: 3000 },
  );
});

afterAll(() => rack.stop());

const trialsOf = async (runId) => (await rack.api.get(`runs/${runId}/trials`, { limit: 500 })).trials;

describe('rule 2: no crash loop', () => {
  it('repeats no trial that crashed a host, in the same session or the next', async () => {
    const trials = [];
    for (let session = 0; session < 2; session++) {
      await rack.tune('crasher');
      trials.push(...(await trialsOf((await rack.reaches('crasher', 'completed')).id)));
    }
    const crashes = trials.filter(({ rebooted }) => rebooted);
    expect(crashes.length).toBeGreaterThan(2);
    expect(rack.machine('crasher').bootCount).toBe(crashes.length + 1);
    for (const crash of crashes) {
      const later = trials.slice(trials.indexOf(crash) + 1);
      expect(later.filter(({ trial }) => repeatsCrash(trial, crash.trial))).toEqual([]);
    }
  });

  it('quarantines a host that crashes three boots in a row at its BIOS values, until it is cleared', async () => {
    const machine = rack.machine('dying');
    const start = (core) =>
      rack.api.request('POST', 'stress-runs', { hosts: 'dying', options: { cores: [core], seconds: 86_400 } });
    for (const core of [0, 1, 2]) {
      const { started } = holdLoad(machine);
      const [{ id }] = (await start(core)).hosts;
      await started;
      await machine.powerCut();
      await eventually(async () => expect((await rack.api.get(`stress-runs/${id}`)).status).toBe('crashed'));
    }
    expect((await rack.tune('dying')).hosts[0].error).toMatchObject({ code: 'host_quarantined' });
    expect((await cli('co set --hosts dying --cores all --offset=-5 --yes', rack.env)).code).toBe(1);
    expect(machine.offsets()).toEqual(everyCore(0));
    expect((await cli('hosts clear --hosts dying --yes', rack.env)).stdout).toContain('forgotten: 3');
    await rack.tune('dying');
    await rack.reaches('dying', 'completed');
  });
});

describe('rule 4: a failed write pauses the work, and is never evidence', () => {
  it('ends with the same profile as if nothing had happened', async () => {
    await rack.tune('refuser');
    const paused = await rack.reaches('refuser', 'paused');
    expect(paused).toMatchObject({ pauseCause: 'trouble', failures: 0, offsets: null });
    expect(rack.machine('refuser').offsets()).toEqual(everyCore(0));
    rack.machine('refuser').setFaults({ refuseSetCo: false });
    await rack.api.request('POST', `sessions/${paused.id}/resume`);
    expect(await rack.reaches('refuser', 'completed')).toMatchObject({ failures: 0, offsets: everyCore(-30 + 14) });
  });
});

describe('rule 7: one writer on a host', () => {
  it('refuses a write, a stress run and a second session while a host is tuned', async () => {
    const { started } = holdLoad(rack.machine('busy'), 1);
    await rack.tune('busy');
    await started;
    expect(rack.machine('busy').offsets()).not.toEqual(everyCore(0));
    for (const line of ['co set --cores 0 --offset=-5', 'stress run --cores 0 --seconds 5', 'tune start']) {
      const { code, stderr } = await cli(`${line} --hosts busy --yes`, rack.env);
      expect({ code, stderr }).toEqual({ code: 1, stderr: expect.stringContaining('has a tuning session') });
    }
    expect((await cli('tune abort --hosts busy', rack.env)).code).toBe(0);
    expect(rack.machine('busy').offsets()).toEqual(everyCore(0));
    expect((await cli('co set --cores 0 --offset=-5 --hosts busy --yes', rack.env)).code).toBe(0);
  });
});

describe('rule 9: no host is changed unless someone asked for that host', () => {
  it.each([
    'tune start --yes',
    'co set --cores all --offset=-5 --yes',
    'stress run --seconds 5',
    'co set --hosts bystander --cores all --offset=-5',
    'tune start --hosts bystander',
    'tune start --hosts bystander,tpyo --yes',
  ])('refuses "%s"', async (line) => {
    expect((await cli(line, rack.env)).code).toBe(2);
  });

  it('writes nothing in a dry run, or to a host that was not selected', async () => {
    expect((await cli('co set --hosts bystander --cores all --offset=-5 --dry-run', rack.env)).code).toBe(0);
    expect((await cli('tune start --hosts bystander --dry-run', rack.env)).code).toBe(0);
    expect(rack.machine('bystander').offsets()).toEqual(everyCore(-3));
    expect((await rack.api.get('runs', { hosts: 'bystander' })).runs).toEqual([]);
  });
});
