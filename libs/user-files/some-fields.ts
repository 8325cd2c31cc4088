import * as z from 'zod';
import { closestWord } from './spelling.ts';

/** For a file that holds more than its reader needs. Other keys are let through, unless one looks like a slip. */
export function someFields<Shape extends z.ZodRawShape>(shape: Shape): z.ZodObject<Shape, z.core.$loose> {
  const known = Object.keys(shape);
  return z.looseObject(shape).check(({ value, issues }) => {
    const absent = known.filter((key) => !(key in value));
    for (const key of Object.keys(value)) {
      const meant = known.includes(key) ? null : closestWord(key, absent);
      if (meant === null) continue;
      issues.push({ code: 'custom', path: [key], input: undefined, message: `is not a known field; use ${meant}` });
    }
  });
}
