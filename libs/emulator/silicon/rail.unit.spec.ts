import { describe, expect, it } from 'vitest';
import { spawn, spawnMprime, specOf, startMachine } from '../emulator.fixture.ts';
import { parseFleet, scoreProfile } from '../index.ts';
import { hazardsOf } from './models.ts';

const railSpec = (entry = {}) => specOf({ cpu: '9950X', siliconModel: 'rail', ...entry });
const fleetOf = (cpu, count) => parseFleet({ siliconModel: 'rail', hosts: [{ name: 'n', count, cpu }] }).hosts;
const mean = (numbers) => numbers.reduce((sum, number) => sum + number, 0) / numbers.length;
const uniform = ({ baseline }, offset) => Object.fromEntries(Object.keys(baseline).map((core) => [core, offset]));
const DIE = [0, 1, 2, 3, 4, 5, 6, 7];

/** Cores that ask for 0, and all have the same needs. */
function plainChip(needs = {}) {
  const spec = railSpec();
  const cores = spec.silicon.cores.map((core) => ({
    ...core,
    request: 0,
    secondThreadSteps: 1,
    needs: { ...Object.fromEntries(Object.keys(core.needs).map((strain) => [strain, -30])), waking: -99, ...needs },
  }));
  return { ...spec, silicon: { ...spec.silicon, cores, dies: Array(2).fill({ size: 8, droop: 7 }) } };
}

/** Failures in five minutes. */
function failures(chip, offsets, cores, work = {}) {
  const loaded = new Map(cores.map((core) => [core, { workload: 'avx2-cache', ...work }]));
  return 300 * hazardsOf(chip, { offsets, loaded }).reduce((sum, { perSecond }) => sum + perSecond, 0);
}

describe('a core on a shared rail', () => {
  const chip = plainChip();

  it('fails every five minutes at its need, 1.8 times as often a step deeper, and never quite stops', () => {
    expect(failures(chip, { 0: -30 }, [0])).toBeCloseTo(1);
    expect(failures(chip, { 0: -32 }, [0])).toBeCloseTo(1.8 ** 2);
    expect(failures(chip, { 0: -20 }, [0])).toBeGreaterThan(0);
    expect(failures(chip, { 0: -20 }, [0])).toBeLessThan(1.8 ** -10 / 10);
  });

  it('is hidden by a busy core that asks for more, on either die, and shows when that one idles', () => {
    expect(failures(chip, { 0: -35 }, [0, 1])).toBeLessThan(1e-9);
    expect(failures(chip, { 0: -35 }, [0, 8])).toBeLessThan(1e-9);
    expect(failures(chip, { 0: -35 }, [0])).toBeGreaterThan(10);
  });

  it('needs more with both threads and with a busy die, and less again with the other die busy', () => {
    expect(failures(chip, { 0: -29 }, [0], { bothThreads: true })).toBeCloseTo(1);
    expect(failures(chip, uniform(chip, -23), DIE)).toBeCloseTo(8);
    expect(failures(chip, uniform(chip, -25), [...DIE, ...DIE.map((core) => core + 8)])).toBeCloseTo(16);
  });

  it('can fail on waking: under a pattern, and a hundredth as often while it idles', () => {
    const sleepy = plainChip({ 'avx2-cache': -99, waking: -30 });
    expect(failures(sleepy, { 0: -30 }, [0])).toBeCloseTo(0, 6);
    expect(failures(sleepy, { 0: -30 }, [0], { stopAndGo: true })).toBeCloseTo(1);
    expect(failures(sleepy, { 0: -30 }, [])).toBeCloseTo(0.01, 6);
  });

  it('saves nothing by a deep offset beside higher requests, and adds risk', () => {
    const [even, oneDeep] = [{}, { 0: -28 }].map((more) => scoreProfile(chip, { ...uniform(chip, -4), ...more }));
    expect(even.savedMillivolts).toBeCloseTo(16);
    expect(oneDeep.savedMillivolts).toBeLessThan(16.5);
    expect([even.yearlyRisk < 0.001, oneDeep.yearlyRisk > 0.9]).toEqual([true, true]);
  });
});

