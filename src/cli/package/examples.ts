import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';

/** The folder of this package, from the sources and from the bundle alike. */
export function packageRoot(folder = __dirname): string {
  const isRoot = existsSync(join(folder, 'package.json')) || dirname(folder) === folder;
  return isRoot ? folder : packageRoot(dirname(folder));
}

/** The examples at the top of slo-specs/. The demo checks them, and they are init's templates. */
export const MAIN_EXAMPLES = ['api', 'payment', 'batch'] as const;
export type MainExample = (typeof MAIN_EXAMPLES)[number];

export function examplesFolder(): string {
  return join(packageRoot(), 'slo-specs');
}

export function exampleFile(name: MainExample): string {
  return join(examplesFolder(), `${name}.yaml`);
}
