import { type Document, isAlias, isMap, isNode, isScalar, isSeq, LineCounter, parseDocument, visit } from 'yaml';
import { type FieldPath, InputError, messageOf } from '#libs/contracts';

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

export function parseYaml(text: string, fileName: string): YamlSource {
  const lineCounter = new LineCounter();
  const document = parseDocument(text, { lineCounter, merge: true, prettyErrors: false, stringKeys: true });
  const lineAt = (offset: number): number => lineCounter.linePos(offset).line;
  const [problem] = [...document.errors, ...document.warnings];
  if (problem) {
    const [offset] = problem.pos;
    const reason = wordProblem(problem.code, problem.message, keyAt(document, offset));
    throw new InputError(`${fileName}:${lineAt(offset)}: ${reason}${pasteHint(text, lineAt)}`);
  }
  const data = toData(document, fileName);
  if (data === null) throw new InputError(`${fileName} is empty. Write its settings as YAML or JSON.`);
  visit(document, {
    Scalar(_, node) {
      if (typeof node.value === 'number' || typeof node.value === 'boolean') node.value = node.source;
    },
  });
  return { data, asTyped: toData(document, fileName), lineOf: (path) => lineAt(offsetOf(document, path)) };
}

function wordProblem(code: string, message: string, key: string): string {
  if (code === 'DUPLICATE_KEY') return `${key} is given twice. Keep one of them.`;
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

function keyAt(document: Document, offset: number): string {
  let name = 'a field';
  visit(document, {
    Pair(_, { key }) {
      if (isScalar(key) && key.range?.[0] === offset) name = String(key.value);
    },
  });
  return name;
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
