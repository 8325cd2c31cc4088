import { describe, expect, it, vi } from 'vitest';
import { NO_PROFILE, PowerCycleLimits, RolloutOptions, ServicePolicy } from '#libs/contracts';
import { describeRollout } from '#libs/tuning';
import { started } from '../../../libs/tuning/session/session.fixture.ts';
import { PowerCycler } from '../dispatch/power-cycler.service.ts';
import { Supervisor } from '../dispatch/supervisor.service.ts';
import { HOSTS, SESSIONS } from '../log/streams.ts';
import {
  elapse,
  eventsOf,
  INVENTORY,
  NEVER_ABORTED,
  OFFSETS,
  orchestrator,
  skew,
  statusOf,
  useLog,
} from './orchestrators.fixture.ts';
import { StatusAudit } from './status-audit.service.ts';
import { PROFILES, ROLLOUTS, SOAKS } from './streams.ts';

useLog();

const check = (by, host: string) => by.profiles.startCheck({ host, actor: 'test' });
const setPolicy = (by, host: string, policy: object) =>
  by.execute(PROFILES, host, { type: 'PolicySet', policy: ServicePolicy.parse(policy) });
const claim = (by, host: string, kind: string) =>
  by.execute(HOSTS, host, { type: 'Claim', host, job: { kind, id: host } });

async function planRollout(by, id: string, hosts: string[], candidate: object = {}, options: object = {}) {
  const profile = { profileId: 'p', sessionId: 's', offsets: OFFSETS, contextId: 'context', unchanged: false };
  const candidates = hosts.map((host) => ({ host, ...profile, ...candidate }));
  const start = { rolloutId: id, startedAt: new Date().toISOString(), options: RolloutOptions.parse(options) };
  await by.execute(ROLLOUTS, id, { type: 'Start', ...start, candidates });
  return async () => describeRollout(await by.state(ROLLOUTS, id)).waves.flatMap((wave) => wave.hosts);
}

/** The next commit is the last that this orchestrator makes. */
function killAfterOneCommit({ decisions }) {
  const { commit } = decisions;
  let isDead = false;
  decisions.commit = async (cause, decision) => {
    if (isDead) throw new Error('killed');
    await commit.call(decisions, cause, decision);
    isDead = decision.changed.length > 0;
  };
}

/** Lets another orchestrator act between this one's look at the rack and its decision. */
function interleave(service, method: string, other) {
  const original = service[method];
  vi.spyOn(service, method).mockImplementationOnce(async (...given) => {
    await other();
    return original.apply(service, given);
  });
}

