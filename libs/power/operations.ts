import { GROUP_NAMES, type GroupName, type OperationInput, type OperationOutput } from '#libs/contracts';
import type { Host } from '#libs/hardware';
import { changeSettings } from './change/change.ts';
import { readGroup } from './read.ts';
import { type LatencyHolder, Survey } from './survey.ts';
import { describeTopology } from './topology/describe.ts';
import { listTpmi, readTpmi } from './tpmi/read.ts';
import { Tpmi } from './tpmi/tpmi.ts';
import { writeTpmi } from './tpmi/write.ts';

export interface PowerAccess {
  readonly host: Host;
  readonly latencyHolder?: LatencyHolder | null;
  /** A saved copy of the TPMI debugfs files, to read in place of the host's. */
  readonly tpmiDirectory?: string;
}

type InfoName = `${GroupName}.info`;
export type PowerReadName = InfoName | 'topology.info' | 'tpmi.ls' | 'tpmi.read';
type Name = PowerReadName | 'settings.set' | 'tpmi.write';

export type PowerHandler<Of extends Name> = (
  access: PowerAccess,
  input: OperationInput<Of>,
) => Promise<OperationOutput<Of>>;

function infoHandler(group: GroupName): [InfoName, PowerHandler<InfoName>] {
  return [`${group}.info`, ({ host }, query) => readGroup(new Survey(host, null, query.measuring), group, query)];
}

/** They need no journal, so a local command can read without the agent's machinery. A change needs the host's lock. */
export const POWER_HANDLERS: { [Of in Name]: PowerHandler<Of> } = {
  ...(Object.fromEntries(GROUP_NAMES.map(infoHandler)) as Record<InfoName, PowerHandler<InfoName>>),
  'topology.info': ({ host }, { target }) => describeTopology(new Survey(host), target),
  'settings.set': ({ host, latencyHolder }, input) => changeSettings(new Survey(host, latencyHolder), input),
  'tpmi.ls': ({ host, tpmiDirectory }, input) => listTpmi(new Tpmi(host, tpmiDirectory), input),
  'tpmi.read': ({ host, tpmiDirectory }, input) => readTpmi(new Tpmi(host, tpmiDirectory), input),
  'tpmi.write': ({ host }, input) => writeTpmi(new Tpmi(host), input),
};
