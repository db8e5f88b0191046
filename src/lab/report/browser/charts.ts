// Draws the report's charts: theory as a line, measurement as points. Series differ in shape as well as in colour.

import * as Plot from '@observablehq/plot'
import { asImage, html } from '../../browser/dom.ts'
import type { Axis, CaseChart, Chart, CurveChart, Point } from '../../chart.ts'
import { spell } from '../../units.ts'

/** On a wider page the drawing is scaled up, so that its text grows too. */
export const MAX_WIDTH = 640
const MIN_WIDTH = 260
const STYLE = { fontSize: '14px', fontFamily: 'inherit', overflow: 'visible' }
const HALO = { fontWeight: 600, fill: 'currentColor', stroke: 'var(--card)', strokeWidth: 6 }
const SHAPES = [
  { symbol: 'circle', glyph: '●' },
  { symbol: 'square', glyph: '■' },
  { symbol: 'triangle', glyph: '▲' },
  { symbol: 'diamond', glyph: '◆' },
  { symbol: 'star', glyph: '★' },
  { symbol: 'cross', glyph: '✚' },
] as const

const colour = (index: number): string => `var(--${['blue', 'orange', 'green', 'quiet', 'purple', 'ink'][index]})`

/** A chart has no column to line up, so 20.0 is 20. */
const label = (value: number, { unit }: Axis): string => spell(value, unit).replace(/\.0+$/, '')

