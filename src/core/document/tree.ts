/**
 * Resolves aliases and merge keys, and keeps where each value is written. yaml's own `toJS` keeps no
 * places, and takes time that grows with the square of the number of aliases.
 */
import { isAlias, isMap, isScalar, type ParsedNode, type YAMLMap, type YAMLSeq } from 'yaml';
import { type Amounts, exceededLimit } from './limits';
import type { Range } from './source';

export interface Tree extends Range {
  /** Plain data. Numbers and booleans stay text, so that a version `1.10` is not `1.1`. */
  readonly value: unknown;
  /** A mapping's entries by key, or a list's items by position. Undefined for a scalar. */
  readonly members?: ReadonlyMap<PropertyKey, Member>;
  /** What the value comes to once its aliases are expanded. */
  readonly size: Size;
}

export type Size = Readonly<Record<'values' | 'characters' | 'nesting', number>>;

export interface Member {
  readonly key: Range;
  readonly tree: Tree;
}

export interface TreeProblem extends Range {
  readonly code: string;
  readonly message: string;
  readonly fix: string;
}

/** Ends the reading of a file, since a file over a limit could take very long to read. */
export class OverLimit extends Error {
  constructor(readonly problem: TreeProblem) {
    super(problem.message);
  }
}

export function enforceLimits(amounts: Amounts, { start, end }: Range): void {
  const excess = exceededLimit(amounts);
  if (excess) throw new OverLimit({ ...excess, start, end });
}

export const NO_BREAK_SPACE_FIX = 'This line has a no-break space. Replace it with a plain one.';

/** Builds the trees of one file's documents. */
export class TreeBuilder {
  readonly problems: TreeProblem[] = [];
  /** An anchor is known only once its value is complete, so no value can contain itself. */
  private readonly anchors = new Map<string, Tree>();
  /** The members of all collections so far. Merge keys copy them, so they cost more than their text. */
  private copied = 0;

  documentOf(root: ParsedNode): Tree {
    this.anchors.clear();
    return this.treeOf(root, { start: 0, end: 0 });
  }

  private treeOf(node: ParsedNode | null, parent: Range): Tree {
    const range = node ? { start: node.range[0], end: node.range[1] } : parent;
    if (node === null) return scalar(range, null);
    if (isAlias(node))
      return this.anchors.get(node.source) ?? this.unknownAlias(node.source, range);
    const tree = isScalar(node)
      ? scalar(range, node.value === null ? null : node.source)
      : this.collectionOf(node, range);
    if (node.anchor !== undefined) this.anchors.set(node.anchor, tree);
    return tree;
  }

  private unknownAlias(name: string, range: Range): Tree {
    const message = `*${name} refers to no anchor that ends before it`;
    const fix = 'Define the anchor earlier in this document, or quote the value if it is text.';
    this.problems.push({ ...range, code: 'unknown_alias', message, fix });
    return scalar(range, null);
  }

  private collectionOf(node: YAMLMap.Parsed | YAMLSeq.Parsed, range: Range): Tree {
    const members = isMap(node) ? this.entriesOf(node, range) : this.itemsOf(node, range);
    const size = sizeOf([...members.values()].map(({ tree }) => tree.size));
    const values = Math.max(size.values, (this.copied += members.size));
    enforceLimits({ [isMap(node) ? 'keys' : 'items']: members.size, ...size, values }, range);
    const pairs = [...members].map(([key, { tree }]) => [key, tree.value] as const);
    const value = isMap(node) ? Object.fromEntries(pairs) : pairs.map(([, item]) => item);
    return { ...range, value, members, size };
  }

  private itemsOf(list: YAMLSeq.Parsed, range: Range): Map<PropertyKey, Member> {
    const trees = list.items.map((item) => this.treeOf(item, range));
    return new Map(trees.map((tree, position) => [position, { key: tree, tree }]));
  }

  /** A mapping's own keys win over merged ones, and an earlier merge over a later one. */
  private entriesOf(map: YAMLMap.Parsed, range: Range): Map<PropertyKey, Member> {
    const entries = new Map<PropertyKey, Member>();
    const merged = new Set<Tree>();
    for (const pair of map.items) {
      const key = this.treeOf(pair.key, range);
      const tree = this.treeOf(pair.value, { start: key.start, end: key.end });
      const name = isScalar(pair.key) ? pair.key.source : String(key.value);
      if (name.startsWith('\u00a0') || isKeyAndValue(pair.value)) {
        const at = isKeyAndValue(pair.value) ? tree : key;
        this.refuse(at, 'yaml_syntax', 'this is not read as a key', NO_BREAK_SPACE_FIX);
      } else if (key.members) {
        const fix = 'Put quotes around a value that starts with {{ or [.';
        this.refuse(
          key,
          'yaml_syntax',
          'a key must be text, but here it is a list or a mapping',
          fix,
        );
      } else if (name === '<<') {
        const listed = Array.isArray(tree.value) ? tree.members?.values() : undefined;
        for (const member of listed ?? [{ tree }]) merged.add(member.tree);
      } else if (entries.has(name)) {
        const fix = 'Remove one, or put a line with --- between two specs.';
        this.refuse(key, 'duplicate_key', `the key "${name}" appears twice`, fix);
      } else {
        const characters = name.length + tree.size.characters;
        entries.set(name, { key, tree: { ...tree, size: { ...tree.size, characters } } });
      }
    }
    for (const tree of merged) {
      if (tree.members && !Array.isArray(tree.value)) {
        for (const [name, entry] of tree.members) if (!entries.has(name)) entries.set(name, entry);
      } else if (this.problems.length === 0) {
        this.refuse(tree, 'yaml_syntax', '<< can only merge mappings', 'Write <<: *name.');
      }
    }
    return entries;
  }

  private refuse({ start, end }: Range, code: string, message: string, fix: string): void {
    this.problems.push({ start, end, code, message, fix });
  }
}

/** To YAML a no-break space is a letter, so with one after the colon, a whole line is one value. */
function isKeyAndValue(node: ParsedNode | null): boolean {
  return isScalar(node) && node.type === 'PLAIN' && /^[a-z_]+:\u00a0/.test(node.source);
}

function scalar(range: Range, value: string | null): Tree {
  return { ...range, value, size: { values: 1, characters: value?.length ?? 0, nesting: 0 } };
}

/** The size of a collection with these members. */
export function sizeOf(members: readonly Size[]): Size {
  const size = { values: 1, characters: 0, nesting: 1 };
  for (const { values, characters, nesting } of members) {
    size.values += values;
    size.characters += characters;
    size.nesting = Math.max(size.nesting, nesting + 1);
  }
  return size;
}
