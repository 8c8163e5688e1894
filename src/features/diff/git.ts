/** The specs and the config of an earlier commit, as files in a temporary folder. */
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import type { Config } from '../../core/config/config';
import { findConfig, loadConfig, NO_CONFIG } from '../../core/config/load';
import { messageOf, UsageError } from '../../core/model/diagnostic';
import type { Host } from '../../core/project/context';
import type { ProjectOptions } from '../../core/project/options';
import { readSpecs } from '../../core/project/project';

/** The same paths at that commit, under its config. A config outside the repository serves both. */
export async function loadAtCommit(
  ref: string,
  { paths = [], readResources }: ProjectOptions,
  config: Config,
  host: Host,
): ReturnType<typeof readSpecs> {
  const folder = mkdtempSync(path.join(tmpdir(), 'slo-base-'));
  try {
    const root = path.join(folder, 'tree');
    const cwd = checkOut(ref, root, host);
    const contains = (file: string): boolean =>
      `${path.resolve(cwd, file)}${path.sep}`.startsWith(root + path.sep);
    const inCheckout = (file: string): string =>
      path.relative(host.cwd, path.resolve(host.cwd, file)) || '.';
    const given = paths.map(inCheckout);
    const outside = given.find((file) => file === '-' || !contains(file));
    if (outside) throw new UsageError(`${outside} is not in the git repository, as --base needs.`);

    const named = host.config ?? (host.env.SLO_CONFIG || undefined);
    const file = named === undefined ? findConfig(cwd) : path.resolve(cwd, inCheckout(named));
    const isShared = config.file !== undefined && !contains(inCheckout(config.file));
    let own = isShared ? config : NO_CONFIG;
    if (file !== undefined && contains(file) && existsSync(file)) {
      try {
        own = loadConfig({ path: path.relative(cwd, file), cwd, env: host.env });
      } catch (error) {
        throw new UsageError(`at ${ref}, ${messageOf(error)} Check that commit with slo validate.`);
      }
    }
    return await readSpecs({ paths: given, readResources }, own, cwd);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

const SYMBOLIC_LINK = '120000';

/**
 * Copies the commit's YAML, JSON and links to `root`, and returns what stands for the working folder
 * there. The repository's own index and files are not touched.
 */
function checkOut(ref: string, root: string, { cwd, env }: Host): string {
  const git = (args: readonly string[], input?: string, from = cwd): string => {
    const { status, stdout, stderr, error } = spawnSync('git', args, {
      cwd: from,
      env: { ...env, GIT_INDEX_FILE: `${root}.index` },
      input,
      encoding: 'utf8',
      maxBuffer: Infinity,
    });
    if (status === 0) return stdout;
    if (error) throw new UsageError(`--base needs git, which could not be run: ${error.message}`);
    const cause = /^(?:fatal: )?(.*)/.exec(stderr.trim())?.[1];
    const advice = 'git has no such commit. In a shallow clone, fetch it first.';
    throw new UsageError(`--base ${ref}: ${cause || advice}`);
  };
  const [top, prefix = ''] = git(['rev-parse', '--show-toplevel', '--show-prefix']).split('\n');
  const id = git(['rev-parse', '--verify', '--quiet', '--end-of-options', `${ref}^{tree}`]);
  git(['read-tree', id.trim()], undefined, top);
  const names = git(['ls-files', '--stage', '-z'], undefined, top)
    .split('\0')
    .filter((entry) => entry.startsWith(SYMBOLIC_LINK) || /\.(ya?ml|json)$/i.test(entry))
    .map((entry) => `${entry.slice(entry.indexOf('\t') + 1)}\0`);
  git(['checkout-index', `--prefix=${root}/`, '-z', '--stdin'], names.join(''), top);
  const inner = path.join(root, prefix);
  mkdirSync(inner, { recursive: true });
  return inner;
}
