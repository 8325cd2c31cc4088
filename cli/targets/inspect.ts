import {
  type HostAnswer,
  OPERATIONS,
  type OperationInput,
  type OperationOutput,
  type OperationRequest,
  parseInput,
  toProblem,
} from '#libs/contracts';
import { type Host, readOptionalText } from '#libs/hardware';
import { POWER_HANDLERS, type PowerHandler, type PowerReadName } from '#libs/power';
import { openHost } from './open-host.ts';
import { operate, remoteHosts, type TargetFlags } from './target.ts';

async function nameOf(host: Host, { root, dataset, config: file }: TargetFlags): Promise<string> {
  const hasConfig = dataset === undefined || file !== undefined;
  const config = hasConfig ? await (await import('#services/node-agent')).loadAgentConfig({ file, root }) : null;
  return config?.name || (await readOptionalText(host, '/proc/sys/kernel/hostname')) || 'localhost';
}

/**
 * Reads power settings, of this machine unless the flags name another. A local read opens no journal, so it starts
 * fast and needs no root.
 */
export async function inspect<Name extends PowerReadName>(
  flags: TargetFlags & { readonly base?: string },
  operation: Name,
  request: OperationRequest<Name>,
): Promise<{ hosts: HostAnswer<OperationOutput<Name>>[] }> {
  if (flags.hosts !== undefined) return operate(await remoteHosts(flags), operation, request);
  const input = parseInput(OPERATIONS[operation].input, request) as OperationInput<Name>;
  const host = openHost(flags);
  const name = await nameOf(host, flags);
  const handler: PowerHandler<Name> = POWER_HANDLERS[operation];
  try {
    return {
      hosts: [
        { host: name, ...((await handler({ host, tpmiDirectory: flags.base }, input)) as object) } as HostAnswer<
          OperationOutput<Name>
        >,
      ],
    };
  } catch (error) {
    return { hosts: [{ host: name, error: toProblem(error) }] };
  }
}
