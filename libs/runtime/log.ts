import { destination, type Logger, pino } from 'pino';
import { InputError } from '#libs/contracts';

export type { Logger };

const LEVELS = ['debug', 'info', 'warn', 'error', 'silent'];

/** One JSON object a line, on standard error unless a file is given. `COREFLEET_LOG_LEVEL` sets how much. */
export function createLogger(options: { file?: string; level?: string } = {}): Logger {
  const level = options.level ?? (process.env.COREFLEET_LOG_LEVEL || 'info').toLowerCase();
  if (!LEVELS.includes(level)) {
    throw new InputError(`COREFLEET_LOG_LEVEL must be one of ${LEVELS.join(', ')} (got "${level}").`);
  }
  return pino(
    { level, base: {}, timestamp: pino.stdTimeFunctions.isoTime, formatters: { level: (label) => ({ level: label }) } },
    // Written at once: the last lines before a crash are the ones that matter.
    destination({ dest: options.file ?? 2, sync: true }),
  );
}
