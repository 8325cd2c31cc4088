import { existsSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type EmbeddedServer, startNats, startPostgres } from '#libs/embedded';
import { GatewayClient } from '../../cli/targets/gateway-client.ts';
import { BIN } from '../support/cli.ts';
import { repoRoot } from '../support/requirements.ts';
import { Link, type Tap } from './link.ts';
import { Supervised } from './supervised.ts';
import { Witness } from './witness.ts';

/** Host seconds in a real second: a trial lasts long enough for a fault to fall inside it. */
const SPEED = 80;
export const BASELINE_OFFSET = -2;

export class Server {
  private running: EmbeddedServer | null = null;
  url = '';

  constructor(
    private readonly launch: typeof startPostgres,
    private readonly directory: string,
  ) {}

  async start() {
    this.running = await this.launch({ directory: this.directory });
    this.url = this.running.url;
  }

  async kill() {
    const { running } = this;
    if (!running) throw new Error(`Nothing runs in ${this.directory}.`);
    this.running = null;
    process.kill(running.pid, 'SIGKILL');
    await running.exited;
  }

  wipe(folder: string) {
    rmSync(join(this.directory, folder), { recursive: true });
  }

  async stop() {
    await this.running?.stop();
  }
}

/** An agent's process, and the files by which the test reaches its machine. */
export class TestHost {
  readonly agent: Supervised;
  private trouble = { isDiskFull: false, skewMs: 0 };
  private readonly files: { stateFile: string; troubleFile: string; loadsFile: string };

  constructor(
    readonly name: string,
    directory: string,
    seed: number,
    natsUrl: string,
  ) {
    const stem = join(directory, name);
    this.files = { stateFile: `${stem}.json`, troubleFile: `${stem}.trouble`, loadsFile: `${stem}.loads` };
    this.setTrouble({});
    const cores = [-9, -14, -17, -22, -26, -99].map((light) => ({ light, heavy: -99, transient: -99 }));
    const silicon = { firstFailureSeconds: 1, dieLimits: [-99], cores };
    const entry = { name, cpu: '5600X', baseline: BASELINE_OFFSET, silicon };
    const env = { FAULT_HOST: JSON.stringify({ entry, seed, speed: SPEED, natsUrl, ...this.files }) };
    this.agent = new Supervised(name, [join(repoRoot, 'tests/faults/agent-process.js')], env, `${stem}.log`);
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

/** A whole deployment, with each part a process of its own and each link through a proxy. */
export class Site {
  readonly witness = new Witness();
  readonly postgres: Server;
  readonly nats: Server;
  readonly links: Link[] = [];
  readonly hosts: TestHost[] = [];
  readonly services: Supervised[] = [];

  constructor(private readonly directory: string) {
    this.postgres = new Server(startPostgres, join(directory, 'postgres'));
    this.nats = new Server(startNats, join(directory, 'nats'));
  }

  get processes() {
    return [...this.services, ...this.hosts.map(({ agent }) => agent)];
  }

  /** The gateway has a new port after every start. */
  get api() {
    return new GatewayClient(JSON.parse(readFileSync(join(this.directory, 'client.json'), 'utf8')));
  }

  named(prefix: string) {
    return this.services.filter(({ name }) => name.startsWith(prefix));
  }

  async start(hostCount: number, seed: number) {
    await Promise.all([this.postgres.start(), this.nats.start()]);
    for (const name of ['orchestrator-1', 'orchestrator-2', 'history', 'gateway']) await this.addService(name);
    for (let n = 1; n <= hostCount; n++) {
      const natsUrl = await this.link(`n${n} to NATS`, this.nats, this.witness.tap);
      this.hosts.push(new TestHost(`n${n}`, this.directory, seed, natsUrl));
    }
    await Promise.all(this.processes.map((each) => each.start()));
  }

  async stop() {
    await Promise.all(this.processes.map((each) => each.kill()));
    for (const link of this.links) link.close();
    await Promise.all([this.postgres.stop(), this.nats.stop()]);
  }

  private async addService(name: string) {
    const env = {
      COREFLEET_NATS_URL: await this.link(`${name} to NATS`, this.nats),
      COREFLEET_DATABASE_URL: name === 'gateway' ? undefined : await this.link(`${name} to Postgres`, this.postgres),
    };
    const args = [BIN, 'serve', name.replace(/-\d$/, ''), '--port', '0', '--data', this.directory];
    this.services.push(new Supervised(name, args, env, join(this.directory, `${name}.log`)));
  }

  private link(name: string, server: Server, tap?: Tap) {
    const link = new Link(name, () => server.url, tap);
    this.links.push(link);
    return link.open();
  }
}
