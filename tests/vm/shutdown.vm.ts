import { expect, it } from 'vitest';
import { reusedGuest } from './guests.ts';
import { KERNEL_ARGUMENTS } from './vm.ts';

const SHUTDOWNS = 10;
const INTERRUPTED = { errors: [], trials: [{ verdict: 'inconclusive', cause: 'interrupted', blamedCore: null }] };

// Which of the agent and its load systemd stops first could be a race, so once proves little.
it('shutdown: ten reboots under load blame no core', async () => {
  const guest = await reusedGuest();
  for (let round = 1; round <= SHUTDOWNS; round++) {
    const runId = await guest.startLoad(round % 2);
    await guest.vm.restartBy('systemctl reboot');
    expect(await guest.ended(runId), `round ${round}`).toMatchObject(INTERRUPTED);
    expect(await guest.newBoots()).toEqual(['Booted.']);
  }
  expect(guest.vm.events('WATCHDOG')).toEqual([]);
});

it('kexec: under load it blames no core', async () => {
  const guest = await reusedGuest();
  await guest.vm.run(`kexec --load /boot/vmlinuz-* --initrd /boot/initrd --append '${KERNEL_ARGUMENTS}'`);
  const runId = await guest.startLoad(1);
  const resets = guest.vm.events('RESET');
  await guest.vm.restartBy('systemctl kexec');

  expect(await guest.ended(runId)).toMatchObject(INTERRUPTED);
  expect(await guest.newBoots()).toEqual(['Booted.']);
  expect(guest.vm.events('RESET')).toEqual(resets);
});
