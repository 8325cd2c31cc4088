import { afterAll, onTestFinished } from 'vitest';
import { Guest } from './guest.ts';

const CONSOLE_LINES_SHOWN = 100;

/** The guest of this file's last scenario, if that passed. */
let spare: Guest | null = null;
afterAll(() => spare?.vm.discard());

function afterScenario(guest: Guest, { reuse }: { reuse: boolean }) {
  onTestFinished(async ({ task }) => {
    const failed = task.result?.state === 'fail';
    if (failed) console.error(guest.vm.console().split('\n').slice(-CONSOLE_LINES_SHOWN).join('\n'));
    if (reuse && !failed) spare = guest;
    else await guest.vm.discard();
  });
}

/** A guest that has just joined, for this scenario alone. */
export async function newGuest(options?: Parameters<Guest['join']>[0]) {
  const guest = new Guest();
  afterScenario(guest, { reuse: false });
  await guest.join(options);
  return guest;
}

/** An install takes a minute, so scenarios that end in a fresh boot pass their guest on, with its crashes forgotten. */
export async function reusedGuest() {
  const used = spare;
  spare = null;
  const guest = used ?? new Guest();
  afterScenario(guest, { reuse: true });
  await (used ? guest.corefleet('hosts clear --yes') : guest.join());
  return guest;
}
