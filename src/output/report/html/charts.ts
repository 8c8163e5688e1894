import { area, line } from 'd3-shape';
import { describeDay } from '../../../model/calendar';
import { formatPercent } from '../../../model/numbers';
import type { PeriodResult } from '../../../model/period-report';
import { percentText, sliText } from '../../figures';
import { type Markup, markup } from './markup';
import { figureOf, type Plot, plotOf, rounded } from './plot';

type Point = PeriodResult['burnDown'][number];

export function burnDownChart(result: PeriodResult): Markup {
  const { burnDown, budget } = result;
  const plot = plotOf(result, Math.min(0, budget.remaining ?? 0), 1);
  const isKnown = ({ remaining }: Point): boolean => remaining !== null;
  const x = ({ time }: Point): number => plot.x(time);
  const y = ({ remaining }: Point): number => plot.y(remaining ?? 0);
  const known = burnDown.filter(isKnown).map(x);
  const marks = markup`
    <line class="pace" x1="${Math.min(...known)}%" x2="${Math.max(...known)}%" y1="${plot.y(1)}%" y2="${plot.y(0)}%"/>
    <svg viewBox="0 0 100 100" preserveAspectRatio="none">
    <path class="area" d="${area(x, plot.y(0), y).defined(isKnown)(burnDown)}"/>
    <path class="line" d="${line(x, y).defined(isKnown)(burnDown)}"/></svg>${pinsOf(result, plot)}`;
  const chart = {
    title: 'Budget left',
    legend: markup`<i class="dash"></i>spent evenly`,
    summary: `The budget went from 100% to ${percentText(budget.remaining)}.`,
    marks,
  };
  return figureOf(chart, plot, result);
}

/** The numbers of the incident table, each where its incident began. The worst is drawn on top. */
function pinsOf({ incidents, burnDown }: PeriodResult, { x, y }: Plot): Markup[] {
  const pins = incidents.map(({ start }, i) => {
    const before = burnDown.findLast(({ time, remaining }) => time <= start && remaining !== null);
    const [left, top] = [x(start), y(before?.remaining ?? 1)];
    return markup`<g class="pin"><circle cx="${left}%" cy="${top}%" r="8"/>
      <text x="${left}%" y="${top}%" dy="3.6" text-anchor="middle">${i + 1}</text></g>`;
  });
  return pins.reverse();
}

export function dailyChart(result: PeriodResult): Markup {
  const { days, target } = result;
  const most = Math.max(...days.map(({ spent }) => spent ?? 0));
  const plot = plotOf(result, 0, Math.max(most, 0.01));
  const bars = days.map(({ start, end, date, spent, sli }) => {
    if (!spent) return undefined;
    const width = plot.x(end) - plot.x(start);
    const height = Math.max(0.8, plot.y(0) - plot.y(spent));
    const kind = sli !== null && sli < target ? 'bar over' : 'bar';
    return markup`<rect class="${kind}" rx="1.5" x="${rounded(plot.x(start) + width * 0.14)}%"
      y="${rounded(100 - height)}%" width="${rounded(width * 0.72)}%" height="${rounded(height)}%">
      <title>${describeDay(date)}: ${sliText(sli, target)}, ${formatPercent(spent)} of the budget</title></rect>`;
  });
  const chart = {
    title: 'Budget spent each day',
    legend: markup`<i class="swatch"></i>below target`,
    summary: `The worst day took ${formatPercent(most)} of the budget.`,
    marks: bars,
  };
  return figureOf(chart, plot, result);
}

/** A small bar that is `share` full. */
export function meter(share: number | null): Markup {
  const width = rounded(Math.min(1, Math.max(0, share ?? 0)) * 100);
  return markup`<svg class="meter" aria-hidden="true"><rect width="100%" height="100%" rx="3"/>
    <rect class="full" width="${width}%" height="100%" rx="3"/></svg>`;
}