function tick(value: number, { unit }: Axis): string {
  const plain = (number: number): string => number.toLocaleString('en-US', { maximumSignificantDigits: 6 })
  if (unit === 'percent') return `${plain(value * 100)}%`
  if (unit === 'times' || unit === 'ratio') return `${plain(value)}×`
  return unit === 'nanoseconds' ? spell(value, unit) : plain(value)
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

function curves({ x, y, series, callouts = [], calloutsAtRight }: CurveChart, width: number): Element {
  const all = series.flatMap(({ theory, measured }) => [...theory, ...measured])
  const along = (dimension: 0 | 1): number[] => all.map((point) => point[dimension])
  // A log scale has no place for a run that saw no false positive.
  const drawable = (points: Point[]): Point[] => points.filter((point) => !y.log || point[1] > 0)
  const marks = series.flatMap(({ name, theory, measured, style }, i) => [
    Plot.line(theory, {
      stroke: colour(style ?? i),
      strokeWidth: 2,
      strokeDasharray: measured.length ? undefined : '6 5',
    }),
    Plot.dot(drawable(measured), {
      symbol: SHAPES[(style ?? i) % SHAPES.length].symbol,
      r: 5.5,
      fill: colour(style ?? i),
      stroke: 'var(--card)',
      title: (point: Point) => `${name}: ${spell(point[1], y.unit)} at ${spell(point[0], x.unit)}`,
    }),
  ])
  const seriesOf = ([atX, atY]: Point): number =>
    series.findLastIndex(({ measured }) => measured.some((point) => point[0] === atX && point[1] === atY))
  const labels = series.map(({ style }, i) =>
    Plot.text(
      callouts.filter((point) => seriesOf(point) === i),
      {
        text: (point: Point) => label(point[1], y),
        ...(calloutsAtRight ? { textAnchor: 'start', dx: 12 } : { textAnchor: 'end', dx: -8, dy: -12 }),
        ...HALO,
        fill: colour(style ?? i),
      },
    ),
  )
  return Plot.plot({
    width,
    height: 360,
    marginTop: 34,
    marginBottom: 50,
    marginLeft: 60,
    marginRight: calloutsAtRight ? 60 : 20,
    style: STYLE,
    x: { ...scale(x, along(0)), labelAnchor: 'center', labelOffset: 46, inset: 8 },
    y: { ...scale(y, along(1)), nice: !y.log },
    marks: [y.log ? null : Plot.ruleY([0], { strokeOpacity: 0.4 }), ...marks, ...labels],
  })
}

function cases({ x, cases }: CaseChart, width: number): Element {
  // Cases are placed by position, since two may share a name.
  const rows = cases.map((each, y) => ({ ...each, y, end: Math.max(each.measured, each.predicted ?? 0) }))
  const values = rows.flatMap(({ measured, predicted }) => [measured, predicted ?? measured])
  const xScale = scale(x, values)
  type Row = (typeof rows)[number]
  const figure = { ...HALO, y: 'y', text: (row: Row) => label(row.measured, x) }
  // Written beyond a prediction that lies well to its right, a measurement would pass for that prediction.
  const fallsShort = ({ measured, end }: Row): boolean =>
    !x.log && end - measured > Math.max(...values) / 50 && measured > Math.max(...values) / 4
  return Plot.plot({
    width,
    height: 64 + 60 * rows.length,
    marginTop: 10,
    marginBottom: 50,
    marginLeft: 12,
    marginRight: 76,
    style: STYLE,
    x: {
      ...xScale,
      ticks: x.log ? xScale.ticks : width < MAX_WIDTH / 1.5 ? 3 : 4,
      labelAnchor: 'left',
      labelOffset: 46,
    },
    y: { type: 'band', axis: null, padding: 0.66, align: 0.8 },
    marks: [
      // A log scale has no zero for a bar to start from.
      x.log
        ? Plot.gridY({ strokeOpacity: 0.4, strokeDasharray: '2 4' })
        : Plot.barX(rows, { x: 'measured', y: 'y', fill: colour(0), fillOpacity: 0.18 }),
      // Above its bar, a name takes none of a narrow screen's width.
      Plot.text(rows, { ...HALO, y: 'y', text: 'name', frameAnchor: 'left', dy: -23, fontWeight: 400 }),
      Plot.tickX(rows, { x: 'predicted', y: 'y', stroke: 'currentColor', strokeWidth: 2, inset: -4 }),
      Plot.dot(rows, { x: 'measured', y: 'y', r: 5.5, fill: colour(0), stroke: 'var(--card)' }),
      Plot.text(
        rows.filter((row) => !fallsShort(row)),
        { ...figure, x: 'end', dx: 12, textAnchor: 'start' },
      ),
      Plot.text(rows.filter(fallsShort), { ...figure, x: 'measured', dx: -12, textAnchor: 'end', stroke: 'none' }),
    ],
  })
}

/** A line for each series, and then one that tells theory from measurement. */
export function legendEntries(chart: Chart): { text: string; colour: string }[] {
  const names = (chart.kind === 'curves' ? chart.series : []).map(({ name, measured, style }, i) => {
    const glyph = measured.length > 0 ? SHAPES[(style ?? i) % SHAPES.length].glyph : '╌'
    return { text: `${glyph} ${name}`, colour: colour(style ?? i) }
  })
  const hasTheory = chart.kind === 'curves' || chart.cases.some((each) => each.predicted !== undefined)
  return [...names, { text: `${hasTheory ? 'lines: theory · ' : ''}points: measured`, colour: 'var(--quiet)' }]
}

function legend(chart: Chart): HTMLElement {
  const entries = legendEntries(chart).map(({ text, colour }, i, all) =>
    html('span', { class: i < all.length - 1 ? 'series' : 'quiet', '--colour': colour }, text),
  )
  return html('figcaption', {}, ...entries)
}

/** The picture and its legend. */
export function drawChart(chart: Chart, availableWidth: number): Element[] {
  const width = Math.max(Math.min(availableWidth, MAX_WIDTH), MIN_WIDTH)
  const picture = chart.kind === 'curves' ? curves(chart, width) : cases(chart, width)
  const subject = chart.kind === 'curves' ? `${chart.y.label}, against: ${chart.x.label}` : chart.x.label
  return [asImage(picture, `${subject}. The table has the figures.`), legend(chart)]
}
