import { createContext, useContext, useEffect, useState } from 'react';
import type { Caller } from '#libs/contracts';
import { get } from './api.ts';

/** Null if the gateway would not say. Controls are then offered, and the gateway still checks each request. */
export const CallerContext = createContext<Caller | null>(null);

/** Undefined until the answer. It asks at each connection of the live stream, which has then accepted the token. */
export function useWhoami(connection: number | null): Caller | null | undefined {
  const [caller, setCaller] = useState<Caller | null>();
  useEffect(() => {
    if (connection !== null) get<Caller>('whoami').then(setCaller, () => setCaller((known) => known ?? null));
  }, [connection]);
  return caller;
}

/** Why this token cannot change hosts, if it cannot. */
export function useReadOnlyReason(): string | null {
  const caller = useContext(CallerContext);
  if (caller?.role !== 'viewer') return null;
  return `The token ${caller.name} is a viewer's. Changes need the role operator.`;
}
