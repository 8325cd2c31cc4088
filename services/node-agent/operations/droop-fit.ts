import type { OperationOutput } from '#libs/contracts';

type Vdroop = OperationOutput<'oc.vdroop'>;

const mean = (values: readonly number[]): number => values.reduce((sum, value) => sum + value, 0) / values.length;
export const toMicrovolt = (volts: number): number => Math.round(volts * 1e6) / 1e6;

/** By least squares, over points at two or more clocks. */
export function fitDroop(points: readonly { frequencyMhz: number; droopVolts: number }[]): NonNullable<Vdroop['fit']> {
  const meanGhz = mean(points.map(({ frequencyMhz }) => frequencyMhz / 1000));
  const meanVolts = mean(points.map(({ droopVolts }) => droopVolts));
  const centred = points.map((point) => ({
    ghz: point.frequencyMhz / 1000 - meanGhz,
    volts: toMicrovolt(point.droopVolts - meanVolts),
  }));
  const covariance = mean(centred.map(({ ghz, volts }) => ghz * volts));
  const voltsPerGhz = covariance / mean(centred.map(({ ghz }) => ghz ** 2));
  const variance = mean(centred.map(({ volts }) => volts ** 2));
  return {
    interceptVolts: toMicrovolt(meanVolts - voltsPerGhz * meanGhz),
    voltsPerGhz: toMicrovolt(voltsPerGhz),
    rSquared: variance === 0 ? null : Math.round(((voltsPerGhz * covariance) / variance) * 1e4) / 1e4,
  };
}
