// Draws the report's charts: theory as a line, measurement as points. Series differ in shape as well as in colour.

import * as Plot from '@observablehq/plot'
import type { Axis, CaseChart, Chart, CurveChart, Point } from '../../chart.ts'
import { spell } from '../../units.ts'

/** The drawing scales with the page, so these fix only the proportions. */
const WIDTH = 640
const STYLE = { fontSize: '14px', fontFamily: 'inherit', overflow: 'visible' }
const HALO = { fontWeight: 600, fill: 'currentColor', stroke: 'var(--card)', strokeWidth: 6 }
const SHAPES = [
  { symbol: 'circle', glyph: '●' },
  { symbol: 'square', glyph: '■' },
  { symbol: 'triangle', glyph: '▲' },
] as const

const colour = (index: number): string => `var(--series-${index})`

/** Alone on a chart, "20.000" could be taken for twenty thousand. */
const label = (value: number, { unit }: Axis): string => spell(value, unit).replace(/\.0+$/, '')

function tick(value: number, { unit }: Axis): string {
  const plain = (number: number): string => number.toLocaleString('en-US', { maximumSignificantDigits: 6 })
  if (unit === 'percent') return `${plain(value * 100)}%`
  return unit === 'times' || unit === 'nanoseconds' ? spell(value, unit) : plain(value)
}

function scale(axis: Axis, values: number[]): Plot.ScaleOptions {
  const common = { labelArrow: 'none', grid: true, tickSize: 0, tickPadding: 8 } as const
  const tickFormat = (value: number): string => tick(value, axis)
  if (!axis.log) return { ...common, label: axis.label, tickFormat, ticks: Math.max(...values) > 1000 ? 4 : 6 }
  // Whole powers of ten, unless the values span so few that it takes the steps between.
  const [least, most] = [Math.min(...values.filter((value) => value > 0)), Math.max(...values)]
  const steps = most / least > 80 ? [1] : [1, 2, 5]
  const ladder = Array.from({ length: 12 }, (_, i) => steps.map((step) => step * 10 ** (i - 9))).flat()
  const domain = [least / 1.8, most * 1.4]
  const ticks = ladder.filter((value) => value >= domain[0] && value <= domain[1])
  return { ...common, type: 'log', label: `${axis.label} (log scale)`, tickFormat, domain, ticks }
}

function curves({ x, y, series, callouts = [] }: CurveChart): Element {
  const all = series.flatMap(({ theory, measured }) => [...theory, ...measured])
  const along = (dimension: 0 | 1): number[] => all.map((point) => point[dimension])
  // A log scale has no place for a run that saw no false positive.
  const drawable = (points: Point[]): Point[] => points.filter((point) => !y.log || point[1] > 0)
  const marks = series.flatMap(({ name, theory, measured }, i) => [
    Plot.line(theory, { stroke: colour(i), strokeWidth: 2, strokeDasharray: measured.length ? undefined : '6 5' }),
    Plot.dot(drawable(measured), {
      symbol: SHAPES[i % SHAPES.length].symbol,
      r: 5.5,
      fill: colour(i),
      stroke: 'var(--card)',
      title: (point: Point) => `${name}: ${spell(point[1], y.unit)} at ${spell(point[0], x.unit)}`,
    }),
  ])
  const labels = Plot.text(callouts, {
    text: (point: Point) => label(point[1], y),
    textAnchor: 'end',
    dx: -8,
    dy: -12,
    ...HALO,
  })
  return Plot.plot({
    width: WIDTH,
    height: 360,
    marginTop: 34,
    marginBottom: 50,
    marginLeft: 60,
    style: STYLE,
    x: { ...scale(x, along(0)), labelAnchor: 'center', labelOffset: 46, inset: 8 },
    y: { ...scale(y, along(1)), nice: !y.log },
    marks: [y.log ? null : Plot.ruleY([0], { strokeOpacity: 0.4 }), ...marks, labels],
  })
}

function cases({ x, cases }: CaseChart): Element {
  // Cases are placed by position, since two may share a name.
  const rows = cases.map((each, y) => ({ ...each, y, end: Math.max(each.measured, each.predicted ?? 0) }))
  const values = rows.flatMap(({ measured, predicted }) => [measured, predicted ?? measured])
  const xScale = scale(x, values)
  return Plot.plot({
    width: WIDTH,
    height: 60 + 46 * rows.length,
    marginTop: 6,
    marginBottom: 50,
    marginLeft: 30 + 7.4 * Math.max(...rows.map(({ name }) => name.length)),
    marginRight: 84,
    style: STYLE,
    x: { ...xScale, ticks: x.log ? xScale.ticks : 4, labelAnchor: 'center', labelOffset: 46 },
    y: { type: 'band', label: null, padding: 0.4, tickSize: 0, tickPadding: 10, tickFormat: (y) => rows[y].name },
    marks: [
      // A log scale has no zero for a bar to start from.
      x.log
        ? Plot.gridY({ strokeOpacity: 0.4, strokeDasharray: '2 4' })
        : Plot.barX(rows, { x: 'measured', y: 'y', fill: colour(0), fillOpacity: 0.18 }),
      Plot.tickX(rows, { x: 'predicted', y: 'y', stroke: 'currentColor', strokeWidth: 2, inset: -4 }),
      Plot.dot(rows, { x: 'measured', y: 'y', r: 5.5, fill: colour(0), stroke: 'var(--card)' }),
      Plot.text(rows, {
        x: 'end',
        y: 'y',
        text: (row) => label(row.measured, x),
        dx: 12,
        textAnchor: 'start',
        ...HALO,
      }),
    ],
  })
}

function legend(chart: Chart): HTMLElement {
  const caption = document.createElement('figcaption')
  const add = (text: string, color = ''): void => {
    const entry = caption.appendChild(document.createElement('span'))
    entry.textContent = text
    entry.className = color === '' ? 'key' : 'series'
    entry.style.color = color
  }
  if (chart.kind === 'curves') {
    for (const [i, { name, measured }] of chart.series.entries()) {
      add(`${measured.length > 0 ? SHAPES[i % SHAPES.length].glyph : '╌'} ${name}`, colour(i))
    }
  }
  const hasTheory = chart.kind === 'curves' || chart.cases.some((each) => each.predicted !== undefined)
  add(hasTheory ? 'lines: theory · points: measured' : 'points: measured')
  return caption
}

for (const figure of document.querySelectorAll<HTMLElement>('figure[data-chart]')) {
  const chart: Chart = JSON.parse(figure.dataset.chart ?? '')
  figure.append(chart.kind === 'curves' ? curves(chart) : cases(chart), legend(chart))
}
