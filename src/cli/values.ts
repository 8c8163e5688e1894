/** Readers for the values of options, so that every command takes them the same way. */
import { InvalidArgumentError, Option } from 'commander';
import { unique } from '../core/model/collections';
import type { Parsed } from '../core/model/diagnostic';
import { parseDuration } from '../core/model/duration';
import type { Labels } from '../core/model/labels';
import { sentence } from '../core/model/text';

export function collect(text: string, earlier: readonly string[] = []): string[] {
  return [...earlier, text];
}

/** `--by zone,instance` and `--by zone --by instance` are the same. */
export function collectLabelNames(text: string, earlier: readonly string[] = []): string[] {
  const names = text.split(',').map((name) => name.trim());
  if (names.includes('')) throw new InvalidArgumentError('Name labels, such as zone,instance.');
  return unique([...earlier, ...names]);
}

/** Reads whole seconds. `advice` is the message for anything else, and names the limits. */
export function duration(
  advice: string,
  shortest = 0,
  longest = Infinity,
): (text: string) => number {
  return (text) => {
    const seconds = parseDuration(text) ?? NaN;
    if (Number.isSafeInteger(seconds) && seconds >= shortest && seconds <= longest) return seconds;
    throw new InvalidArgumentError(advice);
  };
}

export function kubernetesName(text: string): string {
  if (/^[a-z\d]([a-z\d.-]{0,251}[a-z\d])?$/.test(text)) return text;
  throw new InvalidArgumentError('Kubernetes takes lower-case letters, digits, hyphens and dots.');
}

export function collectKubernetesLabels(text: string, earlier: Labels = {}): Labels {
  const [, name, value = ''] = /^([\w./-]+)=([\w.-]*)$/.exec(text) ?? [];
  if (name === undefined) throw new InvalidArgumentError('Write it like release=prometheus.');
  return { ...earlier, [name]: value };
}

/** An option that takes one of these words, in any letter case. */
export function choiceOption(flags: string, help: string, words: readonly string[]): Option {
  return new Option(flags, help).choices(words).argParser((text) => {
    if (words.includes(text.toLowerCase())) return text.toLowerCase();
    throw new InvalidArgumentError(`The choices are ${words.join(', ')}.`);
  });
}

/** The value, or its problem in the form that commander reports. */
export function accepted<T>(parsed: Parsed<T>): T {
  if ('value' in parsed) return parsed.value;
  const { message, fix = '' } = parsed.problem;
  throw new InvalidArgumentError(`${sentence(message)} ${fix}`);
}