describe('a host that falls silent in a trial', () => {
  function withBmc(host: string, resets: string[], whileAsked = () => {}) {
    const by = orchestrator();
    const powerCycle = async (_signal, confirm) => {
      whileAsked();
      confirm?.();
      resets.push(host);
    };
    const power = { bmc: { powerCycle }, limits: PowerCycleLimits.parse({}), clockRate: 1 };
    const cycler = new PowerCycler(
      by.decisions,
      by.presence,
      by.context,
      new Map([host, 'unheard-1', 'unheard-2'].map((name) => [name, power])),
    );
    return { ...by, cycler, review: () => cycler.round(NEVER_ABORTED) };
  }

  async function beginTrial(rack: string, listeners) {
    const [by] = listeners;
    const [host] = await by.join(rack);
    await by.tell(host, statusOf('applied'));
    const { orderId } = (await by.state(SOAKS, (await check(by, host)).check.id)).pending;
    wait(100, listeners);
    for (const listener of listeners) listener.hear([host], { orderId });
    return orderId;
  }

  function wait(seconds: number, listeners, heard = ['witness']) {
    for (let passed = 0; passed < seconds; passed += 5) {
      elapse(5);
      for (const { hear, cycler } of listeners) {
        hear(heard);
        cycler.tick();
      }
    }
  }

  it('is power-cycled once by two orchestrators, even if their clocks are an hour apart', async () => {
    const resets = [];
    const [a, b] = [withBmc('both-0', resets), withBmc('both-0', resets)];
    await beginTrial('both', [a, b]);
    wait(605, [a, b]);
    await Promise.all([a.review(), b.review()]);
    skew(3600);
    await Promise.all([a.review(), b.review()]);
    expect(resets).toHaveLength(1);
    wait(905, [a, b]);
    await Promise.all([a.review(), b.review()]);
    expect(resets).toHaveLength(2);
  });

  it('is not waited for without end after the clock was set back', async () => {
    const a = withBmc('back-0', []);
    await beginTrial('back', [a]);
    wait(605, [a]);
    await a.review();
    skew(-400 * 86_400);
    await a.review();
    wait(905, [a]);
    await a.review();
    expect(await a.decide((decision) => a.cycler.mayBringBack(decision, 'back-0'))).toBe(false);
  });

  it('gets time to return after the others that fell silent with it have', async () => {
    const resets = [];
    const a = withBmc('last-0', resets);
    await beginTrial('last', [a]);
    a.hear(['x', 'y']);
    wait(1200, [a]);
    await a.review();
    wait(30, [a], ['witness', 'x', 'y']);
    await a.review();
    expect(resets).toEqual([]);
    wait(600, [a], ['witness', 'x', 'y']);
    await a.review();
    expect(resets).toHaveLength(1);
  });

  it.each([
    ['heard', 'it is heard', (by) => by.hear(['heard-0'])],
    ['stall', 'the orchestrator stands still', () => elapse(60)],
  ])('(%s) is spared if %s between the order and the reset', async (rack, _, meanwhile) => {
    const resets = [];
    const a = withBmc(`${rack}-0`, resets, () => meanwhile(a));
    await beginTrial(rack, [a]);
    wait(605, [a]);
    await a.review();
    expect(resets).toEqual([]);
    expect(await eventsOf('host', `${rack}-0`, 'PowerCycleFailed')).toMatchObject([
      { reason: expect.stringMatching(/called off/) },
    ]);
  });

  it('is left to a person by an orchestrator that started later, but not by one that heard it', async () => {
    const resets = [];
    const a = withBmc('late-0', resets);
    await beginTrial('late', [a]);
    const b = withBmc('late-0', resets);
    wait(605, [a, b]);
    await b.review();
    expect(await eventsOf('host', 'late-0', 'PowerCycleRefused')).toMatchObject([{ cause: 'not-in-trial' }]);
    expect(resets).toEqual([]);
    await a.review();
    expect(resets).toHaveLength(1);
  });

  it('has its session paused by a restarted orchestrator, which says what to do, and resumed once it is back', async () => {
    const resets = [];
    const b = withBmc('n1', resets);
    const supervisor = new Supervisor(b.log, b.states, b.decisions, null, b.presence, b.cycler, null, b.context, 600);
    const job = { kind: 'session', id: 's' };
    const description = { labels: {}, emulated: true, inventory: INVENTORY };
    await b.execute(HOSTS, 'n1', { type: 'Greet', boot: { bootId: 'b', after: null }, description });
    await b.execute(HOSTS, 'n1', { type: 'Claim', host: 'n1', job });
    const appends = [{ kind: 'session', streamId: 's', expectedVersion: 0, events: started().events }];
    await b.log.append({ actor: 'test', appends, orders: [] });
    wait(605, [b]);
    await b.review();
    await supervisor.followPresence('n1', job);
    expect(resets).toEqual([]);
    expect(await eventsOf('host', 'n1', 'PowerCycleRefused')).toMatchObject([
      { reason: expect.stringMatching(/restart.*reset it/) },
    ]);
    expect(await b.state(SESSIONS, 's')).toMatchObject({ status: 'paused', reason: expect.stringMatching(/reset it/) });
    b.hear(['n1']);
    await supervisor.followPresence('n1', job);
    expect((await b.state(SESSIONS, 's')).status).toBe('queued');
  });

  it('is left alone by one that had only just started, and cannot know who fell silent with it', async () => {
    const resets = [];
    const orderId = await beginTrial('new', [withBmc('new-0', [])]);
    const b = withBmc('new-0', resets);
    elapse(1);
    b.hear(['new-0'], { orderId });
    wait(605, [b]);
    await b.review();
    expect(resets).toEqual([]);
  });

  it('holds up no halt of its rollout while it waits for the power cycle', async () => {
    const a = withBmc('halt-0', []);
    const hosts = await a.join('halt');
    await planRollout(a, 'halt', hosts);
    a.hear(hosts);
    await a.driveRollouts();
    expect((await a.state(HOSTS, 'halt-0')).job.kind).toBe('soak');
    expect(await a.decide((decision) => a.cycler.mayBringBack(decision, 'halt-0'))).toBe(false);
  });
});

