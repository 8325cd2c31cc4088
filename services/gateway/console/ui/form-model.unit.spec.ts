import { describe, expect, it } from 'vitest';
import * as z from 'zod';
import { fields, integerBetween, PboChange, StressOptions, TuningOptions } from '#libs/contracts';
import { fieldsInUse, fieldsOf, readDraft } from './form-model.ts';

const read = (schema, draft) => readDraft(schema, fieldsInUse(fieldsOf(schema), draft), draft);

describe('a form made from a schema', () => {
  it.each(Object.entries({ TuningOptions, StressOptions, PboChange }))(
    'has a fitting control and a hint for every field of %s',
    (_name, schema) => {
      const made = fieldsOf(schema);
      expect(made.map(({ key }) => key)).toEqual(Object.keys(schema.shape));
      expect(made.filter(({ kind, hint }) => kind === 'text' || hint === '')).toEqual([]);
    },
  );

  it('sends only what was changed, so that an untouched field never overrides a preset', () => {
    expect(read(StressOptions, { backend: 'stress-ng', seconds: ' min', cycles: ' ' })).toEqual({
      input: {},
      errors: {},
    });
  });

  it('reads a list of names', () => {
    expect(read(StressOptions, { tests: ' FFTv4, VT3,' }).input).toEqual({ tests: ['FFTv4', 'VT3'] });
  });

  it('reads times in their unit, core lists, and the minus that the page itself prints', () => {
    expect(read(StressOptions, { seconds: '1.5 h', cores: '0-2, 8' }).input).toEqual({
      seconds: 5400,
      cores: [0, 1, 2, 8],
    });
    expect(read(TuningOptions, { maxOffset: ' −20 ' }).input).toEqual({ maxOffset: -20 });
  });

  it('puts each error at its field, and never reads a typo as a number', () => {
    expect(read(StressOptions, { seconds: '25 h', cores: '3-', cycles: '0x10' }).errors).toEqual({
      seconds: 'Duration, in seconds, must be a whole number from 1 to 86400 (got 90000).',
      cores: expect.stringContaining('is not a list such as 0-3,8'),
      cycles: 'Cycles must be a whole number from 1 to 1000 (got "0x10").',
    });
  });

  it('neither checks nor sends the options of a choice that was not made', () => {
    const schema = fields({
      way: z.enum(['slow', 'fast']).default('fast'),
      step: integerBetween(1, 5).optional().describe('slow: size of a step'),
    });
    expect(read(schema, { step: '9' })).toEqual({ input: {}, errors: {} });
    expect(read(schema, { step: '2', way: 'slow' }).input).toEqual({ step: 2, way: 'slow' });
  });
});
