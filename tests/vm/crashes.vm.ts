import { expect, it } from 'vitest';
import { reusedGuest } from './guests.ts';

/** A cache error in bank 5 of CPU 1. The fields are status, global status, address and the bank's extra word. */
const CORRECTED_CHECK = 'mce 1 5 0x9c20000000000108 0 0x1234 0x8c';
const FATAL_CHECK = 'mce 1 5 0xbea0000000000108 0x5 0x1234 0x8c';

const HOST_CRASH = { verdict: 'crash', cause: 'host-crash' };

it('machine-checks: a corrected one fails its core, and a fatal one crashes the host', async () => {
  const guest = await reusedGuest();
  // The kernel would otherwise look for corrected errors every 300 s.
  await guest.vm.run('echo 1 >/sys/devices/system/machinecheck/machinecheck0/check_interval');
  const corrected = await guest.startLoad(1);
  await guest.vm.command(CORRECTED_CHECK);
  expect((await guest.ended(corrected)).cores).toMatchObject([{ core: 1, verdict: 'mce', blamedCore: 1 }]);

  const fatal = await guest.startLoad(1);
  await guest.vm.nextBoot(() => guest.vm.command(FATAL_CHECK));
  expect(guest.vm.console()).toMatch(/Kernel panic - not syncing: Fatal.* machine check/i);
  expect((await guest.ended(fatal)).cores).toMatchObject([{ core: 1, ...HOST_CRASH }]);
  expect(await guest.newBoots()).toEqual(['Booted after a crash.']);
});

it('watchdog: it ends a panic that would last for ever, and the trial is a crash', async () => {
  const guest = await reusedGuest();
  await guest.vm.run('sysctl kernel.panic=0');
  const runId = await guest.startLoad(0);
  await guest.vm.restartBy('echo c >/proc/sysrq-trigger');

  expect(guest.vm.events('WATCHDOG')).toMatchObject([{ data: { action: 'reset' } }]);
  expect((await guest.ended(runId)).cores).toMatchObject([{ core: 0, ...HOST_CRASH }]);
  expect(await guest.newBoots()).toEqual([expect.stringMatching(/watchdog reset it|after a crash/)]);
});

it('power-cut: the intent of a trial is on the disk, and the load is not run again', async () => {
  const guest = await reusedGuest();
  const runId = await guest.startLoad(1);
  await guest.vm.cutPower();
  await guest.vm.powerOn();

  expect((await guest.ended(runId)).cores).toMatchObject([{ core: 1, ...HOST_CRASH }]);
  expect(await guest.newBoots()).toEqual(['Booted after a crash.']);
  expect(await guest.vm.run('pgrep stress-ng || true')).toBe('');
});
