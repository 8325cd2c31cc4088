import { isIP } from 'node:net';
import * as z from 'zod';
import { integerBetween, numberBetween } from '#libs/contracts';

export const Port = integerBetween(0, 65_535);

export const ListenAddress = z
  .string()
  .refine((text) => text === 'localhost' || isIP(text) !== 0, { error: 'must be an IP address, or localhost' })
  .default('127.0.0.1')
  .describe('address to listen on; beyond loopback it needs TLS or --allow-plaintext');

export const Speed = numberBetween(1, 1_000_000)
  .optional()
  .describe('seconds that pass on an emulated host in one real second; as many as it can when not given');

export const HostSilenceSeconds = integerBetween(5, 86_400)
  .optional()
  .describe("silence after which a host's work is set aside; 10m when not given");

export const BMC_FILE_OPTION = [
  '--bmc-file <file>',
  'BMCs through which to reset hosts that freeze in a trial (default: COREFLEET_BMC_FILE)',
] as const;

export const bmcFileOf = (flags: { bmcFile?: string }): string | undefined =>
  flags.bmcFile || process.env.COREFLEET_BMC_FILE;
