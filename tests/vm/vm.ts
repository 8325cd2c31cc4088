import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { delay } from '#libs/runtime';
import { type Started, startProgram } from '../support/cli.ts';
import { QemuSocket } from './qemu-socket.ts';

const IMAGE = process.env.VM_IMAGE ?? '';
/** The agent sends no SMU command to a CPU that it does not know, or under a hypervisor. */
const CPU = 'EPYC-Milan,model=33,stepping=0,model-id=AMD Ryzen 5 5600X 6-Core Processor,hypervisor=off';
/** Where image/smu keeps the offset of each core. */
const OFFSET_PORTS = ['0x2ff', '0x3ef'];
export const KERNEL_ARGUMENTS = [
  'root=/dev/vda rw console=ttyS0 loglevel=4 systemd.show_status=false systemd.journald.forward_to_console=1',
  // A panic reboots at once.
  'panic=-1',
  // For speed. With fixed addresses, QEMU need not translate a library again for each process.
  'norandmaps mitigations=off cryptomgr.notests init_on_alloc=0',
  'modprobe.blacklist=aesni_intel,ata_generic,ata_piix,cfg80211,evdev,floppy,kvm_amd,pcspkr,psmouse,serio_raw',
].join(' ');

/** It allows for a very busy machine, and is no estimate. */
const LONGEST_WAIT_MS = 480_000;

/** Tries until `check` stops throwing. */
export async function until<Result>(check: () => Result | Promise<Result>): Promise<Result> {
  const startMs = performance.now();
  // Ever less often, since each question takes time from the guest.
  for (let waitedMs = 0; ; await delay(Math.min(200 + waitedMs / 5, 2000))) {
    try {
      return await check();
    } catch (error) {
      waitedMs = performance.now() - startMs;
      if (waitedMs > LONGEST_WAIT_MS) throw error;
    }
  }
}

/** A machine under QEMU's software emulation, with a disk of its own on top of the image. */
export class Vm {
  private readonly directory = mkdtempSync(join(tmpdir(), 'corefleet-vm-'));
  private qemu!: Started;
  private monitor!: QemuSocket;
  private guestAgent!: QemuSocket;

  constructor() {
    const image = ['-F', 'raw', '-b', join(IMAGE, 'disk')];
    execFileSync('qemu-img', ['create', '-q', '-f', 'qcow2', ...image, this.path('disk')]);
  }

  async powerOn() {
    this.qemu = startProgram('qemu-system-x86_64', [
      ...['-nodefaults', '-display', 'none', '-accel', 'tcg', '-cpu', CPU, '-smp', '2,cores=2', '-m', '1G'],
      ...['-kernel', join(IMAGE, 'kernel'), '-initrd', join(IMAGE, 'initrd'), '-append', KERNEL_ARGUMENTS],
      ...['-drive', `file=${this.path('disk')},if=virtio`, '-nic', 'user,model=virtio', '-device', 'i6300esb'],
      ...['-chardev', `file,id=console,append=on,path=${this.path('console')}`, '-serial', 'chardev:console'],
      ...OFFSET_PORTS.flatMap(() => ['-serial', 'null']),
      ...['-chardev', `socket,id=agent,server=on,wait=off,path=${this.path('agent')}`],
      ...['-device', 'virtio-serial', '-device', 'virtserialport,id=port,chardev=agent,name=org.qemu.guest_agent.0'],
      ...['-qmp', `unix:${this.path('monitor')},server=on,wait=off`],
    ]);
    this.monitor = await QemuSocket.open(this.path('monitor')).catch(() => {
      throw new Error(`QEMU did not start: ${this.qemu.output.stderr}`);
    });
    this.guestAgent = await QemuSocket.open(this.path('agent'));
    await this.nextBoot(() => this.monitor.ask('qmp_capabilities'));
  }

  /** What the guest has not synced is lost. */
  async cutPower() {
    await this.qemu?.stop('SIGKILL');
  }

  async discard() {
    await this.cutPower();
    rmSync(this.directory, { recursive: true, force: true });
  }

  /** Does what ends this boot, and returns when the next takes commands. */
  async nextBoot(endThisBoot: () => Promise<unknown>) {
    const agentStarts = () => this.events('VSERPORT_CHANGE').filter(({ data }) => data?.open).length;
    const before = agentStarts();
    await endThisBoot();
    await until(() => {
      if (agentStarts() === before) throw new Error('The guest has not booted.');
    });
  }

  /** Runs a shell script as root, and gives its output. */
  async run(script: string, input?: Buffer) {
    const command = { ...shell(script), 'capture-output': true, 'input-data': input?.toString('base64') };
    const { pid } = await this.guestAgent.ask('guest-exec', command);
    const status = await until(async () => {
      const status = await this.guestAgent.ask('guest-exec-status', { pid });
      if (!status.exited) throw new Error(`This has not ended: ${script}`);
      return status;
    });
    const [stdout, stderr] = ['out-data', 'err-data'].map((key) => `${Buffer.from(status[key] ?? '', 'base64')}`);
    if (status.exitcode !== 0) throw new Error(`This failed: ${script}\n${stdout}${stderr}`);
    return stdout.trim();
  }

  /** Runs a script that ends this boot, and waits for the next. */
  restartBy(script: string) {
    return this.nextBoot(async () => this.guestAgent.tell('guest-exec', shell(script)));
  }

  /** A command of QEMU's human monitor. */
  command(line: string): Promise<string> {
    return this.monitor.ask('human-monitor-command', { 'command-line': line });
  }

  /** What the stand-in for the SMU holds, read with no help from the guest. */
  async offsets() {
    const bytes = await Promise.all(OFFSET_PORTS.map((port) => this.command(`i /b ${port}`)));
    return { ...Int8Array.from(bytes, (line) => Number(line.split('=')[1])) };
  }

  /** QEMU's events of one kind, since the power came on. */
  events(name: string) {
    return this.monitor.events.filter(({ event }) => event === name);
  }

  /** The kernel's errors and the journal, of every boot. */
  console() {
    return readFileSync(this.path('console'), 'utf8').replace(/^.* qemu-ga\[.*\r?\n/gm, '');
  }

  private path(name: string) {
    return join(this.directory, name);
  }
}

const shell = (script: string) => ({ path: '/bin/sh', arg: ['-ec', script] });
