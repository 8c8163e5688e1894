/** One service is often seen by itself, by a mesh and by a proxy, each time under another name. */
import type { Service } from './services';
import { type Software, softwareOf } from './software';

function softwareBehind({ counter }: Service): Software | undefined {
  return counter && softwareOf(counter.selector.metric);
}

function distanceOf(service: Service): number {
  return ['proxy', 'mesh', undefined].indexOf(softwareBehind(service)?.position);
}

/** Whether one name has the other's words in it, as `prod-shop-80@kubernetes` has `shop`. */
function holds(long: Service, short: Service): boolean {
  const wordsOf = ({ name }: Service): string => `-${name}-`.replace(/@\w+|[\W_]/g, '-');
  return wordsOf(long).includes(wordsOf(short));
}

function isViewOf(view: Service, service: Service, all: readonly Service[]): boolean {
  // A view with its service's very name has that service's counters among its own.
  if (view.alternatives.some((metric) => !softwareOf(metric)?.position)) return false;
  const isNamed = (one: Service): boolean => distanceOf(view) < distanceOf(one) && holds(view, one);
  // `payments-api@docker` is a view of payments-api, and not also of api.
  const isCloser = (one: Service): boolean => one !== service && holds(one, service);
  return isNamed(service) && !all.filter(isNamed).some(isCloser);
}

/** A proxy with no label for its services, or with Caddy's `_other` in it, sees them all as one. */
function isViewOfAll(view: Service): boolean {
  const { position, service: labels = [] } = softwareBehind(view) ?? {};
  const isName = (value = '_'): boolean => !value.startsWith('_');
  const hasName = view.counter?.rows.some((row) => labels.some((it) => isName(row.labels[it])));
  return position === 'proxy' && !hasName;
}

/** A sentence on which view of a service is nearest to the user. Undefined if there is only its own. */
export function describeNearest(service: Service, all: readonly Service[]): string | undefined {
  if (service.counter === undefined || service.counter.isPushed) return undefined;
  const reason = (view: Service): string =>
    `${softwareBehind(view)?.title} also counts the requests that a service never answers.`;
  const [nearer] = all
    .filter((view) => isViewOf(view, service, all))
    .sort((a, b) => distanceOf(a) - distanceOf(b));
  if (nearer) {
    return `${nearer.slug}.yaml seems to be this service too, and nearer to the user, so page on that one: ${reason(nearer)}`;
  }
  if (softwareBehind(service)?.position) return `Nearest to the user: ${reason(service)}`;
  const proxy = all.find(isViewOfAll);
  return (
    proxy &&
    `If this is behind the proxy, ${proxy.slug}.yaml is nearer to the user: ${reason(proxy)}`
  );
}
