import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';

/** The folder of this package, from the sources and from the bundle alike. */
export function packageRoot(folder = __dirname): string {
  const isRoot = existsSync(join(folder, 'package.json')) || dirname(folder) === folder;
  return isRoot ? folder : packageRoot(dirname(folder));
}

/** The examples at the top of slo-specs/. The demo checks them, and they are init's templates. */
export const TEMPLATES: readonly Template[] = ['api', 'payment', 'batch'];

export function examplesFolder(): string {
  return join(packageRoot(), 'slo-specs');
}

export function exampleFile(name: Template): string {
  return join(examplesFolder(), `${name}.yaml`);
}

export type Template = 'api' | 'payment' | 'batch';
