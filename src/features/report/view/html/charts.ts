import { scaleLinear } from 'd3-scale';
import { area, line } from 'd3-shape';
import { describeDay, describeMoment } from '../../../../core/model/calendar';
import { formatPercent, formatTarget } from '../../../../core/model/numbers';
import { outagesOf } from '../../../../core/model/result';
import { secondsOf } from '../../../../core/model/time';
import { type Markup, markup } from '../../../../ui/html/markup';
import {
  type Chart,
  figureOf,
  type Plot,
  plotOf,
  rounded,
  timeLabel,
} from '../../../../ui/html/plot';
import { percentText, sliText } from '../../../../ui/results';
import type { PeriodResult } from '../../types';
import { budgetName } from '../words';

type Point = PeriodResult['burnDown'][number];

/** What a page that runs a script draws over a chart. */
type Additions = (plot: Plot) => Pick<Chart, 'legend' | 'overlay'>;

export function burnDownChart(result: PeriodResult, additions?: Additions): Markup {
  const { burnDown, budget } = result;
  const plot = periodPlot(result, Math.min(0, budget.remaining ?? 0), 1);
  const isKnown = ({ remaining }: Point): boolean => remaining !== null;
  const x = ({ time }: Point): number => plot.x(time);
  const y = ({ remaining }: Point): number => plot.y(remaining ?? 0);
  const known = burnDown.filter(isKnown).map(x);
  // Of a calendar period that is under way, only a part of the budget is due so far.
  const due = budget.allowedBad
    ? ((result.total ?? 0) * (1 - result.target)) / budget.allowedBad
    : 1;
  const marks = markup`
    <line class="pace" x1="${Math.min(...known)}%" x2="${Math.max(...known)}%" y1="${plot.y(1)}%" y2="${plot.y(1 - Math.min(1, due))}%"/>
    <svg viewBox="0 0 100 100" preserveAspectRatio="none">
    <path class="area" d="${area(x, plot.y(0), y).defined(isKnown)(burnDown)}"/>
    <path class="line" d="${line(x, y).defined(isKnown)(burnDown)}"/></svg>${pinsOf(result, plot)}`;
  const { legend, overlay } = additions?.(plot) ?? {};
  const chart = {
    title: result.ownBudget ? 'Pro-rata budget left' : 'Budget left',
    overlay,
    legend: [
      legend,
      outagesOf(result.period).length > 0 && markup`<i class="swatch outage"></i>outage `,
      markup`<i class="dash"></i>spent evenly`,
    ],
    summary: `The ${budgetName(result)} went from 100% to ${percentText(budget.remaining)}.`,
    marks,
  };
  return periodFigure(chart, plot, result);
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
  const most = Math.max(...days.map(({ cost }) => cost ?? 0));
  const plot = periodPlot(result, 0, Math.max(most, 0.01));
  const bars = days.map(({ start, end, date, cost: spent, sli }) => {
    if (!spent) return undefined;
    const width = plot.x(end) - plot.x(start);
    const height = Math.max(0.8, plot.y(0) - plot.y(spent));
    const kind = sli !== null && sli < target ? 'bar over' : 'bar';
    return markup`<rect class="${kind}" rx="1.5" x="${rounded(plot.x(start) + width * 0.14)}%"
      y="${rounded(100 - height)}%" width="${rounded(width * 0.72)}%" height="${rounded(height)}%">
      <title>${describeDay(date)}: ${sliText(sli, result)}, ${formatPercent(spent)} of the budget</title></rect>`;
  });
  const chart = {
    title: 'Budget spent each day',
    legend: markup`<i class="swatch"></i>below target`,
    summary: `The worst day took ${formatPercent(most)} of the budget.`,
    marks: bars,
  };
  return periodFigure(chart, plot, result);
}

function periodPlot({ period }: PeriodResult, low: number, high: number): Plot {
  const up = scaleLinear([low, high], [100, 0]).nice(4);
  const ticks = up.ticks(4).map((value) => ({ value, label: formatTarget(value) }));
  return plotOf(period, up, ticks);
}

function periodFigure(chart: Chart, plot: Plot, result: PeriodResult): Markup {
  const background = [beforeData(result, plot), datesOf(result, plot)];
  return figureOf(chart, plot, result.period.gaps, background);
}

const MOST_DATES = 6;

function datesOf({ days, period }: PeriodResult, { x }: Plot): Markup[] {
  if (days.length < 3) {
    const moment = (time: string): string => describeMoment(secondsOf(time), period.timezone);
    return [timeLabel(0, moment(period.start)), timeLabel(100, moment(period.end))];
  }
  const step = Math.ceil(days.length / MOST_DATES);
  const every = step > 4 ? Math.ceil(step / 7) * 7 : step;
  return days
    .filter((_, i) => i % every === 0)
    .map(({ start, end, date }) => timeLabel(rounded((x(start) + x(end)) / 2), describeDay(date)));
}

/** The time before the first sample is no gap, but has no data either. */
function beforeData({ burnDown, period }: PeriodResult, { x }: Plot): Markup | false {
  const first = burnDown.findIndex(({ remaining }) => remaining !== null);
  const width = x(burnDown[first - 1]?.time ?? period.start);
  const words = markup`<text x="${width / 2}%" y="50%" dy="-4" text-anchor="middle">no data</text>`;
  return (
    width > 0 && markup`<rect class="gap" width="${width}%" height="100%"/>${width > 18 && words}`
  );
}
