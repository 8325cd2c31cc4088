import { copyFileSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, it, vi } from 'vitest';
import type { Host } from '#libs/hardware';
import { spawnMprime, startMachine, turnsOfTheEventLoop, uniformSpec } from '../emulator.fixture.ts';
import { EmulatedMachine } from '../index.ts';

const bootId = (host: Host) => host.files.readText('/proc/sys/kernel/random/boot_id');
const kernelText = async (host: Host) => (await host.kernelLog.read(null)).records.map(({ text }) => text).join('\n');
const idleCrasher = (silicon = {}) => uniformSpec({ transient: -10 }, silicon, { baseline: -2 });

function crash(rig: ReturnType<typeof startMachine>, offset = -40) {
  rig.machine.overwriteOffset(5, offset);
  void rig.host.clock.sleep(1e12);
  return rig.nextBoot();
}

describe('the clock', () => {
  it('stands still while nobody waits for it, even with a load running', async () => {
    const { host } = startMachine();
    await spawnMprime(host, 0);
    await host.clock.sleep(5000, AbortSignal.abort());
    const stop = new AbortController();
    const sleeping = host.clock.sleep(5000, stop.signal);
    const before = host.clock.monotonicMs();
    stop.abort();
    await sleeping;
    await turnsOfTheEventLoop();
    expect(host.clock.monotonicMs()).toBe(before);
  });

  it('wakes sleepers in order, each after the one before has done its work', async () => {
    const { host } = startMachine();
    const start = host.clock.monotonicMs();
    const woken: number[] = [];
    const sleeper = async (ms: number) => {
      await host.clock.sleep(ms);
      for (let read = 0; read < 50; read++) await bootId(host);
      woken.push(host.clock.monotonicMs() - start);
    };
    await Promise.all([3000, 1000, 2000].map(sleeper));
    expect(woken).toEqual([1000, 2000, 3000]);
  });

  it('lets real timers run while the guest polls without end', async () => {
    const { host } = startMachine();
    const fired = AbortSignal.timeout(5);
    const start = host.clock.monotonicMs();
    while (!fired.aborted) await host.clock.sleep(1000);
    expect(host.clock.monotonicMs()).toBeGreaterThan(start);
  });

  it('keeps to its speed', async () => {
    vi.useFakeTimers();
    try {
      const { host } = startMachine(uniformSpec(), { speed: 10 });
      const woke = vi.fn();
      void host.clock.sleep(10_000).then(woke);
      await vi.advanceTimersByTimeAsync(900);
      expect(woke).not.toHaveBeenCalled();
      await vi.advanceTimersByTimeAsync(200);
      expect(woke).toHaveBeenCalled();
    } finally {
      vi.useRealTimers();
    }
  });

  it('shows a suspend in uptime only, and the suspend drops the offsets', () => {
    const { host, machine } = startMachine();
    machine.overwriteOffset(1, -9);
    machine.suspend(60);
    expect(host.clock.uptimeMs() - host.clock.monotonicMs()).toBe(60_000);
    expect(machine.offsets()[1]).toBe(0);
  });
});

describe('files', () => {
  it('are saved with their parents, listed, and removed as a tree', async () => {
    const { files } = startMachine().host;
    await files.save('/var/lib/a/b/c', 'text');
    expect(await files.list('/var/lib/a')).toEqual(['b']);
    await expect(files.readText('/var/lib/a')).rejects.toMatchObject({ code: 'EISDIR' });
    await expect(files.save('/sys/x', '')).rejects.toMatchObject({ code: 'EACCES' });
    await files.remove('/var/lib/a');
    await expect(files.readText('/var/lib/a/b/c')).rejects.toMatchObject({ code: 'ENOENT' });
  });

  it('have one lock holder at a time, by real path', async () => {
    const { files, clock } = startMachine().host;
    const first = await files.lock('/sys/class/dmi/id', 0);
    const start = clock.monotonicMs();
    expect(await files.lock('/sys/devices/virtual/dmi/id', 5)).toBeNull();
    expect(clock.monotonicMs() - start).toBe(5000);
    const second = files.lock('/sys/class/dmi/id', 5);
    await first?.release();
    expect(await second).not.toBeNull();
    await first?.release();
    expect(await files.lock('/sys/class/dmi/id', 0)).toBeNull();
  });
});

