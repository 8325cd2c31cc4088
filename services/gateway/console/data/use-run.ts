import { useState } from 'react';
import { useHost } from './fleet.ts';
import type { LiveHost } from './live-host.ts';
import { type Loaded, useGet } from './use-load.ts';

/** A session or a stress run, loaded again whenever its host has news. */
export function useRun<View extends { host: string }>(path: string): [Loaded<View>, LiveHost | undefined] {
  const [name, setName] = useState<string>();
  const host = useHost(name);
  const run = useGet<View>(path, {}, host?.position);
  if (run.data && run.data.host !== name) setName(run.data.host);
  return [run, host];
}
