import { Command, Option } from 'commander';
import { type Caller, type NewToken, parseInput, Role, TokenRequest, type TokenView } from '#libs/contracts';
import { GatewayClient } from '../targets/gateway-client.ts';
import { JSON_HELP, note, type OutputFlags, printResult } from '../terminal/output.ts';
import { type Column, renderTable } from '../terminal/table.ts';

const COLUMNS: readonly Column<TokenView>[] = [
  { title: 'name', cell: ({ name }) => name },
  { title: 'role', cell: ({ role }) => role },
  { title: 'made by', cell: ({ by }) => by ?? "(the gateway's settings)" },
  { title: 'made at', cell: ({ at }) => at },
];

async function create(name: string, flags: OutputFlags & { role: string }): Promise<void> {
  const nameField = ([key]: readonly PropertyKey[]): string => (key === 'role' ? '--role' : 'The name');
  const request = parseInput(TokenRequest, { name, role: flags.role.toLowerCase() }, nameField);
  const created = await (await GatewayClient.fromEnvironment()).request<NewToken>('POST', 'tokens', request);
  if (!flags.json) note(`The token ${created.name} has the role ${created.role}. It cannot be shown again.`);
  printResult(flags, created, () => created.token);
}

async function list(flags: OutputFlags): Promise<void> {
  const answer = await (await GatewayClient.fromEnvironment()).get<{ tokens: TokenView[] }>('tokens');
  printResult(flags, answer, () => renderTable(answer.tokens, COLUMNS));
}

async function revoke(name: string, flags: OutputFlags): Promise<void> {
  const client = await GatewayClient.fromEnvironment();
  const revoked = await client.request<Caller>('DELETE', `tokens/${encodeURIComponent(name)}`);
  printResult(flags, revoked, () => `The token ${revoked.name} is revoked.`);
}

export function tokenCommand(): Command {
  const token = new Command('token').description('make, list and revoke API tokens');
  token
    .command('create')
    .description('make a token, and print it once')
    .argument('<name>', 'who the event log will name for its changes')
    .addOption(new Option('--role <role>', Role.options.join(', ')).default('viewer'))
    .action(create);
  token.command('list').description('list the tokens that work').action(list);
  token.command('revoke').description('stop a token working, and end its streams').argument('<name>').action(revoke);
  for (const command of token.commands) command.option('--json', JSON_HELP);
  return token;
}
