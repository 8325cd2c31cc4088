import { existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseJoinToken } from '#libs/runtime';
import { join as joinFleet } from '../../services/node-agent/link/enrolment.ts';
import { readIdentity } from '../../services/node-agent/link/identity-file.ts';
import { repoRoot } from '../support/requirements.ts';
import { Supervised } from './supervised.ts';

/** Host seconds in a real second: a trial lasts long enough for a fault to fall inside it. */
const SPEED = 80;
export const BASELINE_OFFSET = -2;

/** An agent's process, and the files by which the test reaches its machine. */
export class TestHost {
  readonly agent: Supervised;
  private trouble = { isDiskFull: false, skewMs: 0 };
  private readonly files: { stateFile: string; troubleFile: string; loadsFile: string; identityFile: string };

  constructor(
    readonly name: string,
    private readonly directory: string,
    seed: number,
  ) {
    const stem = join(directory, name);
    this.files = {
      stateFile: `${stem}.json`,
      troubleFile: `${stem}.trouble`,
      loadsFile: `${stem}.loads`,
      identityFile: `${stem}.identity`,
    };
    this.setTrouble({});
    const cores = [-9, -14, -17, -22, -26, -99].map((light) => ({ light, heavy: -99, transient: -99 }));
    const silicon = { firstFailureSeconds: 1, dieLimits: [-99], cores };
    const entry = { name, cpu: '5600X', baseline: BASELINE_OFFSET, silicon };
    const env = { FAULT_HOST: JSON.stringify({ entry, seed, speed: SPEED, ...this.files }) };
    this.agent = new Supervised(name, [join(repoRoot, 'tests/faults/agent-process.js')], env, `${stem}.log`);
  }

  /** As `agent join` does, but with the addresses that this site has in place of the advertised ones. */
  async join(token: string, gatewayUrl: string, natsUrl: string) {
    const stateDirectory = join(this.directory, this.name);
    await joinFleet({ ...parseJoinToken(token), url: gatewayUrl }, { name: this.name, labels: {}, stateDirectory });
    writeFileSync(this.files.identityFile, JSON.stringify({ ...(await readIdentity(stateDirectory)), url: natsUrl }));
  }

  setTrouble(change: Partial<TestHost['trouble']>) {
    const { troubleFile } = this.files;
    this.trouble = { ...this.trouble, ...change };
    writeFileSync(`${troubleFile}.new`, JSON.stringify(this.trouble));
    renameSync(`${troubleFile}.new`, troubleFile);
  }

  machineState() {
    return JSON.parse(readFileSync(this.files.stateFile, 'utf8'));
  }

  /** Only while its process is down. */
  damage(path: string, how: (text: string) => string) {
    const state = this.machineState();
    state.files[path] = how(state.files[path]);
    writeFileSync(this.files.stateFile, JSON.stringify(state));
  }

  loads() {
    const { loadsFile } = this.files;
    const lines = existsSync(loadsFile) ? readFileSync(loadsFile, 'utf8').split('\n') : [];
    return lines.filter(Boolean).map((line) => JSON.parse(line));
  }
}
