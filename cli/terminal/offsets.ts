import type { Offsets } from '#libs/contracts';

/** In core order and in columns, with a bar between CCDs. */
export function formatOffsets(offsets: Offsets | null, cores: readonly { core: number; ccd: number }[]): string | null {
  if (offsets === null) return null;
  const cells = cores.map(({ core, ccd }, index) => {
    const startsCcd = index > 0 && cores[index - 1]?.ccd !== ccd;
    return `${startsCcd ? '| ' : ''}${String(offsets[core] ?? '?').padStart(3)}`;
  });
  return cells.join(' ');
}

export const formatHours = (seconds: number): string => (seconds / 3600).toFixed(1);
