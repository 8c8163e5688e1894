/**
 * Resolves aliases and merge keys, and keeps where each value is written. yaml's own `toJS` keeps no
 * places, and takes time that grows with the square of the number of aliases.
 */
import { isAlias, isMap, isScalar, type ParsedNode, type YAMLMap, type YAMLSeq } from 'yaml';
import type { Problem } from './fields';
import { type Amounts, exceededLimit } from './limits';

export interface Range {
  readonly start: number;
  readonly end: number;
}

export interface Tree extends Range {
  /** Plain data. Numbers and booleans stay text, so that a version `1.10` is not `1.1`. */
  readonly value: unknown;
  /** A mapping's entries by key, or a list's items by position. Undefined for a scalar. */
  readonly members?: ReadonlyMap<PropertyKey, Member>;
}

interface Member {
  readonly key: Range;
  readonly tree: Tree;
}

export type TreeProblem = Problem & { readonly at: Range };

/** Ends the reading of a file, since a file over a limit could take very long to read. */
export class OverLimit extends Error {
  constructor(readonly problem: TreeProblem) {
    super(problem.message);
  }
}

export function enforceLimits(amounts: Amounts, at: Range): void {
  const excess = exceededLimit(amounts);
  if (excess) throw new OverLimit({ ...excess, at });
}

export const NO_BREAK_SPACE_FIX = 'This line has a no-break space. Replace it with a plain one.';

/** Builds the trees of one file's documents. */
export class TreeBuilder {
  readonly problems: TreeProblem[] = [];
  /** An anchor is known only once its value is complete, so no value can contain itself. */
  private readonly anchors = new Map<string, Tree>();
  /** What the file comes to so far, with its aliases expanded. */
  private readonly size = { values: 0, characters: 0 };

  documentOf(root: ParsedNode): Tree {
    this.anchors.clear();
    return this.treeOf(root, { start: 0, end: 0 }, 0);
  }

  private treeOf(node: ParsedNode | null, parent: Range, nesting: number): Tree {
    const range = node ? { start: node.range[0], end: node.range[1] } : parent;
    if (node === null) return { ...range, value: null };
    if (isAlias(node)) return this.aliased(node.source, range, nesting);
    const tree = isScalar(node)
      ? { ...range, value: node.value === null ? null : node.source }
      : this.collectionOf(node, range, nesting + 1);
    this.count(tree.value, range, nesting);
    if (node.anchor !== undefined) this.anchors.set(node.anchor, tree);
    return tree;
  }

  private count(value: unknown, range: Range, nesting: number): void {
    this.size.values++;
    if (typeof value === 'string') this.size.characters += value.length;
    enforceLimits({ ...this.size, nesting }, range);
  }

  /** An alias counts as all that it stands for, since each reader of the value walks through it. */
  private aliased(name: string, range: Range, nesting: number): Tree {
    const expand = ({ value, members = new Map() }: Tree, depth: number): void => {
      this.count(value, range, depth);
      for (const [key, { tree }] of members) {
        if (typeof key === 'string') this.size.characters += key.length;
        expand(tree, depth + 1);
      }
    };
    const tree = this.anchors.get(name) ?? { ...range, value: null };
    if (!this.anchors.has(name)) {
      const fix = 'Define the anchor earlier in this document, or quote the value if it is text.';
      this.refuse(range, 'unknown_alias', `*${name} refers to no anchor that ends before it`, fix);
    }
    expand(tree, nesting);
    return tree;
  }

  private collectionOf(node: YAMLMap.Parsed | YAMLSeq.Parsed, range: Range, nesting: number): Tree {
    if (isMap(node)) {
      const members = this.entriesOf(node, range, nesting);
      enforceLimits({ keys: members.size }, range);
      const pairs = [...members].map(([key, { tree }]) => [key, tree.value]);
      return { ...range, members, value: Object.fromEntries(pairs) };
    }
    enforceLimits({ items: node.items.length }, range);
    const trees = node.items.map((item) => this.treeOf(item, range, nesting));
    const members = new Map(trees.map((tree, position) => [position, { key: tree, tree }]));
    return { ...range, members, value: trees.map(({ value }) => value) };
  }

  /** A mapping's own keys win over merged ones, and an earlier merge over a later one. */
  private entriesOf(map: YAMLMap.Parsed, range: Range, nesting: number): Map<PropertyKey, Member> {
    const entries = new Map<PropertyKey, Member>();
    const merged = new Set<Tree>();
    for (const pair of map.items) {
      const key = this.treeOf(pair.key, range, nesting);
      const tree = this.treeOf(pair.value, { start: key.start, end: key.end }, nesting);
      const name = isScalar(pair.key) ? pair.key.source : String(key.value);
      if (name.startsWith('\u00a0') || isKeyAndValue(pair.value)) {
        const at = isKeyAndValue(pair.value) ? tree : key;
        this.refuse(at, 'yaml_syntax', 'this is not read as a key', NO_BREAK_SPACE_FIX);
      } else if (key.members) {
        const fix = 'Put quotes around a value that starts with {{ or [.';
        this.refuse(key, 'yaml_syntax', 'a key must be text, not a list or a mapping', fix);
      } else if (name === '<<') {
        const listed = Array.isArray(tree.value) ? tree.members?.values() : undefined;
        for (const member of listed ?? [{ tree }]) merged.add(member.tree);
      } else if (entries.has(name)) {
        const fix = 'Remove one, or put a line with --- between two specs.';
        this.refuse(key, 'duplicate_key', `the key "${name}" appears twice`, fix);
      } else {
        entries.set(name, { key, tree });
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

  refuse(at: Range, code: string, message: string, fix: string): void {
    this.problems.push({ at, code, message, fix });
  }
}

/** To YAML a no-break space is a letter, so with one after the colon, a whole line is one value. */
function isKeyAndValue(node: ParsedNode | null): boolean {
  return isScalar(node) && node.type === 'PLAIN' && /^[a-z_]+:\u00a0/.test(node.source);
}
