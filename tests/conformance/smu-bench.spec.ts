import { describe, expect, it } from 'vitest';
import { needSmuBench, onSmuBench } from '../support/smu-bench.ts';

const chip = (model: string, family: number, number: number, codename: number, liveSlots: number[][], more = {}) => ({
  brand: `AMD Ryzen ${model} ${liveSlots.flat().length}-Core Processor`,
  family,
  model: number,
  codename,
  liveSlots,
  ...more,
});

describe('co under the driver as real files', () => {
  it.for([
    ['the harvested 5600X', '5600x-harvested.json', [2, 5], ['0/4', '0/7']],
    ['the 7950X', '7950x.json', [0, 13], ['0/0', '1/5']],
    [
      'a 5900X',
      chip('9 5900X', 25, 33, 12, [
        [0, 1, 4, 5, 6, 7],
        [0, 1, 2, 5, 6, 7],
      ]),
      [3, 11],
      ['0/5', '1/5'],
    ],
    [
      'a 9900X with SMT off',
      chip(
        '9 9900X',
        26,
        68,
        23,
        [
          [1, 2, 3, 4, 5, 6],
          [0, 2, 3, 4, 5, 7],
        ],
        { threads: 1 },
      ),
      [0, 13],
      ['0/1', '1/7'],
    ],
  ])('reaches the right physical slots on %s', async ([, description, cores, slots], context) => {
    needSmuBench(context);
    const { code, answers, smu } = await onSmuBench(
      description,
      `co set --cores ${cores} --offset=-17 --yes`,
      'co get',
    );
    const at17 = (offsets) => Object.keys(offsets).filter((key) => offsets[key] === -17);
    expect({ code, slots: at17(smu.co), cores: at17(answers[1].offsets), faults: smu.faults }).toEqual({
      code: 0,
      slots,
      cores: cores.map(String),
      faults: [],
    });
  });

  it('exits 1 on a write that the firmware refuses while the driver says OK', async (context) => {
    needSmuBench(context);
    const { code, answers, smu } = await onSmuBench('9700x-refuses-co.json', 'co set --cores 0-7 --offset=-10 --yes');
    expect({ code, error: answers[0].error.code, faults: smu.faults }).toEqual({
      code: 1,
      error: 'write_failed',
      faults: [],
    });
  });

  it.for([
    ['a dry run', '--cores 0 --offset=-10 --dry-run', 0],
    ["an offset outside Zen 3's range", '--cores 0 --offset=-31 --yes', 2],
    ['a core that is not there', '--cores 0,6 --offset=-10 --yes', 2],
  ])('changes nothing for %s', async ([, flags, expected], context) => {
    needSmuBench(context);
    const { code, smu } = await onSmuBench('5600x-harvested.json', `co set ${flags}`);
    expect({ code, offsets: Object.values(smu.co), faults: smu.faults }).toEqual({
      code: expected,
      offsets: Array(6).fill(-5),
      faults: [],
    });
  });
});

describe('pbo under the driver as real files', () => {
  const SET = 'pbo set --ppt 120 --tdc 80 --edc 125 --temperature 85 --scalar 2.5 --yes';
  const EIGHT = [[0, 1, 2, 3, 4, 5, 6, 7]];

  it.for([
    ['Zen 3', '5600x-harvested.json'],
    ['Zen 4', '7950x.json'],
    ['Zen 5', '9700x-refuses-co.json'],
  ])('sets the right limits on %s', async ([, description], context) => {
    needSmuBench(context);
    const { code, answers, smu } = await onSmuBench(description, SET, 'smu info');
    expect({ code, ...smu }).toMatchObject({
      code: 0,
      ppt: 120,
      tdc: 80,
      edc: 125,
      temperature: 85,
      scalar: 2.5,
      faults: [],
    });
    expect(answers[0].limits).toMatchObject({
      pptWatts: 120,
      tdcAmps: 80,
      edcAmps: 125,
      temperatureCelsius: 85,
      scalar: 2.5,
    });
    expect(answers[1].responds).toBe(true);
  });

  it('puts every limit back when the firmware refuses one', async (context) => {
    needSmuBench(context);
    const { code, smu } = await onSmuBench(chip('7 7700X', 25, 97, 20, EIGHT, { refuses: ['edc'] }), SET);
    expect({ code, ...smu }).toMatchObject({
      code: 1,
      ppt: 142,
      tdc: 95,
      edc: 140,
      temperature: 90,
      scalar: 1,
      faults: [],
    });
  });

  it.for([SET, 'pbo get'])('exits 1 on Zen+: %s', async (line, context) => {
    needSmuBench(context);
    const { code, stderr, smu } = await onSmuBench(chip('7 2700X', 23, 8, 10, EIGHT), line);
    expect({ code, faults: smu.faults }).toEqual({ code: 1, faults: [] });
    expect(stderr).toContain('(Pinnacle Ridge) is sent no SMU command');
  });
});
