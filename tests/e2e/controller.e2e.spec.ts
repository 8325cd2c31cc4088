import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { SYSTEM_STATE_DIRECTORY } from '#services/node-agent';
import { GatewayClient } from '../../cli/targets/gateway-client.ts';
import {
  cli,
  cliJson,
  descendantsOf,
  eventually,
  pause,
  startCli,
  startUp,
  stillAlive,
  tempDirectory,
  tempFile,
} from '../support/cli.ts';
import { QUICK, sixCores } from '../support/rack.ts';

/** The order of the trial that an emulated host is in, by the journal on its disk. One from an earlier boot has crashed. */
function trialUnderWay(directory, host) {
  const { boot, files } = JSON.parse(readFileSync(join(directory, 'emulator/hosts', `${host}.json`), 'utf8'));
  const journal = JSON.parse(files[`${SYSTEM_STATE_DIRECTORY}/journal.json`]);
  return journal.intent?.trial && journal.boot.bootId === boot.id ? [journal.intent.orderId] : [];
}

/** A kill at any moment may fall between trials, so the process is held still until one is seen to be under way. */
async function killInMidTrial(up, directory, hosts) {
  const started = descendantsOf(up.child.pid);
  const orders = await eventually(async () => {
    await pause(up.child);
    let underWay = [];
    try {
      underWay = hosts.flatMap(({ host }) => trialUnderWay(directory, host));
    } finally {
      up.child.kill(underWay.length > 0 ? 'SIGKILL' : 'SIGCONT');
    }
    expect(underWay).not.toEqual([]);
    return underWay;
  });
  await up.finished;
  await eventually(() => expect(stillAlive(started)).toEqual([]));
  return orders;
}

describe('demo', () => {
  it('tunes an emulated rack as simulate does, says so, keeps serving, and leaves no process at Ctrl-C', async () => {
    const fleet = tempFile(
      'fleet.yaml',
      'siliconModel: rail\nhosts:\n  - { name: n, count: 2, cpu: 9700x, bios: 3.10 }\n',
    );
    const demo = startCli(['demo', '--fleet', fleet]);
    onTestFinished(async () => void (await demo.stop()));
    const [, url, token] = await eventually(() =>
      /COREFLEET_URL=(\S+) COREFLEET_TOKEN=(\S+)/.exec(demo.output.stderr).slice(),
    );
    expect(demo.output.stderr).toContain(`web console: ${url}/#token=${token}\n`);
    expect(demo.output.stdout).toMatch(/HOURS +REBOOTS.*OFFSETS[\s\S]*n01 +9700X +completed[\s\S]*rack is emulated/);
    const { json } = await cliJson('history runs --bios 3.10', { COREFLEET_URL: url, COREFLEET_TOKEN: token });
    expect(json.runs).toMatchObject(Array(2).fill({ kind: 'session', bios: '3.10', status: 'completed' }));

    // The chips are the same, and their failures are not. `npm run bench -- rail` compares more closely.
    const { summary } = (await cliJson(['simulate', '--fleet', fleet])).json;
    const [hours, millivolts] = [/took (\S+) hours/, /saves (\d+) mV/].map(
      (figure) => +figure.exec(demo.output.stdout)[1],
    );
    expect(Math.abs(hours / summary.meanHours - 1)).toBeLessThan(0.4);
    expect(Math.abs(millivolts - summary.meanSavedMillivolts)).toBeLessThan(16);

    const started = descendantsOf(demo.child.pid);
    expect(started.map(({ command }) => command)).toEqual(
      expect.arrayContaining(['postgres', expect.stringMatching(/^nats/)]),
    );
    expect((await demo.stop('SIGINT')).code).toBe(0);
    expect(stillAlive(started)).toEqual([]);
  });
});

describe('up', () => {
  it('completes every session after kill -9 in mid-campaign, with no result lost or counted twice', async () => {
    const directory = tempDirectory();
    const fleet = tempFile('fleet.json', { seed: 3, hosts: [{ ...sixCores('n', { light: -17 }), count: 4 }] });
    const start = async (speed) => {
      const up = await startUp(directory, ['--emulate', fleet, '--speed', String(speed)]);
      return { up, api: new GatewayClient(up) };
    };
    const trialsOf = async (api, id) => (await api.get(`runs/${id}/trials`, { limit: 500 })).trials;
    // Slow enough that the campaign is far from its end at either kill.
    let { up, api } = await start(100);
    const receipt = await api.request('POST', 'campaigns', { hosts: 'all', maxParallel: 3, options: QUICK });
    const seen = [];
    const cutShort = [];
    for (const [atLeast, nextSpeed] of [
      [9, 100],
      [24, 100_000],
    ]) {
      await eventually(async () => {
        const { hosts } = await api.get('sessions');
        expect(hosts.reduce((sum, { trials }) => sum + trials, 0)).toBeGreaterThan(atLeast);
      });
      for (const { sessionId } of receipt.hosts) seen.push(...(await trialsOf(api, sessionId)));
      cutShort.push(...(await killInMidTrial(up, directory, receipt.hosts)));
      ({ up, api } = await start(nextSpeed));
    }

    const { code, json } = await cliJson('tune status --wait', up.env);
    expect(code).toBe(0);
    expect(json.hosts.map(({ id }) => id)).toEqual(receipt.hosts.map(({ sessionId }) => sessionId));
    const all = [];
    for (const session of json.hosts) {
      const trials = await trialsOf(api, session.id);
      all.push(...trials);
      expect(Object.values(session.offsets)).toEqual(Array(6).fill(-15 + 14));
      expect(trials).toHaveLength(session.trials);
      expect(trials.filter(({ rebooted }) => rebooted)).toHaveLength(session.reboots);
      // A kill that was taken for a crash would show as a failure within the chip's limit.
      expect(
        trials.filter(
          ({ outcome, offsets }) => outcome.verdict === 'crash' && Math.min(...Object.values(offsets)) >= -17,
        ),
      ).toEqual([]);
    }
    expect(all).toEqual(expect.arrayContaining(seen));
    expect(new Set(all.map(({ id }) => id)).size).toBe(all.length);
    const interrupted = all.filter(({ outcome }) => outcome.cause === 'interrupted');
    expect(interrupted.map(({ id }) => id).sort()).toEqual(cutShort.sort());
  });

  it('logs JSON, keeps its token and its emulated hosts, and refuses a second controller on its data', async () => {
    const directory = tempDirectory();
    const first = await startUp(directory, ['--emulate', tempFile('fleet.json', { hosts: [sixCores('n1')] })]);
    expect(await cli(['up', '--data', directory, '--port', '0'])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining(directory),
    });
    expect((await cli('co set --hosts n1 --cores 3 --offset=-7 --yes', first.env)).code).toBe(0);
    const { code, stdout, stderr } = await first.stop();
    expect(code).toBe(0);
    expect(stdout).toContain(`Web console: ${first.url}/`);
    expect(stdout + stderr).not.toContain(first.token);
    const levels = stderr
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line).level);
    // On a busy machine, a loop may have to try twice, and warns of that.
    expect(levels.filter((level) => level !== 'warn').slice(0, 5)).toEqual(Array(5).fill('info'));
    expect(levels).not.toContain('error');
    expect(stderr).toContain('"actor":"admin","method":"PUT","path":"/api/v1/co"');
    expect(existsSync(join(directory, 'client.json'))).toBe(false);

    const second = await startUp(directory);
    expect(second.token).toBe(first.token);
    expect((await cliJson('co get --hosts n1', second.env)).json.hosts[0].offsets[3]).toBe(-7);
  });
});
