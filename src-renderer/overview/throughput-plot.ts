import type UPlot from 'uplot'
import { formatRate } from '../ui/format'
import { timeTicks } from '../ui/time-axis'

const LEAST_SPAN_MS = 60_000
const LEAST_RATE = 1000
const TICK_SPACE_PX = 90

/** Read at each drawing, so that the plot follows the theme. */
const colour =
  (name: string, alpha = '') =>
  (): string =>
    getComputedStyle(document.documentElement).getPropertyValue(`--${name}`) + alpha

function ticksOf(plot: UPlot): ReturnType<typeof timeTicks> {
  const { min = 0, max = 0 } = plot.scales.x ?? {}
  return timeTicks({ startMs: min, endMs: max }, plot.width / TICK_SPACE_PX)
}

export function plotOptions(size: { width: number; height: number }): UPlot.Options {
  const axis = {
    stroke: colour('muted'),
    font: '11px "Inter Variable", sans-serif',
    grid: { stroke: colour('line'), width: 1 },
    ticks: { show: false },
  }
  const series = { width: 1.5, points: { show: false } }
  return {
    ...size,
    padding: [14, 26, 0, 0],
    legend: { show: false },
    cursor: { show: false },
    scales: {
      x: { time: false, range: (_, min, max) => [Math.min(min, max - LEAST_SPAN_MS), max] },
      y: { range: (_, __, max) => [0, Math.max(LEAST_RATE, max * 1.1)] },
    },
    axes: [
      {
        ...axis,
        size: 28,
        splits: (plot) => ticksOf(plot).map((tick) => tick.timeMs),
        values: (plot) => ticksOf(plot).map((tick) => tick.label),
      },
      { ...axis, size: 72, values: (_, rates) => rates.map(formatRate) },
    ],
    series: [
      {},
      { ...series, stroke: colour('interactive'), fill: colour('interactive', '26') },
      { ...series, stroke: colour('second-series'), dash: [5, 3] },
    ],
  }
}
