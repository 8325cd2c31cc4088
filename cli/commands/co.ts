import { Command } from 'commander';
import { type Core, CoreChoice, fields, formatCpuList, Offset, type Offsets } from '#libs/contracts';
import { addTargetFlags, hostNames, operate, type TargetFlags, targetOf } from '../targets/target.ts';
import { addWriteFlags, confirm, nameHosts, type WriteFlags } from '../terminal/confirm.ts';
import { formatOffsets } from '../terminal/offsets.ts';
import { printHosts } from '../terminal/output.ts';
import { SchemaFlags } from '../terminal/schema-flags.ts';
import { renderTable } from '../terminal/table.ts';

const SET_FLAGS = new SchemaFlags(
  fields({
    cores: CoreChoice.describe("Linux's core ids, such as 0-3,8, or all"),
    offset: Offset.describe('negative lowers the voltage; each CPU has a narrower range'),
  }),
);

interface Reading {
  readonly host: string;
  readonly offsets: Offsets;
  readonly previous?: Offsets;
  readonly cores: readonly Core[];
}

/** One host gets a row for each core. Many get a row each. */
function renderReadings(readings: readonly Reading[]): string {
  const [only, ...others] = readings;
  if (!only || others.length > 0) {
    return renderTable(readings, [
      { title: 'host', cell: ({ host }) => host },
      { title: 'offsets by core', cell: ({ offsets, cores }) => formatOffsets(offsets, cores) },
    ]);
  }
  const { offsets, previous = offsets } = only;
  return renderTable(only.cores, [
    { title: 'host', cell: () => only.host },
    { title: 'core', cell: ({ core }) => core, alignRight: true },
    { title: 'ccd', cell: ({ ccd, vcache }) => (vcache ? `${ccd} (V-Cache)` : ccd) },
    { title: 'slot', cell: ({ slot }) => slot, alignRight: true },
    { title: 'offset', cell: ({ core }) => offsets[core], alignRight: true },
    { title: '', cell: ({ core }) => (previous[core] === offsets[core] ? '' : `was ${previous[core]}`) },
  ]);
}

async function get(flags: TargetFlags): Promise<void> {
  printHosts(flags, await operate(await targetOf(flags), 'co.get', {}), renderReadings);
}

async function set(flags: TargetFlags & WriteFlags): Promise<void> {
  const { cores, offset } = SET_FLAGS.read(flags);
  const target = await targetOf(flags);
  await confirm(flags, async () => {
    const which = cores === 'all' ? 'every core' : `core ${formatCpuList(cores)}`;
    const risk =
      offset > 0 ? 'A positive offset adds voltage.' : 'An untested offset can crash a host or corrupt its work.';
    return `${risk} Set ${which} of ${nameHosts(await hostNames(target))} to ${offset}?`;
  });
  const dryRun = flags.dryRun ?? false;
  const answer = await operate(target, 'co.set', { cores, offset, dryRun });
  printHosts(flags, answer, (readings) => renderReadings(readings) + (dryRun ? '\nDry run: nothing was written.' : ''));
}

export function coCommand(): Command {
  const co = new Command('co').description('read or set Curve Optimizer offsets');
  addTargetFlags(co.command('get')).description("read each core's offset from the SMU").action(get);
  addWriteFlags(addTargetFlags(SET_FLAGS.addTo(co.command('set'))))
    .summary('set offsets until the next reboot')
    .description(
      'Sets offsets until the next reboot, and reads them back. If a write fails, the BIOS values are restored.',
    )
    .addHelpText('after', '\nExample:\n  corefleet co set --hosts rack=r1 --cores 0-7 --offset=-15 --dry-run')
    .action(set);
  return co;
}
