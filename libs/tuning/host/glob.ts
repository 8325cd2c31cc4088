import { InputError, LIMITS } from '#libs/contracts';

/** Only `*`, `?`, `[…]` and `{…}` are special, so that a stray character cannot widen a selection. */
const GLOB_TERM = /^[\w.*?[\]{},-]+$/;

export const isGlob = (term: string): boolean => /[*?[{]/.test(term) && GLOB_TERM.test(term);

export function tooManyPatterns(): InputError {
  return new InputError(
    `hosts: the globs come to more than ${LIMITS.globPatterns} patterns once their braces are spelt out. Use * or a label.`,
  );
}

/** `a,b`, or a range such as `01..12`, whose numbers keep their width. */
function choicesOf(braced: string): string[] {
  const [, first, last] = /^(\d{1,9})\.\.(\d{1,9})$/.exec(braced) ?? [];
  if (first === undefined || last === undefined) return braced.split(',');
  const length = Math.abs(Number(last) - Number(first)) + 1;
  if (length > LIMITS.globPatterns) throw tooManyPatterns();
  const [low, width] = [Math.min(Number(first), Number(last)), Math.min(first.length, last.length)];
  return Array.from({ length }, (_, index) => String(low + index).padStart(width, '0'));
}

export function expandBraces(glob: string): string[] {
  if (glob.length > LIMITS.globCharacters) {
    throw new InputError(`hosts: a glob may have ${LIMITS.globCharacters} characters, not ${glob.length}.`);
  }
  return glob.split(/\{([^{}]*)\}/).reduce(
    (patterns, part, index) => {
      const choices = index % 2 === 0 ? [part] : choicesOf(part);
      if (patterns.length * choices.length > LIMITS.globPatterns) throw tooManyPatterns();
      return patterns.flatMap((pattern) => choices.map((choice) => pattern + choice));
    },
    [''],
  );
}

/** For a stretch of a pattern that has no star, and so one length. */
function sourceOf(stretch: string): string {
  return stretch.replace(/\[[\w.-]+\]|\W/g, (token) => (token === '?' ? '.' : token.length > 1 ? token : `\\${token}`));
}

/**
 * Each stretch between stars takes its first fit, in a lookahead, which is never tried again. Glob libraries turn
 * stars into expressions that backtrack, and a dozen stars then hold the process for minutes.
 */
export function compilePattern(pattern: string): RegExp {
  const [first = '', ...rest] = pattern.split(/\*+/).map(sourceOf);
  const last = rest.pop();
  const middle = rest.map((stretch, index) => `(?=(.*?${stretch}))\\${index + 1}`).join('');
  try {
    return new RegExp(`^${first}${middle}${last === undefined ? '' : `.*${last}`}$`);
  } catch {
    throw new InputError(`hosts: "${pattern}" has a range in [ ] that runs backwards.`);
  }
}
