import type { BackendName } from '#libs/contracts';
import { dmidecode } from './dmidecode.ts';
import { mprime } from './mprime.ts';
import { stressNg } from './stress-ng.ts';
import { stressapptest } from './stressapptest.ts';
import type { Tool } from './tool.ts';
import { yCruncher } from './y-cruncher.ts';

/** A backend that has none is not installed on emulated hosts. */
export const TOOLS: Readonly<Partial<Record<BackendName, Tool>>> = {
  mprime,
  'stress-ng': stressNg,
  'y-cruncher': yCruncher,
  stressapptest,
};

/** Every host has these. */
export const UTILITIES: Readonly<Record<string, Tool>> = { dmidecode };