describe("a host's turn in a rollout", () => {
  async function turnOf(rack: string, candidate: object, meanwhile) {
    const a = orchestrator();
    const [host] = await a.join(rack);
    const members = await planRollout(a, rack, [host], candidate);
    a.hear([host]);
    await meanwhile(a, host);
    await a.driveRollouts();
    return (await members())[0];
  }

  it('passes if it died with a change under way', async () => {
    const member = await turnOf('dead', {}, (a, host) => claim(a, host, 'change').then(() => elapse(301)));
    expect(member).toMatchObject({ status: 'skipped', reason: 'It is offline.' });
  });

  it('installs nothing unsoaked that has left service since the rollout was planned', async () => {
    const member = await turnOf('gone', { unchanged: true }, (a, host) => a.tell(host, NO_PROFILE));
    expect(member).toMatchObject({ status: 'skipped', reason: expect.stringMatching(/taken out of service/) });
  });

  it('tries nothing that has failed since then', async () => {
    const failed = { type: 'SoakFailed', profileId: 'p', rolloutId: 'other', reason: 'It crashed.' };
    const member = await turnOf('failed', {}, (a, host) => a.execute(PROFILES, host, failed));
    expect(member).toMatchObject({ status: 'skipped', reason: expect.stringMatching(/failed before/) });
  });

  it('does not bury a profile that a halted rollout has yet to take back', async () => {
    const member = await turnOf('owed', { profileId: 'q' }, async (a, host) => {
      await planRollout(a, 'earlier', [host, 'another']);
      await a.execute(ROLLOUTS, 'earlier', {
        type: 'Finish',
        host,
        ending: 'passed',
        reason: null,
        mayHaveProfile: true,
      });
      await a.tell(host, statusOf('applied', { rolloutId: 'earlier' }));
      await a.execute(ROLLOUTS, 'earlier', { type: 'Abort' });
    });
    expect(member).toMatchObject({ status: 'skipped', reason: expect.stringMatching(/yet to roll/) });
  });
});

describe("a rack's limits", () => {
  const takeOut = (by, host: string, limits: object) =>
    by.decide((decision) => by.racks.view(decision).takeOut({ host, sessionId: host, limits }));

  it('count a soak that another orchestrator has just begun', async () => {
    const [a, b] = [orchestrator(), orchestrator()];
    const [first, second] = await b.join('out', 2);
    await a.tell(first, statusOf('applied'));
    await check(a, first);
    expect(await takeOut(b, second, { rackMaxOut: 1 })).toBe(false);
  });

  it('take no host for idle that a new orchestrator has had no time to hear', async () => {
    const a = orchestrator();
    const [first] = await a.join('watts', 2);
    a.hear([first]);
    expect(await takeOut(a, first, { rackPowerBudgetWatts: 400 })).toBe(false);
    elapse(10);
    a.hear([first]);
    expect(await takeOut(a, first, { rackPowerBudgetWatts: 400 })).toBe(true);
  });
});

describe('scheduled checks', () => {
  async function due(rack: string, count: number) {
    const [a, b] = [orchestrator(), orchestrator()];
    const hosts = await a.join(rack, count);
    for (const host of hosts) {
      await a.tell(host, statusOf('applied'));
      await setPolicy(a, host, { window: '0 3 * * *' });
    }
    for (const by of [a, b]) by.hear(hosts);
    const running = async () =>
      (await Promise.all(hosts.map((host) => a.state(HOSTS, host)))).filter(({ job }) => job !== null).length;
    return { a, b, hosts, running };
  }

  it('keep to a quarter of the rack when two orchestrators see the window open', async () => {
    const { a, b, running } = await due('quarter', 4);
    interleave(b.profiles, 'startCheck', a.tend);
    await b.tend();
    expect(await running()).toBe(1);
  });

  it('stop when the window has closed, and not because a slow clock has yet to open it', async () => {
    const { a, b, hosts } = await due('slow', 1);
    const status = async () => (await a.state(PROFILES, hosts[0])).lastCheck.status;
    await a.tend();
    skew(-30);
    await b.tend();
    expect(await status()).toBe('running');
    elapse(7300);
    await b.tend();
    expect(await status()).toBe('aborted');
  });
});

