import { type Document, isAlias, isMap, isNode, isScalar, isSeq, LineCounter, parseDocument, visit } from 'yaml';
import { type FieldPath, InputError, isNestedTooDeeply, LIMITS, messageOf } from '#libs/contracts';

/** A parsed YAML or JSON file that still knows how and where each value was written. */
export interface YamlSource {
  readonly data: unknown;
  /** The same tree, with every number and boolean as the text that was typed. */
  readonly asTyped: unknown;
  /** The line of a field or, where it is missing, of the nearest field around it. */
  lineOf(path: FieldPath): number;
}

/** Room for one anchor shared by a whole fleet, but not for aliases that multiply each other. */
const MAX_ALIAS_COUNT = 10_000;

const TOO_DEEP = `this is nested more than ${LIMITS.nestingLevels} levels deep. Check that it is the right file.`;

export function parseYaml(text: string, fileName: string): YamlSource {
  const lineCounter = new LineCounter();
  const document = parseDocument(text, {
    lineCounter,
    merge: true,
    prettyErrors: false,
    stringKeys: true,
    uniqueKeys: false,
  });
  const lineAt = (offset: number): number => lineCounter.linePos(offset).line;
  const [problem] = [...document.errors, ...document.warnings];
  if (problem) {
    const [offset] = problem.pos;
    const reason = wordProblem(problem.code, problem.message);
    throw new InputError(`${fileName}:${lineAt(offset)}: ${reason}${pasteHint(text, lineAt)}`);
  }
  refuseRepeatedKeys(document, (offset) => `${fileName}:${lineAt(offset)}`);
  const data = toData(document, fileName);
  if (isNestedTooDeeply(data)) throw new InputError(`${fileName}: ${TOO_DEEP}`);
  if (data === null) throw new InputError(`${fileName} is empty. Write its settings as YAML or JSON.`);
  visit(document, {
    Scalar(_, node) {
      if (typeof node.value === 'number' || typeof node.value === 'boolean') node.value = node.source;
    },
  });
  return { data, asTyped: toData(document, fileName), lineOf: (path) => lineAt(offsetOf(document, path)) };
}

function wordProblem(code: string, message: string): string {
  if (message.includes('call stack')) return TOO_DEEP;
  if (code === 'MULTIPLE_DOCS') return 'a second document starts here. Keep one document in the file.';
  if (code === 'TAB_AS_INDENT') return 'this line is indented with a tab. Indent with spaces.';
  return `this is not valid YAML or JSON: ${message}.`;
}

/** Text pasted from a page fails far from its cause, or for a cause that cannot be seen. */
function pasteHint(text: string, lineAt: (offset: number) => number): string {
  const [space, fence] = [text.indexOf('\u00A0'), text.search(/^```/m)];
  if (space >= 0) return ` Line ${lineAt(space)} has a no-break space: type a plain one.`;
  return fence >= 0 ? ` Line ${lineAt(fence)} is a Markdown fence: remove it.` : '';
}

/** The parser's own check compares every key with every other, which a large file cannot afford. */
function refuseRepeatedKeys(document: Document, placeOf: (offset: number) => string): void {
  visit(document, {
    Map(_, { items }) {
      const seen = new Set<unknown>();
      for (const { key } of items) {
        if (!isScalar(key)) continue;
        const place = (): string => placeOf(key.range?.[0] ?? 0);
        if (seen.has(key.value)) throw new InputError(`${place()}: ${key.value} is given twice. Keep one of them.`);
        seen.add(key.value);
      }
    },
  });
}

function toData(document: Document, fileName: string): unknown {
  try {
    return document.toJS({ maxAliasCount: MAX_ALIAS_COUNT });
  } catch (error) {
    const remedy = 'Check its anchors, and quote any text that starts with *.';
    throw new InputError(`${fileName}: ${messageOf(error)}. ${remedy}`, { cause: error });
  }
}

function offsetOf(document: Document, path: FieldPath): number {
  let node: unknown = document.contents;
  let offset = document.contents?.range?.[0] ?? 0;
  for (const step of path) {
    if (isAlias(node)) node = node.resolve(document);
    const pair = isMap(node) ? node.items.find(({ key }) => isScalar(key) && key.value === step) : undefined;
    const start = isSeq(node) ? node.items[Number(step)] : pair?.key;
    if (!isNode(start)) break;
    offset = start.range?.[0] ?? offset;
    node = pair ? pair.value : start;
  }
  return offset;
}
