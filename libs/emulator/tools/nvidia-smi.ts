import assert from 'node:assert/strict';
import { LIMIT_FILES } from '../devices/nvidia.ts';
import { GPU_WATTS } from '../machine/power-model.ts';
import { type Program, printAndExit, type Tool } from './tool.ts';

const ADDRESS = '00000009:01:00.0';
const MODULE_METER = '/sys/class/hwmon/hwmon1/power1_average';
const [BAD_ARGUMENT, NOT_FOUND, NO_DRIVER] = [2, 6, 9];

interface Limit {
  readonly path: string;
  readonly min: number;
  readonly max: number;
  readonly watts: number;
}

/** The GPU's, then the module's, as `-sc` counts them. */
function limitsOf({ model, files }: Program): [Limit, Limit] {
  const gpu = model.platform?.gpu;
  assert(gpu, `a ${model.name} has no GPU`);
  const limit = (path: string, min: number, max: number): Limit => ({
    path,
    min,
    max,
    watts: Number(files.readText(path)),
  });
  return [
    limit(LIMIT_FILES[0], gpu.minWatts, gpu.maxWatts),
    limit(LIMIT_FILES[1], gpu.moduleMinWatts, gpu.moduleMaxWatts),
  ];
}

const inWatts = (watts: number): string => `${watts.toFixed(2)} W`;

function section(title: string, fields: Record<string, string>): string[] {
  return [`    ${title}`, ...Object.entries(fields).map(([label, value]) => `        ${label.padEnd(34)}: ${value}`)];
}

function powerSection(title: string, drawWatts: number, { min, max, watts }: Limit): string[] {
  return section(title, {
    'Average Power Draw': inWatts(drawWatts),
    'Instantaneous Power Draw': inWatts(drawWatts),
    'Current Power Limit': inWatts(watts),
    'Requested Power Limit': inWatts(watts),
    'Default Power Limit': inWatts(max),
    'Min Power Limit': inWatts(min),
    'Max Power Limit': inWatts(max),
  });
}

/** As driver 570 prints it for an idle Hopper. */
function report(program: Program): string[] {
  const [gpu, module] = limitsOf(program);
  return [
    '',
    '==============NVSMI LOG==============',
    '',
    `${'Driver Version'.padEnd(42)}: 570.124.06`,
    '',
    `${'Attached GPUs'.padEnd(42)}: 1`,
    `GPU ${ADDRESS}`,
    ...section('Temperature', {
      'GPU Current Temp': '34 C',
      'GPU T.Limit Temp': '53 C',
      'GPU Shutdown T.Limit Temp': '-8 C',
      'GPU Slowdown T.Limit Temp': '-2 C',
      'GPU Max Operating T.Limit Temp': '0 C',
      'GPU Target Temperature': 'N/A',
      'Memory Current Temp': '37 C',
      'Memory Max Operating T.Limit Temp': '0 C',
    }),
    ...powerSection('GPU Power Readings', GPU_WATTS, gpu),
    ...section('GPU Memory Power Readings ', { 'Average Power Draw': '12.00 W', 'Instantaneous Power Draw': 'N/A' }),
    ...powerSection('Module Power Readings', Number(program.files.readText(MODULE_METER)) / 1e6, module),
    '',
  ];
}

function setLimit(program: Program, watts: number, scope: number): void {
  const limit = limitsOf(program)[scope];
  if (limit && watts >= limit.min && watts <= limit.max) {
    program.files.write(limit.path, String(watts));
    const done = `Power limit for GPU ${ADDRESS} was set to ${inWatts(watts)} from ${inWatts(limit.watts)}.`;
    printAndExit(program, 0, done, 'All done.');
  } else if (limit) {
    const bounds = `between ${inWatts(limit.min)} and ${inWatts(limit.max)} for GPU ${ADDRESS}`;
    const refusal = `Provided power limit ${inWatts(watts)} is not a valid power limit which should be ${bounds}`;
    printAndExit(program, BAD_ARGUMENT, refusal, 'Terminating early due to previous errors.');
  } else printAndExit(program, BAD_ARGUMENT, 'Invalid combination of input arguments.');
}

export const nvidiaSmi: Tool = {
  executables: ['/usr/bin/nvidia-smi'],
  run(program) {
    const { args } = program;
    const option = (name: string): string | undefined => args.find((_, index) => args[index - 1] === name);
    if (!program.files.isFile(LIMIT_FILES[0])) {
      printAndExit(program, NO_DRIVER, "NVIDIA-SMI has failed because it couldn't communicate with the NVIDIA driver.");
    } else if (![ADDRESS, '0'].includes(option('-i') ?? '0')) printAndExit(program, NOT_FOUND, 'No devices were found');
    else if (args.includes('-q')) printAndExit(program, 0, ...report(program));
    else setLimit(program, Number(option('-pl')), Number(option('-sc') ?? 0));
  },
};
