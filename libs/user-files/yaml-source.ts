import { isMap, isNode, isScalar, isSeq, LineCounter, parseDocument, type Scalar } from 'yaml';
import { type FieldPath, InputError, LIMITS } from '#libs/contracts';
import { type Reading, type Source, TOO_DEEP } from './source.ts';
import { YamlData } from './yaml-data.ts';

function typedText({ value, source }: Scalar): unknown {
  return typeof value === 'number' || typeof value === 'boolean' ? source : value;
}

export function parseYaml(text: string, reading: Reading): Source {
  const { fileName } = reading;
  if (text.length > LIMITS.yamlBytes) {
    const size = `${LIMITS.yamlBytes / 2 ** 20} MiB`;
    throw new InputError(`${fileName} is over ${size}, which only valid JSON may be. Check that it is whole.`);
  }
  const lineCounter = new LineCounter();
  const document = parseDocument(text, {
    lineCounter,
    prettyErrors: false,
    stringKeys: true,
    // Its check compares every key with every other, which a large file cannot afford.
    uniqueKeys: false,
  });
  const lineAt = (offset: number): number => lineCounter.linePos(offset).line;
  const [problem] = [...document.errors, ...document.warnings];
  if (problem) {
    const [offset] = problem.pos;
    const reason = wordProblem(problem.code, problem.message);
    throw new InputError(`${fileName}:${lineAt(offset)}: ${reason}${pasteHint(text, lineAt)}`);
  }
  const tree = new YamlData(document, reading, lineAt);
  const data = tree.build(({ value }) => value);
  if (data === null) throw new InputError(`${fileName} is empty. Write its settings as YAML or JSON.`);
  return {
    data,
    asTyped: () => tree.build(typedText),
    lineOf: (path) => lineAt(offsetOf(document.contents, path, tree)),
  };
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
  if (fence >= 0) return ` Line ${lineAt(fence)} is a Markdown fence: remove it.`;
  const comment = text.search(/^[ \t]*\/\//m);
  return comment >= 0 ? ` Line ${lineAt(comment)} starts with //: start a comment with #.` : '';
}

function offsetOf(root: unknown, path: FieldPath, tree: YamlData): number {
  let node = root;
  let offset = isNode(root) ? (root.range?.[0] ?? 0) : 0;
  for (const step of path) {
    node = tree.resolve(node);
    const pair = isMap(node) ? node.items.find(({ key }) => isScalar(key) && key.value === step) : undefined;
    const start = isSeq(node) ? node.items[Number(step)] : pair?.key;
    if (!isNode(start)) break;
    offset = start.range?.[0] ?? offset;
    node = pair ? pair.value : start;
  }
  return offset;
}
