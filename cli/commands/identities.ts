import type { Command } from 'commander';
import {
  HostName,
  type IdentityList,
  type IdentityView,
  InvitationRequest,
  type InvitationView,
  type NewInvitation,
  parseInput,
  toProblem,
} from '#libs/contracts';
import { GatewayClient } from '../targets/gateway-client.ts';
import { JSON_HELP, note, type OutputFlags, printHosts, printResult } from '../terminal/output.ts';
import { SchemaFlags } from '../terminal/schema-flags.ts';
import { type Column, renderTable } from '../terminal/table.ts';

const INVITE_FLAGS = new SchemaFlags(InvitationRequest);

const IDENTITY_COLUMNS: readonly Column<IdentityView>[] = [
  { title: 'host', cell: ({ host }) => host },
  { title: 'let in by', cell: ({ by }) => by },
  { title: 'joined at', cell: ({ at }) => at },
  { title: 'public key', cell: ({ publicKey }) => publicKey },
];

const INVITATION_COLUMNS: readonly Column<InvitationView>[] = [
  { title: 'invitation', cell: ({ id }) => id },
  { title: 'for', cell: ({ host }) => host ?? 'any new host' },
  { title: 'made by', cell: ({ by }) => by },
  { title: 'expires at', cell: ({ expiresAt }) => expiresAt },
];

async function invite(flags: OutputFlags): Promise<void> {
  const request = INVITE_FLAGS.read(flags);
  const invitation = await (await GatewayClient.fromEnvironment()).request<NewInvitation>(
    'POST',
    'invitations',
    request,
  );
  const { host, token, expiresAt } = invitation;
  const command = `corefleet agent join ${token}${host ? ` --name ${host}` : ''}`;
  if (!flags.json) note(`Run this on ${host ?? 'the host'}, as the agent's user. It works once, until ${expiresAt}.`);
  printResult(flags, { ...invitation, command }, () => command);
}

async function list(flags: OutputFlags): Promise<void> {
  const answer = await (await GatewayClient.fromEnvironment()).get<IdentityList>('identities');
  const { hosts, invitations } = answer;
  printResult(flags, answer, () =>
    [
      hosts.length > 0 ? renderTable(hosts, IDENTITY_COLUMNS) : 'No host has an identity. See: corefleet hosts invite',
      ...(invitations.length > 0 ? [renderTable(invitations, INVITATION_COLUMNS)] : []),
    ].join('\n\n'),
  );
}

async function revoke(names: string[], flags: OutputFlags): Promise<void> {
  const client = await GatewayClient.fromEnvironment();
  const hosts = [];
  for (const host of names.map((name) => parseInput(HostName, name, () => 'A host'))) {
    const revoking = client.request<IdentityView>('DELETE', `identities/${host}`);
    hosts.push(await revoking.catch((error) => ({ host, error: toProblem(error) })));
  }
  printHosts<IdentityView>(flags, { hosts }, (done) =>
    done.map(({ host }) => `${host}: revoked and disconnected`).join('\n'),
  );
}

async function uninvite(id: string, flags: OutputFlags): Promise<void> {
  const client = await GatewayClient.fromEnvironment();
  const invitation = await client.request<InvitationView>('DELETE', `invitations/${encodeURIComponent(id)}`);
  printResult(flags, invitation, () => `The invitation ${invitation.id} is withdrawn.`);
}

export function addIdentityCommands(hosts: Command): Command {
  const add = (usage: string, description: string): Command =>
    hosts.command(usage).description(description).option('--json', JSON_HELP);
  INVITE_FLAGS.addTo(add('invite', 'print the command that lets one host join')).action(invite);
  add('uninvite <id>', 'withdraw an invitation that has not been used').action(uninvite);
  add('identities', "list agents' identities, and open invitations").action(list);
  add('revoke <host...>', 'disconnect hosts, and keep them out until they join again').action(revoke);
  return hosts;
}
