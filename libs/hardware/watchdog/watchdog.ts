import type { Gap } from '#libs/contracts';
import { orAbsent } from '../host/errno.ts';
import type { Host, Note } from '../host/host.ts';
import { listOptional, readOptionalInteger, readOptionalText } from '../host/optional.ts';

const CLASS_DIRECTORY = '/sys/class/watchdog';
/** WDIOF_CARDRESET. */
const CARD_RESET_FLAG = 0x20;
/** A fully loaded host can keep the agent waiting for some seconds. */
const MIN_TIMEOUT_SECONDS = 15;
const FEEDS_PER_TIMEOUT = 4;
const FEED = Buffer.from('.');
const MAGIC_CLOSE = Buffer.from('V');

export interface Watchdog {
  /** As in /sys/class/watchdog and /dev. */
  readonly name: string;
  readonly timeoutSeconds: number;
}

export type WatchdogSurvey = { watchdog: Watchdog; gap: null } | { watchdog: null; gap: Gap };

export function noWatchdog(cause: string, remedy: string): WatchdogSurvey {
  const reason = `${cause} If a trial freezes the host, it stays down until a BMC or a person resets it.`;
  return { watchdog: null, gap: { feature: 'watchdog', reason, remedy } };
}

const attribute = (name: string, file: string): string => `${CLASS_DIRECTORY}/${name}/${file}`;

const isRunning = async (host: Host, name: string): Promise<boolean> =>
  (await readOptionalText(host, attribute(name, 'state'))) === 'active';

async function examine(host: Host, name: string, ours: string | null): Promise<WatchdogSurvey> {
  const identity = await readOptionalText(host, attribute(name, 'identity'));
  const timeoutSeconds = await readOptionalInteger(host, attribute(name, 'timeout'));
  const nowayout = await readOptionalInteger(host, attribute(name, 'nowayout'));
  if (identity === null || timeoutSeconds === null || nowayout === null) {
    return noWatchdog(`The kernel does not describe ${name}.`, 'Use a kernel with CONFIG_WATCHDOG_SYSFS.');
  }
  if (identity === 'Software Watchdog') {
    return noWatchdog(`${name} is softdog, which stops when the CPU does.`, 'Run modprobe sp5100_tco.');
  }
  if (nowayout !== 0) {
    return noWatchdog(`${name} cannot be stopped once it is started.`, 'Load its driver with nowayout=0.');
  }
  if (name !== ours && (await isRunning(host, name))) {
    const remedy = "None is needed if that program resets a frozen host, as systemd's RuntimeWatchdogSec does.";
    return {
      watchdog: null,
      gap: { feature: 'watchdog', reason: `Another program has started ${name}, so trials leave it alone.`, remedy },
    };
  }
  if (timeoutSeconds < MIN_TIMEOUT_SECONDS) {
    const remedy = `Load its driver with a timeout of ${MIN_TIMEOUT_SECONDS} s or more: heartbeat=60 for sp5100_tco.`;
    return noWatchdog(`${name} fires after only ${timeoutSeconds} s.`, remedy);
  }
  return { watchdog: { name, timeoutSeconds }, gap: null };
}

/** From sysfs alone, since opening the device starts it. `ours` names one that corefleet has running. */
export async function surveyWatchdog(host: Host, ours: string | null = null): Promise<WatchdogSurvey> {
  const names = await listOptional(host, CLASS_DIRECTORY);
  const surveys = await Promise.all(names.map((name) => examine(host, name, ours)));
  const remedy = 'Run modprobe sp5100_tco. If that finds none, enable the watchdog in the BIOS.';
  return surveys.find(({ gap }) => gap === null) ?? surveys[0] ?? noWatchdog('The kernel shows no watchdog.', remedy);
}

/** Whether a watchdog ended the boot before this one. */
export async function wasResetByWatchdog(host: Host): Promise<boolean> {
  const names = await listOptional(host, CLASS_DIRECTORY);
  const statuses = await Promise.all(names.map((name) => readOptionalInteger(host, attribute(name, 'bootstatus'))));
  return statuses.some((status) => ((status ?? 0) & CARD_RESET_FLAG) !== 0);
}

/** Starts it and feeds it until `disarm`. Rejects with EBUSY if another process has it open. */
export async function armWatchdog(
  host: Host,
  { name, timeoutSeconds }: Watchdog,
  ifAbandoned: Note,
): Promise<{ disarm(): Promise<void> }> {
  const device = await host.files.hold(`/dev/${name}`, FEED, ifAbandoned);
  const done = new AbortController();
  const feed = async (): Promise<void> => {
    while (!done.signal.aborted) {
      await orAbsent(device.write(FEED));
      await host.clock.sleep((timeoutSeconds * 1000) / FEEDS_PER_TIMEOUT, done.signal);
    }
  };
  const feeding = feed();
  return {
    async disarm(): Promise<void> {
      done.abort(null);
      // The kernel forgets the magic character at the next write, so no feed may follow it.
      await feeding;
      await device.write(MAGIC_CLOSE).finally(() => device.release());
    },
  };
}

/** Stops one that a killed process left running. One that a living process has open cannot be opened. */
export async function stopAbandonedWatchdog(host: Host, name: string): Promise<void> {
  if (!(await isRunning(host, name))) return;
  await (await orAbsent(host.files.hold(`/dev/${name}`, MAGIC_CLOSE)))?.release();
}
