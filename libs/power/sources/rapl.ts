import { InputError, RefusedError, type Scalar } from '#libs/contracts';
import { errnoOf, wattsOf } from '#libs/hardware';
import { constraintOf, isPackageZone, raplZones, startZoneMeter } from '../meters/rapl.ts';
import { mapBounded } from '../support.ts';
import type { Survey } from '../survey.ts';
import { type Codec, type FileSource, file, MICROSECONDS, MICROWATTS, SWITCH } from './files.ts';
import { readNumber, type Source } from './source.ts';

const NEEDS_LIMITS =
  'It takes an Intel processor and the intel_rapl driver. On a Ryzen, use `corefleet pbo set --ppt`.';
const STEPS_PER_WATT = 8;
const TIME_UNIT_MICROSECONDS = 976;

/** One window serves all zones. */
function measureZones(survey: Survey): Promise<Map<string | undefined, number | null>> {
  return survey.once('RAPL power', async () => {
    const started = await mapBounded(await raplZones(survey), async (zone) => ({
      name: zone.name,
      meter: await startZoneMeter(survey.host, zone),
    }));
    if (started.some(({ meter }) => meter)) await survey.host.clock.sleep(survey.measuring.windowSeconds * 1000);
    return new Map(
      await mapBounded(started, async ({ name, meter }) => [name, wattsOf((await meter?.sample()) ?? null)] as const),
    );
  });
}

export const raplPower: Source = {
  read: async (survey, { name }) => (await measureZones(survey)).get(name) ?? null,
  needs: 'It takes the intel_rapl driver, which serves AMD too, and root.',
};

/** No file shows the lock. The kernel tells of it only by refusing a write. */
function lockable(source: FileSource): Source {
  return {
    ...source,
    needs: NEEDS_LIMITS,
    write: (survey, unit, value) =>
      source.write(survey, unit, value).catch((error) => {
        if (errnoOf(error) !== 'EACCES' && errnoOf(error) !== 'ENODATA') throw error;
        const message = `The kernel refused a write to ${unit.title}: the BIOS has locked its limits, or this is not root.`;
        throw new RefusedError('locked', message, { cause: error });
      }),
  };
}

function constraintFile(term: string, name: string, codec: Codec, more: Partial<Source> = {}): FileSource {
  return file(
    async (survey, { directory = '' }) => {
      const prefix = await constraintOf(survey, directory, term);
      return prefix && `${prefix}_${name}`;
    },
    codec,
    more,
  );
}

/** Firmware gives 0 for a maximum that it does not know. */
export const raplMax = (term: string): Source =>
  constraintFile(term, 'max_power_uw', { ...MICROWATTS, decode: (text) => MICROWATTS.decode(text) || null });

/** The kernel would take it, and hold the zone to 0W. */
const refuseZeroLimit: Source['checkBeside'] = async (survey, unit, _value, planned) => {
  const watts = planned('power.rapl_long_term_limit') ?? (await readNumber(longTermLimit, survey, unit));
  if (watts !== 0 || (planned('power.rapl_enabled') ?? (await raplEnabled.read(survey, unit))) !== 'on') return;
  const remedy = 'Give a higher --rapl-long-term-limit, or --rapl-enabled off.';
  throw new InputError(`its limit is 0W and in force after this, which would throttle it all the way. ${remedy}`);
};

export function raplLimit(term: string): Source {
  const check: Source['check'] = async (survey, unit, wanted) => {
    const watts = wanted === 'max' ? await readNumber(raplMax(term), survey, unit) : Number(wanted);
    if (watts === null) throw new RefusedError('unresolved', 'this zone does not say what "max" is. Give watts.');
    if (watts < 1 && isPackageZone(unit))
      throw new InputError('it must be at least 1W. For no limit, use --rapl-enabled off.');
    return Math.floor(watts * STEPS_PER_WATT) / STEPS_PER_WATT;
  };
  const isTaken = (wanted: Scalar, actual: unknown): boolean => Math.abs(Number(actual) - Number(wanted)) < 1;
  const checkBeside = term === 'long_term' ? refuseZeroLimit : undefined;
  return lockable(constraintFile(term, 'power_limit_uw', MICROWATTS, { check, checkBeside, isTaken }));
}

/** The register holds 2^y × (1 + f/4) units, and the kernel rounds down to that. */
function heldSeconds(seconds: number): number {
  const units = Math.floor(Math.round(seconds * 1e6) / TIME_UNIT_MICROSECONDS);
  const quarter = 2 ** Math.floor(Math.log2(units)) / 4;
  return (Math.floor(units / quarter) * quarter * TIME_UNIT_MICROSECONDS) / 1e6;
}

export function raplWindow(term: string): Source {
  return lockable(
    constraintFile(term, 'time_window_us', MICROSECONDS, {
      check: async (_survey, _unit, wanted) => heldSeconds(Number(wanted)),
      // Some processors count in another unit.
      isTaken: (wanted, actual) => Math.abs(Number(actual) / Number(wanted) - 1) < 0.25,
    }),
  );
}

const longTermLimit = raplLimit('long_term');

export const raplEnabled: Source = lockable(
  file(
    async (survey, { directory = '' }) =>
      (await constraintOf(survey, directory, 'long_term')) && `${directory}/enabled`,
    SWITCH,
    {
      checkBeside: refuseZeroLimit,
      // A limit that is not meant to apply is never in force, not even between two writes.
      turn: (value) => (value === 'off' ? 'first' : 'last'),
    },
  ),
);
