import { errno } from '../machine/errno.ts';
import { WATCHDOG_TIMEOUT_SECONDS } from '../machine/watchdog-timer.ts';
import type { Device } from './device.ts';

const DIRECTORY = '/sys/devices/platform/sp5100-tco/watchdog/watchdog0';
const CARD_RESET_FLAG = 32;

export const watchdog: Device = (tree, { spec, watchdog: timer, wasResetByWatchdog }) => {
  if (spec.watchdog === false) return;
  tree.addLink('/sys/class/watchdog/watchdog0', DIRECTORY);
  tree.addValues(DIRECTORY, {
    identity: 'SP5100 TCO timer',
    state: () => (timer.remainingMs === null ? 'inactive' : 'active'),
    timeout: WATCHDOG_TIMEOUT_SECONDS,
    nowayout: spec.watchdog === 'nowayout' ? 1 : 0,
    bootstatus: wasResetByWatchdog ? CARD_RESET_FLAG : 0,
  });
  for (const path of ['/dev/watchdog', '/dev/watchdog0']) {
    tree.add(path, {
      open: () => timer.open(path),
      // A probe starts it like any other open.
      read(): never {
        timer.open(path).close();
        throw errno('EINVAL', path);
      },
    });
  }
};
