import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { type Bmc, BmcError, errorCodeOf, type Login, switchedOff } from './bmc.ts';

const TIMEOUT_MS = 30_000;

export interface IpmiSettings extends Login {
  readonly program: string;
  readonly address: string;
  readonly port: number;
}

function explain(error: unknown): BmcError {
  const code = errorCodeOf(error);
  const { killed, stderr } = Object(error);
  if (code === 'ENOENT' || code === 'EACCES') {
    return new BmcError(`ipmitool cannot be run (${code}). Install it where the orchestrator runs.`);
  }
  if (killed || code === 'ABORT_ERR')
    return new BmcError('ipmitool did not end in time. Check the network to the BMC.');
  return /Unable to establish/.test(String(stderr))
    ? new BmcError(
        'ipmitool could not open a session. Check the address, user and password, and that IPMI over LAN is on.',
      )
    : new BmcError(`ipmitool failed with status ${code}. Run its "chassis power status" by hand to see why.`);
}

async function chassisPower(settings: IpmiSettings, action: 'status' | 'cycle', signal: AbortSignal): Promise<string> {
  const { program, address, port, user, password } = settings;
  // Without -L it asks for ADMINISTRATOR, which an account that may only switch power is refused.
  const session = ['-I', 'lanplus', '-H', address, '-p', String(port), '-U', user, '-L', 'OPERATOR', '-E'];
  const env = { PATH: process.env.PATH, LC_ALL: 'C', IPMI_PASSWORD: password };
  const options = { env, signal, timeout: TIMEOUT_MS, killSignal: 'SIGKILL' } as const;
  try {
    return (await promisify(execFile)(program, [...session, 'chassis', 'power', action], options)).stdout;
  } catch (error) {
    throw explain(error);
  }
}

export function ipmiBmc(settings: IpmiSettings): Bmc {
  return {
    async powerCycle(signal, confirm): Promise<void> {
      if (/Chassis Power is off/.test(await chassisPower(settings, 'status', signal))) throw switchedOff();
      confirm?.();
      await chassisPower(settings, 'cycle', signal);
    },
  };
}
