export type Labels = Readonly<Record<string, string>>;

/** A label's value as Prometheus sees it: a missing label is empty. */
export function labelValue(labels: Labels, name: string): string {
  return Object.hasOwn(labels, name) ? (labels[name] ?? '') : '';
}

export function pickLabels(labels: Labels, names: readonly string[]): Labels {
  return Object.fromEntries(names.map((name) => [name, labelValue(labels, name)]));
}

export function hasLabels(labels: Labels, wanted: Labels): boolean {
  return Object.entries(wanted).every(([name, value]) => labelValue(labels, name) === value);
}

export function omitLabels(labels: Labels, names: readonly string[]): Labels {
  return Object.fromEntries(Object.entries(labels).filter(([name]) => !names.includes(name)));
}

export function withoutEmptyLabels(labels: Labels): Labels {
  return Object.fromEntries(Object.entries(labels).filter(([, value]) => value !== ''));
}

export function mapValues(labels: Labels, change: (value: string) => string): Labels {
  return Object.fromEntries(Object.entries(labels).map(([name, value]) => [name, change(value)]));
}

/** Equal for equal label sets, whatever their order. */
export function labelsKey(labels: Labels): string {
  return JSON.stringify(Object.entries(labels).sort(([a], [b]) => (a < b ? -1 : 1)));
}

/** A name that every version of Prometheus accepts. One that is taken gets `exported_` before it. */
export function exportedName(name: string, taken: readonly string[]): string {
  let plain = name.replace(/\W/g, '_');
  while (taken.includes(plain) || /^(\d|__|$)/.test(plain)) plain = `exported_${plain}`;
  return plain;
}

/** For people: `handler=/cart, zone=b`. */
export function describeLabels(labels: Labels): string {
  return Object.entries(labels)
    .map(([name, value]) => `${name}=${value === '' ? '""' : value}`)
    .join(', ');
}
