import { readFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { Script } from 'node:vm';
import { openCodeCache } from './code-cache';
import { optimiseOnlyHotCode, withUsualFlags } from './optimiser';

/** A hash of the bundles, filled in by the build. */
declare const BUILD_ID: string;

const cache = openCodeCache(BUILD_ID, process.argv.slice(2), process.env);
const loaded = new Map<string, { exports: unknown }>();

/** Node's `require` for our own bundles, but with the code that V8 compiled in an earlier run. */
function load(file: string): unknown {
  const known = loaded.get(file);
  if (known) return known.exports;
  const module = { exports: {} };
  loaded.set(file, module);

  // The bundles are ASCII, which needs no decoding.
  const source = `(function (exports, module, require, __dirname) {${readFileSync(file, 'latin1')}\n})`;
  const cachedData = cache?.read(file);
  const script = new Script(source, { filename: file, cachedData: cachedData?.code });
  if (cache && (!cachedData || cachedData.isOld || script.cachedDataRejected)) {
    // At exit it also holds the functions that this run has called, unless it was cut short.
    process.once('exit', (code) => code <= 1 && cache.write(file, () => script.createCachedData()));
  }

  const folder = dirname(file);
  const requireFrom = (name: string): unknown =>
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- Node's own modules
    name.startsWith('.') ? load(resolve(folder, name)) : withUsualFlags(() => require(name));
  const body = script.runInThisContext() as (...scope: unknown[]) => void;
  body(module.exports, module, requireFrom, folder);
  return module.exports;
}

// Node loads the modules behind these streams on first use.
void [process.stdout, process.stderr];
optimiseOnlyHotCode();
load(resolve(__dirname, 'cli.js'));
