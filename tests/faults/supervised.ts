import { appendFileSync } from 'node:fs';
import { delay } from '#libs/runtime';
import { type Environment, eventually, type Started, startProgram } from '../support/cli.ts';

const RESTART_MS = 300;
const READY = /"msg":"(started|joined)"/;
/** So that a test that is killed leaves nothing behind. */
const END_WITH_PARENT = `data:text/javascript,setInterval(() => process.ppid === ${process.pid} || process.exit(1), 1000).unref()`;
export const PATIENCE_MS = 300_000;

/** A Node program that is started again whenever it ends, as systemd or compose would. */
export class Supervised {
  /** Its last words, each time that it ended by itself after it was ready. */
  readonly deaths: string[] = [];
  private running: Started | null = null;

  constructor(
    readonly name: string,
    private readonly args: string[],
    private readonly env: Environment,
    private readonly logFile: string,
  ) {}

  /** Resolves once it is ready. A start may fail while a server is away. */
  async start() {
    this.launch();
    await eventually(() => {
      if (!READY.test(this.running?.output.stderr ?? '')) throw new Error(`${this.name} did not start.`);
    }, PATIENCE_MS);
  }

  /** Where a service said that it listens, since its latest start. */
  get url() {
    return /"url":"([^"]+)","msg":"started"/.exec(this.running?.output.stderr ?? '')?.[1];
  }

  async kill() {
    const { running } = this;
    this.running = null;
    await running?.stop('SIGKILL');
  }

  signal(signal: NodeJS.Signals) {
    this.running?.child.kill(signal);
  }

  private launch() {
    const started = startProgram(process.execPath, ['--import', END_WITH_PARENT, ...this.args], this.env);
    this.running = started;
    started.child.stderr?.on('data', (text) => appendFileSync(this.logFile, text));
    void started.finished.then(async ({ stderr }) => {
      if (this.running !== started) return;
      if (READY.test(stderr)) this.deaths.push(`${this.name}: ${stderr.slice(-1500)}`);
      await delay(RESTART_MS);
      if (this.running === started) this.launch();
    });
  }
}
