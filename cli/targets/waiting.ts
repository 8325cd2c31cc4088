import { CorefleetError, HEARTBEAT_SECONDS, type HostView } from '#libs/contracts';
import { delay } from '#libs/runtime';
import { nameHosts } from '../terminal/confirm.ts';
import { note } from '../terminal/output.ts';
import type { GatewayClient } from './gateway-client.ts';

/** The list of a big fleet is big, so it is asked for less often. */
const LOOK_MS_A_HOST = 20;

/** Tells of each host once as it goes silent, and once as it returns. */
class SilenceWatch {
  /** A gateway that has just started has heard nobody yet, so it takes two looks to call a host silent. */
  private unheard = new Set<string>();
  private readonly silent = new Set<string>();

  constructor(private readonly tell: (line: string) => void) {}

  see(views: readonly HostView[]): void {
    const unheard = views.flatMap(({ host, online }) => (online ? [] : host));
    const gone = unheard.filter((host) => this.unheard.has(host) && !this.silent.has(host));
    const back = views.flatMap(({ host, online }) => (online && this.silent.has(host) ? host : []));
    this.unheard = new Set(unheard);
    for (const host of gone) this.silent.add(host);
    for (const host of back) this.silent.delete(host);
    if (gone.length > 0) {
      const subject = `${nameHosts(gone)} ${gone.length > 1 ? 'have' : 'has'}`;
      this.tell(`corefleet: ${subject} gone silent: rebooting, frozen or cut off. Still waiting.`);
    }
    if (back.length > 0) this.tell(`corefleet: ${nameHosts(back)} ${back.length > 1 ? 'are' : 'is'} back.`);
  }
}

/** Does `wait`, and says meanwhile on standard error when a host that `selector` now selects goes silent. */
export async function watchingHosts<Result>(
  client: GatewayClient,
  selector: () => readonly string[],
  wait: () => Promise<Result>,
  tell: (line: string) => void = note,
): Promise<Result> {
  const over = new AbortController();
  const watch = new SilenceWatch(tell);
  const look = async (hosts: readonly string[]): Promise<HostView[]> => {
    if (hosts.length === 0 || over.signal.aborted) return [];
    try {
      return (await client.get<{ hosts: HostView[] }>('hosts', { hosts })).hosts;
    } catch (error) {
      // Trouble with the gateway is for the wait itself to report.
      if (error instanceof CorefleetError) return [];
      throw error;
    }
  };
  const keepLooking = async (): Promise<void> => {
    for (let views: HostView[] = []; !over.signal.aborted; views = await look(selector())) {
      watch.see(views);
      await delay(HEARTBEAT_SECONDS * 1000 + LOOK_MS_A_HOST * views.length, over.signal);
    }
  };
  void keepLooking();
  return wait().finally(() => over.abort());
}

export interface Wait<View> {
  read(): Promise<View>;
  isOver(view: View): boolean;
  /** The hosts whose silence would hold the wait up. */
  hostsAtWork(view: View): readonly string[];
  pollMs(view: View): number;
  /** Gets each view but the last. */
  show?(view: View): void;
  /** For a command whose progress must make way for a line. */
  tell?(line: string): void;
  /** Cuts one pause short, so that `read` or `isOver` can act on it at once. */
  signal?: AbortSignal | undefined;
}

/** The loop of every command that waits for hosts. Gives the last view. */
export function waitFor<View>(client: GatewayClient, wait: Wait<View>): Promise<View> {
  let hosts: readonly string[] = [];
  const poll = async (): Promise<View> => {
    for (;;) {
      const view = await wait.read();
      if (wait.isOver(view)) return view;
      hosts = wait.hostsAtWork(view);
      wait.show?.(view);
      await delay(wait.pollMs(view), wait.signal?.aborted ? undefined : wait.signal);
    }
  };
  return watchingHosts(client, () => hosts, poll, wait.tell);
}
