/** The pages work without it. It refreshes them, filters as one types, and shows a chart's values. */
export const SCRIPT = `'use strict';
const main = document.querySelector('main');
const tip = document.getElementById('tip');
const offline = document.getElementById('offline');
let figuresAt = Date.now() - main.dataset.age * 1000;
let timer, request;

function schedule() {
  timer = setTimeout(refresh, 'pending' in main.dataset ? 1000 : 5000);
}

async function refresh() {
  // A tab in the background would keep its SLO's details being computed for nobody.
  if (document.hidden) return;
  clearTimeout(timer);
  request?.abort();
  const own = (request = new AbortController());
  const timeout = setTimeout(() => own.abort(), 20000);
  try {
    const headers = { 'If-None-Match': main.dataset.etag };
    const reply = await fetch(location.origin + location.pathname + location.search, { headers, signal: own.signal });
    if (reply.status !== 304) show(new DOMParser().parseFromString(await reply.text(), 'text/html'));
    offline.hidden = true;
  } catch {
    if (own === request) offline.hidden = false;
  }
  clearTimeout(timeout);
  if (own === request) schedule();
}

// The address has changed, so what is shown is greyed until the answer comes.
function load() {
  Object.assign(main.dataset, { etag: '', loading: '' });
  keepFilters();
  refresh();
}

function show(page) {
  const next = page.querySelector('main[data-etag]');
  if (!next) throw new Error('Something else answered, such as a proxy.');
  const assetsOf = (one) => [...one.querySelectorAll('link, script')].map((tag) => tag.outerHTML).join();
  if (assetsOf(page) !== assetsOf(document)) return location.reload();
  document.title = page.title;
  figuresAt = Date.now() - next.dataset.age * 1000;

  // A row that moves loses the focus and the selection, so both are put back.
  const [focused, selection] = [document.activeElement, getSelection()];
  const { anchorNode, anchorOffset, focusNode, focusOffset, isCollapsed } = selection;
  patch(main, next);
  if (focused.isConnected) focused.focus({ preventScroll: true });
  const isLost = !isCollapsed && (selection.anchorNode !== anchorNode || selection.focusNode !== focusNode);
  if (isLost && anchorNode.isConnected && focusNode.isConnected) {
    const within = (node, offset) => [node, Math.min(offset, node.length ?? node.childNodes.length)];
    selection.setBaseAndExtent(...within(anchorNode, anchorOffset), ...within(focusNode, focusOffset));
  }
  keepFilters();
}

// Makes old equal to fresh with the fewest changes, which keeps what was typed, opened or selected.
function patch(old, fresh) {
  if (old.isEqualNode(fresh)) return;
  if (old.nodeType === Node.TEXT_NODE) return patchText(old, fresh.data);
  for (const name of old.getAttributeNames()) {
    if (!fresh.hasAttribute(name) && name !== 'open') old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
  // A chart stays until that of a new range is counted, so that nothing below it moves.
  if (fresh.hasAttribute('data-counting') && old.querySelector('figure')) return;
  const unused = [...old.childNodes];
  const children = [...fresh.childNodes].map((child) => {
    const index = unused.findIndex((one) => keyOf(one) === keyOf(child));
    if (index === -1) return child;
    patch(unused[index], child);
    return unused.splice(index, 1)[0];
  });
  for (const child of unused) child.remove();
  children.forEach((child, i) => old.childNodes[i] === child || old.insertBefore(child, old.childNodes[i] ?? null));
}

function keyOf(node) {
  const own = { TR: () => node.querySelector('a')?.getAttribute('href'), OPTION: () => node.value }[node.nodeName];
  return node.nodeName + (own?.() ?? (node.id || node.classList?.[0]));
}

function patchText(node, text) {
  const [old, shorter] = [node.data, Math.min(node.length, text.length)];
  let [head, tail] = [0, 0];
  while (head < shorter && old[head] === text[head]) head++;
  while (head + tail < shorter && old.at(-1 - tail) === text.at(-1 - tail)) tail++;
  node.replaceData(head, old.length - head - tail, text.slice(head, text.length - tail));
}

function filter(event) {
  event?.preventDefault();
  const fields = [...new FormData(main.querySelector('form'))].filter(([, value]) => value);
  history.replaceState(null, '', fields.length > 0 ? './?' + new URLSearchParams(fields) : './');
  load();
}

// The way back from an SLO leads to the overview as this tab last had it.
function keepFilters() {
  try {
    if (main.querySelector('form')) sessionStorage.filters = location.search;
    main.querySelector('.back')?.setAttribute('href', './' + (sessionStorage.filters ?? ''));
  } catch {
    // The browser allows no storage, so the link leads to all SLOs.
  }
}

function changeRange(event) {
  const link = event.target.closest('.tabs a, .incidents a, a.now');
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  history.pushState(null, '', link.href);
  if (link.closest('.incidents')) document.getElementById('burn').scrollIntoView();
  load();
}

function showAge() {
  const seconds = Math.floor((Date.now() - figuresAt) / 1000);
  const [size, unit] = [[86400, 'd'], [3600, 'h'], [60, 'm']].find(([size]) => seconds >= size) ?? [1, 's'];
  const age = document.getElementById('age');
  if (age) age.firstChild.data = Math.floor(seconds / size) + unit;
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

function onKey(event) {
  const { key, target } = event;
  const points = target.matches('.point') ? [...target.parentNode.querySelectorAll('.point')] : [];
  const index = points.indexOf(target);
  const next = key === '/' && !target.matches('[type=search]')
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
addEventListener('click', changeRange);
addEventListener('popstate', load);
addEventListener('keydown', onKey);
document.addEventListener('visibilitychange', refresh);
setInterval(showAge, 1000);
keepFilters();
schedule();
// On a slow link, a filter can be set before this script has arrived.
const isChanged = (one) => one.matches('option')
  ? one.selected !== one.defaultSelected && one.index > 0
  : one.checked !== one.defaultChecked || one.value !== one.defaultValue;
if ([...main.querySelectorAll('input, option')].some(isChanged)) filter();
`;
