/** The pages work without it. It refreshes them, filters as one types, and shows a chart's values. */
export const SCRIPT = `'use strict';
const main = document.querySelector('main');
const tip = document.getElementById('tip');
const offline = document.getElementById('offline');
const sourcesOf = (parent) => [...parent.children].map((block) => block.outerHTML);
let sources = sourcesOf(main);
let evaluatedAt = Date.now() - main.dataset.age * 1000;
let timer, request;

function schedule() {
  clearTimeout(timer);
  timer = setTimeout(refresh, 'pending' in main.dataset ? 1000 : 5000);
}

async function refresh({ isNewUrl } = {}) {
  // A tab in the background would keep its SLO's details being computed for nobody.
  if (document.hidden) return;
  request?.abort();
  const own = (request = new AbortController());
  const timeout = setTimeout(() => own.abort(), 10000);
  if (isNewUrl) main.dataset.etag = '';
  try {
    const headers = { 'If-None-Match': main.dataset.etag };
    const reply = await fetch(location.origin + location.pathname + location.search, { headers, signal: own.signal });
    if (reply.status !== 304) show(new DOMParser().parseFromString(await reply.text(), 'text/html'));
    offline.hidden = true;
  } catch {
    if (own === request) offline.hidden = false;
  }
  clearTimeout(timeout);
  schedule();
}

function show(page) {
  const next = page.querySelector('main[data-etag]');
  if (!next) throw new Error('Something else answered, such as a proxy.');
  const assetsOf = (one) => [...one.querySelectorAll('link, script')].map((tag) => tag.outerHTML).join();
  if (assetsOf(page) !== assetsOf(document)) return location.reload();
  document.title = page.title;
  for (const name of main.getAttributeNames()) main.removeAttribute(name);
  Object.assign(main.dataset, next.dataset);
  evaluatedAt = Date.now() - next.dataset.age * 1000;

  const focused = document.activeElement;
  const [old, fresh, before] = [[...main.children], [...next.children], sources];
  sources = sourcesOf(next);
  if (old.length !== fresh.length) main.replaceChildren(...fresh);
  else old.forEach((block, i) => {
    if (sources[i] === before[i]) return;
    if (block.matches('form:focus-within')) sources[i] = before[i];
    else block.replaceWith(fresh[i]);
  });
  if (focused.isConnected) return;
  const keyOf = (node) => node.id || node.getAttribute('href');
  const twin = [...main.querySelectorAll('[id], [href]')].find((node) => keyOf(node) === keyOf(focused));
  twin?.focus({ preventScroll: true });
}

function showAge() {
  const seconds = Math.floor((Date.now() - evaluatedAt) / 1000);
  const [size, unit] = [[86400, 'd'], [3600, 'h'], [60, 'm']].find(([size]) => seconds >= size) ?? [1, 's'];
  const age = document.getElementById('age');
  if (age) age.textContent = Math.floor(seconds / size) + unit;
}

function showValue({ target }) {
  tip.hidden = !target.matches('.point');
  if (tip.hidden) return;
  tip.textContent = target.getAttribute('aria-label');
  const [point, plot] = [target, target.closest('.plot')].map((node) => node.getBoundingClientRect());
  const left = Math.min(point.left + (point.width - tip.offsetWidth) / 2, plot.right - tip.offsetWidth);
  tip.style.left = Math.max(plot.left, left) + scrollX + 'px';
  tip.style.top = point.top + scrollY - tip.offsetHeight - 4 + 'px';
}

function filter(event) {
  event.preventDefault();
  const fields = [...new FormData(event.target.closest('form'))].filter(([, value]) => value);
  history.replaceState(null, '', fields.length > 0 ? './?' + new URLSearchParams(fields) : './');
  refresh({ isNewUrl: true });
}

function onKey(event) {
  const { key, target } = event;
  const points = target.matches('.point') ? [...target.parentNode.querySelectorAll('.point')] : [];
  const index = points.indexOf(target);
  const next = key === '/' && !target.matches('input')
    ? main.querySelector('[type=search]')
    : points[{ ArrowLeft: index - 1, ArrowRight: index + 1, Home: 0, End: points.length - 1 }[key]];
  if (key === 'Escape') tip.hidden = true;
  if (!next || event.altKey || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  next.focus();
}

addEventListener('pointerover', showValue);
addEventListener('focusin', showValue);
addEventListener('input', filter);
addEventListener('submit', filter);
addEventListener('keydown', onKey);
document.addEventListener('visibilitychange', () => refresh());
setInterval(showAge, 1000);
schedule();
`;