describe('drawn rail chips', () => {
  it('are not scored on instructions that their CPU lacks', () => {
    const chip = plainChip({ 'avx512-cache': 0 });
    const riskWith = (avx512) => scoreProfile({ ...chip, model: { ...chip.model, avx512 } }, {}).yearlyRisk;
    expect([riskWith(true), riskWith(false)]).toEqual([1, expect.closeTo(0)]);
  });

  it.for(['5900X', '7950X3D', '9950X', '2700X', 'xeon-tpmi'])('are stable at stock: %s', (cpu) => {
    const risks = fleetOf(cpu, cpu === 'xeon-tpmi' ? 1 : 10).map((host) => scoreProfile(host, {}).yearlyRisk);
    expect(Math.max(...risks)).toBeLessThan(0.001);
  });

  it.for([
    ['5800X3D', -30],
    ['7700X', -35],
    ['9700X', -40],
  ])('have the centre of their generation: %s', ([cpu, centre]) => {
    const needs = fleetOf(cpu, 300).flatMap(({ silicon }) => silicon.cores.map(({ needs }) => needs['avx512-cache']));
    expect(Math.abs(mean(needs) - centre)).toBeLessThan(0.7);
  });

  it('need more after a BIOS flash and with age', async () => {
    const spec = railSpec();
    const { machine } = startMachine(spec);
    await machine.flashBios('2.00', 3);
    machine.age([2], 5);
    const gained = (core) => machine.spec.silicon.cores[core].needs.integer - spec.silicon.cores[core].needs.integer;
    expect([gained(1), gained(2)]).toEqual([expect.closeTo(3), expect.closeTo(8)]);
  });
});

describe('an emulated host with a rail chip', () => {
  const AVX2 = 'CpuSupportsAVX512F=0\nEnableSetAffinity=0\n';
  const SMALL = `${AVX2}MinTortureFFT=36\nMaxTortureFFT=248`;
  const LARGE = `${AVX2}MinTortureFFT=426`;

  /** Whether core 0 lasts a minute at -20, ten steps above all its needs but those given. */
  async function lasts(needs, start) {
    const rig = startMachine(plainChip(needs));
    rig.machine.overwriteOffset(0, -20);
    const { lines } = await start(rig.host);
    await Promise.race([rig.host.clock.sleep(60_000), rig.nextBoot()]);
    return (
      rig.machine.bootCount === 1 && rig.machine.runningProcesses().length > 0 && !/FATAL|fail:/.test(lines.join())
    );
  }
  const mprime = (settings) => (host) => spawnMprime(host, 0, settings);
  const stressNg = (host) => spawn(host, 'stress-ng', ['--cpu', '1', '--verify'], [0]);

  it.for([
    ['avx2-cache', mprime(SMALL), mprime(LARGE)],
    ['avx2-memory', mprime(LARGE), mprime(SMALL)],
    ['sse-cache', mprime(), mprime(SMALL)],
    ['gentle', stressNg, mprime()],
  ])('shows a weakness under %s to the tool that runs it, and not to another', async ([workload, finds, misses]) => {
    const needs = { [workload]: -5 };
    expect([await lasts(needs, finds), await lasts(needs, misses)]).toEqual([false, true]);
  });
});

describe('a fleet file', () => {
  it('chooses the model for all hosts, or for one', () => {
    const hosts = [{}, { siliconModel: 'limits' }].map((own, n) => ({ name: `h${n}`, cpu: '7700X', ...own }));
    const fleet = parseFleet({ siliconModel: 'rail', freezeShare: 0.5, hosts });
    expect(fleet.hosts.map(({ silicon }) => silicon)).toMatchObject([
      { kind: 'rail', freezeShare: 0.5 },
      { kind: 'limits' },
    ]);
  });

  it('refuses hard limits for a rail chip, and a model that there is not', () => {
    expect(() => railSpec({ silicon: { dieLimits: [-9, -9] } })).toThrow(/silicon.dieLimits is not for a rail chip/);
    expect(() => railSpec({ siliconModel: 'rial' })).toThrow(/siliconModel must be one of limits, rail/);
  });
});
