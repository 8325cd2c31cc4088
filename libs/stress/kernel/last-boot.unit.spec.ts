import { describe, expect, it } from 'vitest';
import { machineCheck, ScriptedHost } from '../scripted-host.fixture.ts';

const reset = (hex: string) => `x86/amd: Previous system reset reason [0x${hex}]: some wording`;
const HEAT = reset('00000a00');
const bert = (apicId: string, status = 'bea0000000000108') =>
  [
    'event severity: fatal',
    ' section_type: IA32/X64 processor error',
    ` Local APIC_ID: 0x${apicId}`,
    '  MSR Address: 0xc0002051',
    `  00000000: ${status} 0000000000001000`,
    '  00000010: 0000000000000000 0000000000000000',
    '  00000020: 000500b000000000 000000004d000000',
  ].map((text) => `{1}[Hardware Error]: ${text}`);
const RAW = 'mce: [Hardware Error]: CPU 6: Machine Check: 0 Bank 5: bea0000000000108';
const crash = (blamedCore: number | null) => ({ verdict: 'crash', cause: 'host-crash', blamedCore });

describe('a trial that was running when the last boot died', () => {
  it.each([
    ['no record', [], { ...crash(null), loadSeconds: null, resetReason: null }],
    ['a sync flood', [reset('08000800')], { ...crash(null), resetReason: 'some wording' }],
    ['an unreadable reset reason', [reset('ffffffff')], crash(null)],
    ["a core's machine check", machineCheck(4, 'core', 'fatal'), crash(0)],
    ['a BERT record', bert('5'), { ...crash(2), machineChecks: [{ cpu: 6, bank: 5, corrected: false }] }],
    ['a BERT record and its raw copy', [...bert('5'), RAW], { ...crash(2), machineChecks: [{ cpu: 6 }] }],
    ['a BERT record of an unknown APIC id', bert('40'), crash(null)],
    ['a poisoned BERT record', bert('5', 'bea0080000000108'), crash(null)],
    ['an L3 record', machineCheck(0, 'l3', 'fatal'), crash(null)],
    ['a fabric record', machineCheck(0, 'fabric', 'fatal'), crash(null)],
    ['a corrected record before the fatal one', [...machineCheck(1), RAW], crash(2)],
    ['a thermal reset', [HEAT], { verdict: 'inconclusive', cause: 'heat' }],
    ["a stale thermal bit beside a core's record", [HEAT, RAW], crash(2)],
    ['a stale thermal bit beside a sync flood', [reset('08000a00')], crash(null)],
    ['a stale thermal bit beside the watchdog', [reset('02000801')], crash(null)],
    ['a stale thermal bit beside a fatal fabric record', [HEAT, ...machineCheck(0, 'fabric', 'fatal')], crash(null)],
    ['a thermal reset and a corrected memory error', [HEAT, ...machineCheck(0, 'memory')], { cause: 'heat' }],
    [
      'a corrected memory error',
      machineCheck(0, 'memory'),
      { ...crash(null), detail: expect.stringMatching(/no record/) },
    ],
    ["EDAC's corrected error", ['EDAC MC0: 1 CE on mc#0csrow#0channel#0'], crash(null)],
    ['an uncorrected memory error', machineCheck(0, 'memory', 'fatal'), { cause: 'platform-error' }],
    ["a memory error beside a core's record", [...machineCheck(0, 'memory', 'fatal'), RAW], crash(2)],
    [
      'a memory error and the core that read it',
      [...machineCheck(0, 'memory', 'fatal'), ...machineCheck(3, 'core', 'poison')],
      { verdict: 'inconclusive', cause: 'platform-error', blamedCore: null },
    ],
  ])('is judged from %s', async (_, lines, expected) => {
    const rig = new ScriptedHost();
    rig.log(...lines);
    expect((await rig.watch()).lastBootEnding()).toMatchObject(expected);
  });

  it('is not charged with what this boot logged much later', async () => {
    const rig = new ScriptedHost();
    rig.clock.ms = 3_600_000;
    rig.log(RAW);
    expect((await rig.watch()).lastBootEnding()).toMatchObject({ ...crash(null), machineChecks: [] });
  });

  it('is still a crash, with a warning, where the log cannot be read', async () => {
    const rig = new ScriptedHost();
    rig.isLogReadable = false;
    const watch = await rig.watch();
    expect(watch.gaps).toMatchObject([{ feature: 'kernel log' }]);
    expect(watch.lastBootEnding()).toMatchObject({ ...crash(null), warnings: [watch.gaps[0].reason] });
  });
});
