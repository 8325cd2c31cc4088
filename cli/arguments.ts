const WITH_VALUE = /^(-[HDUKT]|--(hosts?|dataset|root|debug-modules|username|priv-key|timeout))$/;
const ALONE = /^(-[dq]|-[HD].+|--(debug|quiet|local|force-color)|--(hosts?|dataset|root)=.*)$/;
/** A command and its subcommand. */
const COMMAND_WORDS = 2;

/** pepc takes `-H`, `-D` and the like before a command or its subcommand. They are moved to just after them. */
export function withCommandFirst(args: readonly string[]): string[] {
  const words: string[] = [];
  const moved: string[] = [];
  const rest = [...args];
  for (let next = rest[0]; next !== undefined && words.length < COMMAND_WORDS; next = rest[0]) {
    if (!next.startsWith('-')) words.push(...rest.splice(0, 1));
    else if (WITH_VALUE.test(next) && rest.length > 1) moved.push(...rest.splice(0, 2));
    else if (ALONE.test(next)) moved.push(...rest.splice(0, 1));
    else break;
  }
  return [...words, ...moved, ...rest];
}
