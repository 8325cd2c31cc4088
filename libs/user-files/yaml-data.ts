import {
  type Document,
  isAlias,
  isCollection,
  isMap,
  isNode,
  isPair,
  isScalar,
  isSeq,
  type Pair,
  type Scalar,
  visit,
} from 'yaml';
import { InputError, LIMITS } from '#libs/contracts';
import { givenTwice, type Reading, TOO_DEEP, tooManyValues } from './source.ts';

/** Long text counts as several values, or aliases could multiply it for nothing. */
const CHARACTERS_A_VALUE = 32;

const isMergeKey = (key: unknown): boolean => isScalar(key) && key.type === 'PLAIN' && key.source === '<<';

/**
 * Turns a document into plain data, with each alias spelt out. The library's own `toJS` searches the document for
 * every alias, so its time grows with the square of their number, and it shares the branch that they name.
 */
export class YamlData {
  private readonly targets = new Map<unknown, unknown>();
  private readonly sizes = new Map<unknown, number>();

  constructor(
    private readonly document: Document,
    private readonly reading: Reading,
    private readonly lineAt: (offset: number) => number,
  ) {
    const anchored = new Map<string, unknown>();
    visit(document, {
      Node: (_, node) => {
        if (isAlias(node)) this.targets.set(node, anchored.get(node.source));
        else if (node.anchor) anchored.set(node.anchor, node);
      },
    });
  }

  build(read: (scalar: Scalar) => unknown): unknown {
    if (this.sizeOf(this.document.contents, 1) > this.reading.maxValues) throw tooManyValues(this.reading);
    return this.valueOf(this.document.contents, 1, read);
  }

  /** What an alias stands for. Any other node stands for itself. */
  resolve(node: unknown): unknown {
    if (!isAlias(node)) return node;
    const target = this.targets.get(node);
    if (target) return target;
    throw this.refusal(node, 'no anchor comes before this alias. Add it, or quote any text that starts with *.');
  }

  private valueOf(given: unknown, level: number, read: (scalar: Scalar) => unknown): unknown {
    const node = this.resolve(given);
    if (isScalar(node)) return read(node);
    if (level > LIMITS.nestingLevels && node !== null) throw this.refusal(given, TOO_DEEP);
    if (isSeq(node)) return node.items.map((item) => this.valueOf(item, level + 1, read));
    if (isMap(node) || isPair(node)) return this.fieldsOf(isMap(node) ? node.items : [node], level, read);
    return null;
  }

  /** A key of its own comes before a merged one, and an earlier merge before a later. */
  private fieldsOf(pairs: readonly Pair[], level: number, read: (scalar: Scalar) => unknown): object {
    const fields = new Map<string, unknown>();
    const ownKeys = new Set<string>();
    for (const { key, value: node } of pairs) {
      const value = this.valueOf(node, level + 1, read);
      if (isMergeKey(key)) {
        for (const [name, merged] of this.mergedEntries(key, value)) if (!fields.has(name)) fields.set(name, merged);
        continue;
      }
      const name = isScalar(key) ? String(key.value) : '';
      if (ownKeys.has(name)) throw this.refusal(key, givenTwice(name));
      ownKeys.add(name);
      fields.set(name, value);
    }
    return Object.fromEntries(fields);
  }

  private mergedEntries(key: unknown, value: unknown): [string, unknown][] {
    return [value].flat().flatMap((source) => {
      if (typeof source === 'object' && source !== null && !Array.isArray(source)) return Object.entries(source);
      throw this.refusal(key, '<< must be given a set of named fields, or a list of them.');
    });
  }

  /** In values. Each branch is counted once, so aliases that multiply each other are refused before any is built. */
  private sizeOf(given: unknown, level: number): number {
    const node = this.resolve(given);
    if (isScalar(node)) return 1 + Math.floor((node.source?.length ?? 0) / CHARACTERS_A_VALUE);
    if (isPair(node)) return this.sizeOf(node.value, level);
    if (!isCollection(node)) return 1;
    if (level > LIMITS.nestingLevels) throw this.refusal(given, TOO_DEEP);
    const items: unknown[] = node.items;
    const size = this.sizes.get(node) ?? items.reduce<number>((sum, item) => sum + this.sizeOf(item, level + 1), 1);
    this.sizes.set(node, size);
    return size;
  }

  private refusal(node: unknown, problem: string): InputError {
    const offset = isNode(node) ? (node.range?.[0] ?? 0) : 0;
    return new InputError(`${this.reading.fileName}:${this.lineAt(offset)}: ${problem}`);
  }
}