describe('a crash', () => {
  it('settles nothing of the old boot, pending or later', async () => {
    const rig = startMachine(idleCrasher());
    const { host, poweredOff } = rig;
    const settled = vi.fn();
    const { process } = await spawnMprime(host, 0);
    const pending = [process.exited, host.clock.sleep(1e9, poweredOff)];
    await crash(rig);
    process.signal('SIGKILL');
    const later = [host.files.save('/late', '', { sync: true }), host.files.readText('/none'), host.clock.sleep(0)];
    for (const call of [...pending, ...later]) void call.then(settled, settled);
    await turnsOfTheEventLoop();
    expect(poweredOff.aborted).toBe(true);
    expect(settled).not.toHaveBeenCalled();
    await expect(rig.host.files.readText('/late')).rejects.toMatchObject({ code: 'ENOENT' });
  });

  it('keeps only synced files, restores the BIOS offsets and takes 180 s', async () => {
    const rig = startMachine(idleCrasher());
    const old = rig.host;
    const oldId = await bootId(old);
    await old.files.save('/data/intent', 'synced', { sync: true });
    await old.files.save('/data/intent', 'later');
    await old.files.save('/data/note', 'unsynced');
    await crash(rig);
    expect(await rig.host.files.list('/data')).toEqual(['intent']);
    expect(await rig.host.files.readText('/data/intent')).toBe('synced');
    expect(rig.machine.offsets()[5]).toBe(-2);
    expect(rig.host.clock.nowMs() - old.clock.nowMs()).toBe(180_000);
    expect(await bootId(rig.host)).not.toBe(oldId);
    expect(rig.machine.bootCount).toBe(2);
  });

  it('that freezes keeps the host down until the power is cut', async () => {
    const rig = startMachine(idleCrasher({ freezeShare: 1 }));
    void crash(rig);
    await new Promise((resolve) => rig.poweredOff.addEventListener('abort', resolve));
    await rig.machine.reboot();
    expect([rig.machine.frozen, rig.machine.bootCount, rig.poweredOff.aborted]).toEqual([true, 1, true]);
    await rig.machine.powerCut();
    expect([rig.machine.frozen, rig.machine.bootCount, rig.poweredOff.aborted]).toEqual([false, 2, false]);
  });

  it('comes at the same host time however the guest polls or dawdles', async () => {
    const crashMs = async (pollMs: number, dawdle: boolean) => {
      const rig = startMachine(idleCrasher());
      const { clock } = rig.host;
      void (async () => {
        for (;;) {
          rig.machine.overwriteOffset(5, -20);
          await clock.sleep(pollMs);
          if (dawdle) await turnsOfTheEventLoop(3);
        }
      })();
      await rig.nextBoot();
      return clock.monotonicMs();
    };
    expect(await crashMs(700, true)).toBe(await crashMs(60_000, false));
  });
});

it('an orderly reboot keeps unsynced files, and says so in the log', async () => {
  const rig = startMachine();
  await rig.host.files.save('/note', 'kept');
  await rig.machine.reboot();
  expect(await rig.host.files.readText('/note')).toBe('kept');
  expect(await kernelText(rig.host)).toContain('software wrote 0x6');
});

it('the kernel log says when records were overwritten unread', async () => {
  const { host, machine } = startMachine();
  const { lastSequence } = await host.kernelLog.read(null);
  expect(await host.kernelLog.read(lastSequence)).toEqual({ records: [], lastSequence, lost: false });
  for (let count = 0; count < 300; count++) machine.suspend(1);
  expect((await host.kernelLog.read(lastSequence)).lost).toBe(true);
});

describe('a state file', () => {
  const directory = mkdtempSync(join(tmpdir(), 'emulator-'));
  const newPath = () => join(mkdtempSync(join(directory, 'case-')), 'h.json');
  afterAll(() => rmSync(directory, { recursive: true }));

  /** What a kill -9 would leave at this moment. */
  function copyOf(stateFile: string) {
    const copy = newPath();
    copyFileSync(stateFile, copy);
    return { stateFile: copy };
  }

  it('brings back the same boot, with its processes gone', async () => {
    const stateFile = newPath();
    const { host, machine } = startMachine(uniformSpec(), { stateFile });
    machine.overwriteOffset(2, -7);
    await spawnMprime(host, 2);
    await host.clock.sleep(9000);
    await host.files.save('/intent', 'trial', { sync: true });
    const next = startMachine(uniformSpec(), copyOf(stateFile));
    expect(await bootId(next.host)).toBe(await bootId(host));
    expect(await next.host.files.readText('/intent')).toBe('trial');
    expect(await kernelText(next.host)).toBe(await kernelText(host));
    expect(next.host.clock.nowMs()).toBe(host.clock.nowMs());
    expect(next.machine.offsets()[2]).toBe(-7);
    expect(next.machine.runningProcesses()).toEqual([]);
  });

  it('soon has an offset that no sync followed', async () => {
    const stateFile = newPath();
    startMachine(uniformSpec(), { stateFile }).machine.overwriteOffset(2, -7);
    await vi.waitUntil(() => new EmulatedMachine(uniformSpec(), { stateFile }).offsets()[2] === -7, 60_000);
  });

  it('holds a crash from the moment it happens, and the luck that follows it', async () => {
    const stateFile = newPath();
    const rig = startMachine(idleCrasher(), { stateFile });
    const atCrash = new Promise<object>((resolve) =>
      rig.poweredOff.addEventListener('abort', () => resolve(copyOf(stateFile))),
    );
    await crash(rig, -20);
    const twin = startMachine(idleCrasher(), await atCrash);
    expect(twin.machine.bootCount).toBe(2);
    await Promise.all([crash(rig, -20), crash(twin, -20)]);
    expect(twin.host.clock.nowMs()).toBe(rig.host.clock.nowMs());
  });

  it('is refused when it is of another CPU, of another version or cut short', () => {
    const stateFile = newPath();
    startMachine(uniformSpec(), { stateFile });
    const open = () => new EmulatedMachine(uniformSpec({}, {}, { cpu: '7700X' }), { stateFile });
    expect(open).toThrow(/holds a host with a 7950X, but the fleet gives h a 7700X/);
    writeFileSync(stateFile, '{"version":2}');
    expect(open).toThrow(/not an emulator state of version 1/);
    writeFileSync(stateFile, '{"vers');
    expect(open).toThrow(/cannot be read/);
  });
});
