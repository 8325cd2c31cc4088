import { expect, it } from 'vitest';
import { newGuest } from './guests.ts';

const SHORT_SEARCH = [
  '--strategy classic --backend stress-ng --start-offset=-10 --max-offset=-20 --coarse-step 10 --fine-step 5',
  '--guard-band 2 --search-duration 10 --confirm-duration 30 --no-auto-validate',
].join(' ');

// The stand-in for the SMU panics the kernel when core 0 works below -17, or core 1 below -27.
it('tuning: a host qualifies, is tuned through a crash, and has its profile back after a reboot', async () => {
  const guest = await newGuest();
  const { qualified, checks, cores } = await guest.corefleet('qualify --yes');
  const passed = checks.filter(({ status }) => status === 'pass').map(({ name }) => name);
  expect(qualified).toBe(true);
  expect(passed, JSON.stringify(checks)).toEqual(
    expect.arrayContaining(['offsets', 'restore', 'stress-ng', 'kernel-log', 'watchdog', 'boot']),
  );
  // By their requests, and not by the rail, which it falls back on.
  expect(checks).toContainEqual(expect.objectContaining({ detail: expect.stringContaining('voltage request') }));
  expect(cores).toMatchObject([0, 1].map((core) => ({ follows: core, millivoltsPerStep: expect.closeTo(3.6, 0) })));

  const session = await guest.corefleet(`tune start ${SHORT_SEARCH} --wait --yes`);
  // Core 0 passes -15 and core 1 passes -20, and each gives up the guard band.
  const offsets = { 0: -13, 1: -18 };
  expect(session).toMatchObject({ status: 'completed', offsets, reboots: 1 });
  expect(guest.vm.console().match(/Kernel panic.*/g)).toEqual([
    'Kernel panic - not syncing: core 0 is unstable at offset -20',
  ]);
  expect(await guest.newBoots()).toEqual(['Booted after a crash.']);
  expect(await guest.vm.offsets()).toEqual(offsets);

  await guest.corefleet('profile rollout --check 3 --soak 10 --boot-delay 0 --wait --yes');
  await guest.inService(offsets);

  await guest.vm.restartBy('systemctl reboot');
  expect(await guest.newBoots()).toEqual(['Booted.']);
  await guest.inService(offsets);
});
