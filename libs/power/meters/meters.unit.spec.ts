import { describe, expect, it } from 'vitest';
import { dramWatts, netWatts, steeringTargetWatts } from './estimates.ts';
import { parseGpuReports } from './nvidia-report.ts';

/** Each line is indented by four spaces for each of its leading dots. */
const gpuOf = (...lines: string[]) =>
  parseGpuReports([
    'GPU 00000009:01:00.0',
    ...lines.map((line) => line.replace(/^\.+/, (dots) => '    '.repeat(dots.length))),
  ])[0];

describe("nvidia-smi's report", () => {
  it('of driver 525 has one section of power, and absolute temperatures', () => {
    const { gpu, module, celsius } = gpuOf(
      ...['.Temperature', '..GPU Current Temp : 40 C', '..GPU Shutdown Temp : 92 C', '..Memory Current Temp : N/A'],
      ...['.Power Readings', '..Power Management : Supported', '..Power Draw : 61.20 W', '..Power Limit : 250.00 W'],
      '..Enforced Power Limit : 240.00 W',
    );
    expect(gpu).toMatchObject({ watts: 61.2, requested: 250, enforced: 240, min: null });
    expect(module.watts).toBeNull();
    expect(celsius).toMatchObject({ gpu: 40, shutdown: 92, memory: null, slowdown: null });
  });

  it('of driver 535 repeats its labels for the memory and the module, and may drop a unit', () => {
    const { gpu, module } = gpuOf(
      ...['.GPU Power Readings', '..Power Draw : 80.10 W', '..Requested Power Limit : 700.00'],
      ...['.Power Samples', '..Max : 81.00 W', '.GPU Memory Power Readings ', '..Power Draw : 9.00 W'],
      ...['.Module Power Readings', '..Power Draw : 150.50 W', '..Max Power Limit : 1000.00 W'],
    );
    expect(gpu).toMatchObject({ watts: 80.1, requested: 700, max: null });
    expect(module).toMatchObject({ watts: 150.5, max: 1000 });
  });

  it('may have only the instantaneous draw, and its limits under a heading', () => {
    const { gpu } = gpuOf(
      ...['.GPU Power Readings', '..Average Power Draw : N/A', '..Instantaneous Power Draw : 2.81 W'],
      ...['..GPU Ceiling Power Limit', '...Current Power Limit : 90.00 W', '..Min Power Limit : 5.00 W'],
    );
    expect(gpu).toMatchObject({ watts: 2.81, enforced: 90, min: 5 });
  });

  it.for([
    ['GPU T.Limit Temp', 'GPU Shutdown T.Limit Temp'],
    ['GPU Current T.Limit Temp', 'GPU Shutdown T.Limit Temp Specification'],
  ])('gives limits as headroom under %s', ([headroom, shutdown]) => {
    const { celsius } = gpuOf(
      '.Temperature',
      '..GPU Current Temp : 34 C',
      `..${headroom} : 53 C`,
      `..${shutdown} : -8 C`,
    );
    expect(celsius).toMatchObject({ gpu: 34, shutdown: 95 });
  });

  it('keeps GPUs apart', () => {
    const lines = [1, 2].flatMap((n) => [
      `GPU 00000000:0${n}:00.0`,
      '    Power Readings',
      `        Power Draw : ${n} W`,
      '',
    ]);
    expect(parseGpuReports(lines).map(({ address, gpu }) => [address, gpu.watts])).toEqual([
      ['00000000:01:00.0', 1],
      ['00000000:02:00.0', 2],
    ]);
  });
});

it("the estimates follow NVIDIA's formulas", () => {
  expect(dramWatts('128GB-4266', 500)).toBe(16.78);
  expect(netWatts(200)).toBe(170);
  const gb200 = { gpuLimitWatts: 1200, moduleLimitWatts: 2700, gpuCount: 2 };
  expect(steeringTargetWatts({ ...gb200, graceWatts: 100 })).toBe(1200);
  expect(steeringTargetWatts({ ...gb200, graceWatts: 400 })).toBe(1150);
});
