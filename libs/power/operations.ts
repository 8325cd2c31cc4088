import {
  GROUP_NAMES,
  type GroupName,
  type OperationInput,
  type OperationOutput,
  type PowerUndo,
} from '#libs/contracts';
import type { Host } from '#libs/hardware';
import { changeSettings, type KeepUndo } from './change/change.ts';
import { restore, type Stuck } from './change/restore.ts';
import { readGroup } from './read.ts';
import { type LatencyHolder, Survey } from './survey.ts';
import { describeTopology } from './topology/describe.ts';
import { listTpmi, readTpmi } from './tpmi/read.ts';
import { Tpmi } from './tpmi/tpmi.ts';
import { restoreRegisters, writeTpmi } from './tpmi/write.ts';

export interface PowerAccess {
  readonly host: Host;
  readonly latencyHolder?: LatencyHolder | null;
  /** A saved copy of the TPMI debugfs files, to read in place of the host's. */
  readonly tpmiDirectory?: string;
  /** Without it, a change that is cut short stays as far as it came. */
  readonly keepUndo?: KeepUndo;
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
  'settings.set': ({ host, latencyHolder, keepUndo }, input) =>
    changeSettings(new Survey(host, latencyHolder), input, keepUndo),
  'tpmi.ls': ({ host, tpmiDirectory }, input) => listTpmi(new Tpmi(host, tpmiDirectory), input),
  'tpmi.read': ({ host, tpmiDirectory }, input) => readTpmi(new Tpmi(host, tpmiDirectory), input),
  'tpmi.write': ({ host, keepUndo }, input) => writeTpmi(new Tpmi(host), input, keepUndo),
};

/** Puts back as much of what `keepUndo` was given as it can, and gives the rest. It needs the host's lock. */
export async function undoPowerChange(
  { host, latencyHolder }: PowerAccess,
  { settings = [], registers = [] }: PowerUndo,
): Promise<Stuck[]> {
  const survey = new Survey(host, latencyHolder);
  const ofRegisters = await restoreRegisters(survey.tpmi, registers);
  return [...ofRegisters.map((what) => ({ property: 'tpmi', what })), ...(await restore(survey, settings))];
}