describe('re-tuning', () => {
  async function stale(rack: string, count = 1) {
    const a = orchestrator();
    const hosts = await a.join(rack, count);
    for (const host of hosts) {
      await a.tell(host, statusOf('stale', { context: { ...INVENTORY.context, id: 'old' } }));
      await setPolicy(a, host, { onStale: 'retune' });
    }
    a.hear(hosts);
    return { a, host: hosts[0], hosts };
  }

  async function tuned(rack: string) {
    const { a, host } = await stale(rack);
    await a.execute(PROFILES, host, { type: 'RetuneStarted', contextId: 'context', sessionId: rack });
    const { events } = started({ options: { maxOffset: 0, autoValidate: false } }).complete();
    await a.log.append({
      actor: 'test',
      appends: [{ kind: 'session', streamId: rack, expectedVersion: 0, events }],
      orders: [],
    });
    const before = (await a.log.streamIds('rollout')).length;
    return { a, host, rollouts: async () => (await a.log.streamIds('rollout')).length - before };
  }

  it('leaves no session that nobody follows, if the orchestrator dies as it starts one', async () => {
    const { a, host } = await stale('orphan');
    killAfterOneCommit(a);
    await a.tend();
    const { job } = await a.state(HOSTS, host);
    expect((await a.state(PROFILES, host)).retune).toMatchObject({ sessionId: job.id });
  });

  it('keeps to a quarter of the rack when two orchestrators choose different hosts', async () => {
    const { a, hosts } = await stale('apart', 2);
    const b = orchestrator();
    elapse(60);
    a.hear([hosts[0]]);
    b.hear([hosts[1]]);
    interleave(b.retunes, 'start', a.tend);
    await b.tend();
    expect((await Promise.all(hosts.map((host) => eventsOf('profile', host, 'RetuneStarted')))).flat()).toHaveLength(1);
  });

  it('rolls its result out once, if the orchestrator dies as it does so', async () => {
    const { a, host, rollouts } = await tuned('again');
    killAfterOneCommit(a);
    await a.tend();
    const b = orchestrator();
    b.hear([host]);
    await b.tend();
    expect(await rollouts()).toBe(1);
  });

  it('rolls its result out once, if two orchestrators see the session end', async () => {
    const { a, host, rollouts } = await tuned('twice');
    const record = await a.state(PROFILES, host);
    await Promise.allSettled([a, orchestrator()].map(({ retunes }) => retunes.follow(host, record)));
    expect(await rollouts()).toBe(1);
  });
});

describe('a status that was logged after a newer one', () => {
  it("gives way to the agent's, which is then asked no more", async () => {
    const a = orchestrator();
    const [host] = await a.join('order');
    for (const state of ['withdrawn', 'applied']) await a.tell(host, statusOf(state));
    a.hear([host]);
    const request = vi.fn(async () => ({ output: statusOf('withdrawn') }));
    const audit = new StatusAudit(a.log, a.states, a.decisions, a.presence, { request }, a.context);
    for (let round = 0; round < 6; round++) await audit.round(NEVER_ABORTED);
    expect((await a.state(PROFILES, host)).status.state).toBe('withdrawn');
    expect(request).toHaveBeenCalledTimes(2);
  });
});

describe('two crashes at once', () => {
  async function crash(by, hosts: string[]) {
    const backOff = { cause: 'crash', core: null, bootId: hosts[0], uptimeSeconds: 0, provisional: true };
    const outage = { bootId: hosts[0], bootedAtMs: hosts[0].length * 86_400_000 };
    for (const host of hosts) {
      await by.tell(host, statusOf('applied', { backOffs: [backOff] }));
      await by.execute(PROFILES, host, { type: 'OutageSeen', outage });
    }
  }

  it('are a power cut if the rest of the rack was in jobs', async () => {
    const a = orchestrator();
    const hosts = await a.join('cut', 4);
    for (const host of hosts.slice(2)) await claim(a, host, 'session');
    await crash(a, hosts.slice(0, 2));
    await a.tend();
    expect((await a.state(PROFILES, hosts[0])).powerCuts).toHaveLength(1);
  });

  it('do not become one when the rest starts jobs later and the orchestrator restarts', async () => {
    const a = orchestrator();
    const hosts = await a.join('tipped', 4);
    await crash(a, hosts.slice(0, 2));
    await a.tend();
    for (const host of hosts.slice(2)) await claim(a, host, 'session');
    await orchestrator().tend();
    expect((await a.state(PROFILES, hosts[0])).powerCuts).toEqual([]);
  });
});
