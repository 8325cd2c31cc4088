import { kitOf, type MemoryKit, serialOf, uuidOf } from '../fleet/memory-kits.ts';
import { type Program, printAndExit, type Tool } from './tool.ts';

type Structure = readonly [type: number, sizeBytes: number, title: string, fields: Record<string, string | number>];

function slot(kit: MemoryKit, channel: string, serial: string | null): Structure {
  const place = { Locator: `DIMM ${serial === null ? 0 : 1}`, 'Bank Locator': `P0 CHANNEL ${channel}` };
  if (serial === null) return [17, 92, 'Memory Device', { Size: 'No Module Installed', ...place, Type: 'Unknown' }];
  const fields = {
    Size: '32 GB',
    ...place,
    Type: kit.type,
    Speed: `${kit.ratedMts} MT/s`,
    Manufacturer: 'corefleet',
    'Serial Number': serial,
    'Asset Tag': 'Not Specified',
    'Part Number': kit.partNumber.padEnd(30),
    Rank: 2,
    'Configured Memory Speed': `${kit.runningMts} MT/s`,
    'Configured Voltage': `${kit.defaultVolts} V`,
    'Volatile Size': '32 GB',
    'Cache Size': 'None',
  };
  return [17, 92, 'Memory Device', fields];
}

function structuresOf({ files, model }: Program): Structure[] {
  const host = files.readText('/proc/sys/kernel/hostname').trim();
  const kit = kitOf(model);
  const agesa = `AGESA!V9 ${kit.type === 'DDR4' ? 'ComboAM4v2PI' : 'ComboAM5PI'} 1.2.0.2`;
  return [
    [1, 27, 'System Information', { 'Serial Number': serialOf(host, 'product'), UUID: uuidOf(host) }],
    [
      16,
      23,
      'Physical Memory Array',
      { Use: 'System Memory', 'Error Correction Type': 'None', 'Number Of Devices': 4 },
    ],
    ...['A', 'B'].flatMap((channel, index) => [
      slot(kit, channel, null),
      slot(kit, channel, serialOf(host, `dimm${index}`)),
    ]),
    [40, 14, 'Additional Information 1', { 'Referenced Handle': '0x0000', String: agesa }],
  ];
}

export const dmidecode: Tool = {
  executables: ['/usr/sbin/dmidecode'],
  run(program) {
    const { args } = program;
    const types = args.filter((_, index) => ['-t', '--type'].includes(args[index - 1] ?? '')).map(Number);
    const lines = structuresOf(program).flatMap(([type, sizeBytes, title, fields], handle) => {
      if (types.length > 0 && !types.includes(type)) return [];
      const heading = `Handle 0x${String(handle).padStart(4, '0')}, DMI type ${type}, ${sizeBytes} bytes`;
      return [heading, title, ...Object.entries(fields).map(([key, value]) => `\t${key}: ${value}`), ''];
    });
    printAndExit(
      program,
      0,
      '# dmidecode 3.5',
      'Getting SMBIOS data from sysfs.',
      'SMBIOS 3.4.0 present.',
      '',
      ...lines,
    );
  },
};
