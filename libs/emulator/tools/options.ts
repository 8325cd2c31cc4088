/** Reads `--name value`, `--name=value` and bare switches. Returns the first word that is none of these instead. */
export function readOptions(
  args: readonly string[],
  known: { valued: readonly string[]; switches: readonly string[] },
): Map<string, string> | string {
  const options = new Map<string, string>();
  for (let index = 0; index < args.length; index++) {
    const [name = '', attached] = (args[index] ?? '').split(/=(.*)/s);
    if (known.valued.includes(name)) options.set(name, attached ?? args[++index] ?? '');
    else if (known.switches.includes(name)) options.set(name, '');
    else return name;
  }
  return options;
}
