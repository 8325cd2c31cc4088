import { chmod, chown, lchown, mkdir, open, readdir, readFile, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { currentUid } from '../cache.ts';
import type { Account, Child, Command } from '../child.ts';
import { nullIfMissing, renameDurably } from '../files.ts';
import { type Site, USER } from '../server.ts';

export const DATABASE = 'corefleet';

/** The data is named by an open descriptor, which `nobody` can follow through folders it may not enter. */
const DATA_ARGS = ['-D', '/proc/self/fd/3'];
const NOBODY_ID = 65_534;
const SETUP_PATIENCE_MS = 300_000;
const SETUP_REMEDY =
  'Check that the disk has room, and that the user has an entry in /etc/passwd, which Postgres needs. Then start again.';

type Invocation = Pick<Command, 'program' | 'args' | 'input' | 'orphanSignal'>;

/** Postgres refuses to run as root. */
async function findAccount(): Promise<Account | undefined> {
  if (currentUid() !== 0) return undefined;
  const entry = /^nobody:[^:]*:(\d+):(\d+):/m.exec(await readFile('/etc/passwd', 'utf8'));
  return { uid: Number(entry?.[1] ?? NOBODY_ID), gid: Number(entry?.[2] ?? NOBODY_ID) };
}

/** The outermost folder goes last, so that a handover cut short is done again. */
async function handOver(path: string, account: Account): Promise<void> {
  for (const entry of await readdir(path, { withFileTypes: true })) {
    const inner = join(path, entry.name);
    await (entry.isDirectory() ? handOver(inner, account) : lchown(inner, account.uid, account.gid));
  }
  await chown(path, account.uid, account.gid);
}

/** The database files under a site, and the programs that work on them. */
export class Cluster {
  private readonly path: string;

  private constructor(
    private readonly site: Site,
    private readonly programs: string,
    private readonly account: Account | undefined,
  ) {
    this.path = join(site.directory, 'postgres-data');
  }

  static async open(site: Site, programs: string): Promise<Cluster> {
    const cluster = new Cluster(site, programs, await findAccount());
    const found = await stat(cluster.path).catch(nullIfMissing);
    await (found ? cluster.reopen(found.uid) : cluster.create());
    return cluster;
  }

  /** SIGQUIT makes Postgres end its workers at once. With SIGKILL a busy one would finish its query first. */
  serve(args: string[]): Promise<Child> {
    return this.start(this.path, { program: 'postgres', args: [...DATA_ARGS, ...args], orphanSignal: 'QUIT' });
  }

  /** Built aside and renamed, so a cluster that has its name is complete. */
  private async create(): Promise<void> {
    const draft = `${this.path}.new`;
    await rm(draft, { recursive: true, force: true });
    await mkdir(draft, { mode: 0o700 });
    if (this.account) await handOver(draft, this.account);
    const args = [...DATA_ARGS, '-U', USER, '-E', 'UTF8', '--locale=C', '--data-checksums', '--no-instructions'];
    const authentication = ['--auth-local=reject', '--auth-host=scram-sha-256'];
    await this.run(draft, { program: 'initdb', args: [...args, ...authentication], orphanSignal: 'KILL' });
    await this.setPassword(draft, `CREATE DATABASE ${DATABASE}\n`);
    await renameDurably(draft, this.path);
  }

  private async reopen(ownerUid: number): Promise<void> {
    // Data that root copied or restored arrives as root's.
    if (this.account && ownerUid !== this.account.uid) await handOver(this.path, this.account);
    await chmod(this.path, 0o700);
    await this.removeStalePidFile();
    if (this.site.isPasswordNew) await this.setPassword(this.path);
  }

  /** Postgres would take a zombie, or a stranger that got the same id after a reboot, for a running server. */
  private async removeStalePidFile(): Promise<void> {
    const pidFile = join(this.path, 'postmaster.pid');
    const pid = Math.abs(Number.parseInt((await readFile(pidFile, 'utf8').catch(nullIfMissing)) ?? '', 10));
    const [data, workplace] = await Promise.all([stat(this.path), stat(`/proc/${pid}/cwd`).catch(() => null)]);
    const wasStartedByHand = workplace?.dev === data.dev && workplace.ino === data.ino;
    if (!wasStartedByHand) await rm(pidFile, { force: true });
  }

  /** Single-user mode needs no password and opens no port. A statement that fails is kept out of the log. */
  private setPassword(path: string, furtherSql = ''): Promise<void> {
    return this.run(path, {
      program: 'postgres',
      args: ['--single', ...DATA_ARGS, '-c', 'exit_on_error=on', '-c', 'log_min_error_statement=panic', 'postgres'],
      input: `ALTER ROLE ${USER} PASSWORD '${this.site.password}'\n${furtherSql}`,
      orphanSignal: 'KILL',
    });
  }

  private async run(path: string, invocation: Invocation): Promise<void> {
    const child = await this.start(path, invocation);
    const timer = setTimeout(() => child.stop([]), SETUP_PATIENCE_MS);
    const status = await child.ended;
    clearTimeout(timer);
    if (status === 0) return;
    throw await this.site.log.failure(`Postgres could not be set up (exit status ${status})`, SETUP_REMEDY);
  }

  private async start(path: string, invocation: Invocation): Promise<Child> {
    const data = await open(path, 'r');
    try {
      return await this.site.start({
        ...invocation,
        program: join(this.programs, invocation.program),
        account: this.account,
        inherit: [data.fd],
      });
    } finally {
      await data.close();
    }
  }
}
