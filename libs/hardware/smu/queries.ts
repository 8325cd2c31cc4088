import type { Gap, SmuAnswers, SmuFeature } from '#libs/contracts';
import type { SmuChip } from './chip.ts';
import { orGap } from './errors.ts';
import type { SmuSession } from './mailbox.ts';

const TEST_ARGUMENT = 0x1234;

/** As the driver prints it: three fields, or four where the top byte is used. A refusal hands back 0. */
export function decodeVersion(word: number): string | null {
  const bytes = [24, 16, 8, 0].map((shift) => (word >>> shift) & 0xff);
  return word === 0 ? null : bytes.slice(bytes[0] === 0 ? 1 : 0).join('.');
}

/** The bytes are the core in its CCX, the CCX and the CCD. */
export function decodeFastestCore(word: number): { ccd: number; slot: number } {
  return { ccd: (word >>> 16) & 0xff, slot: (word + 4 * ((word >>> 8) & 0xff)) & 0xf };
}

export async function askQueries(chip: SmuChip): Promise<SmuAnswers> {
  const gaps: Gap[] = [];
  const ask = async <Answer>(
    feature: SmuFeature,
    query: (smu: SmuSession) => Promise<Answer>,
  ): Promise<Answer | null> => (chip.gapOf(feature) ? null : orGap(chip.session(query), feature, gaps));
  return {
    responds: await ask('test-message', async (smu) => (await smu.send('test', TEST_ARGUMENT)) === TEST_ARGUMENT + 1),
    version: await ask('test-message', async (smu) => decodeVersion(await smu.send('getVersion', 0))),
    parameters: await ask('parameters', async (smu) => {
      const bits = await smu.send('getParameters', 0);
      return { overclockable: (bits & 1) !== 0, pbo: (bits & 2) !== 0 };
    }),
    fastestCore: await ask('fastest-core', async (smu) => {
      const { ccd, slot } = decodeFastestCore(await smu.send('getFastestCore', 0));
      return { ccd, slot, core: chip.cores?.find((core) => core.ccd === ccd && core.slot === slot)?.core ?? null };
    }),
    gaps,
  };
}
