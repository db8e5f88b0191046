// A benchmark's results as charts: reads against tables, and the false-positive rate against overfill. Where the grid
// has only one value along such an axis, a bar for each filter takes the place of the curves.

import { type Axis, type Chart, type Comparison, caseChart, curve, type Point, RATE_AXIS, series } from '../chart.ts'
import { describeFilter } from './grid.ts'
import type { BenchRun, Cell } from './run.ts'
import { describeData, describeTables, leadingFilter, tallestStore } from './summary.ts'

export interface TitledChart {
  title: string
  subtitle: string
  chart: Chart
}

/** More would be hard to tell apart, so they go on to another chart. */
const MAX_SERIES = 6
const MAX_BARS = 10

type Kind = 'absent' | 'present'

const filterOf = ({ row }: Cell): string => describeFilter(row)
const resizable = (cells: Cell[]): Cell[] => cells.filter(({ row }) => row.filter !== 'fuse')
const readsOf = ({ row, prediction }: Cell, kind: Kind): Comparison => ({
  predicted: prediction[`${kind}Reads`],
  measured: row[kind].blockReads,
})
const readsAxis = (kind: Kind): Axis => ({
  label: `Block reads for one ${kind === 'absent' ? 'absent' : 'stored'} key`,
  unit: 'reads',
})

function groupBy(cells: Cell[], nameOf: (cell: Cell) => string): [name: string, cells: Cell[]][] {
  return [...new Set(cells.map(nameOf))].map((name) => [name, cells.filter((cell) => nameOf(cell) === name)])
}

function chunks<T>(items: T[], length: number): T[][] {
  return Array.from({ length: Math.ceil(items.length / length) }, (_, i) => items.slice(i * length, (i + 1) * length))
}

export function benchCharts(run: BenchRun): TitledChart[] {
  const { cells } = run
  const data = describeData(run)
  const tallest = tallestStore(cells)
  const overlapping = cells.filter(({ row }) => row.tables !== 'auto')
  const hasCurves = new Set(overlapping.map(({ row }) => row.tables)).size > 1
  const stores = groupBy(hasCurves ? cells.filter(({ row }) => row.tables === 'auto') : cells, ({ row }) =>
    describeTables(row.tables),
  )
  return withSteadyStyles([
    ...(hasCurves ? readsAgainstTables(overlapping, data) : []),
    ...stores.flatMap(([name, store]) =>
      bars(`Reads in ${name}`, data, store, readsAxis('absent'), (cell) => readsOf(cell, 'absent')),
    ),
    ...rateAgainstOverfill(tallest, `${data}, in ${describeTables(tallest[0].row.tables)}`),
  ])
}

/** Gives a filter the same colour and shape in every chart, if there are enough of them for all the filters. */
function withSteadyStyles(charts: TitledChart[]): TitledChart[] {
  const lines = charts.flatMap(({ chart }) => (chart.kind === 'curves' ? chart.series : []))
  const names = [...new Set(lines.map(({ name }) => name))]
  if (names.length <= MAX_SERIES) for (const line of lines) line.style = names.indexOf(line.name)
  return charts
}

function bars(
  title: string,
  subtitle: string,
  cells: Cell[],
  axis: Axis,
  pick: (cell: Cell) => Comparison,
): TitledChart[] {
  return chunks(cells, MAX_BARS).map((some) => ({
    title,
    subtitle,
    chart: caseChart(axis, some, (cell) => [filterOf(cell), pick(cell)]),
  }))
}

function readsAgainstTables(cells: Cell[], subtitle: string): TitledChart[] {
  const charts = (title: string, kind: Kind, shown: Cell[]): TitledChart[] => {
    const inOrder = shown.toSorted((a, b) => Number(a.row.tables) - Number(b.row.tables))
    const lines = groupBy(inOrder, filterOf).map(([name, line]) =>
      series(name, line, (cell) => [Number(cell.row.tables), readsOf(cell, kind)]),
    )
    const x: Axis = { label: 'Overlapping tables', unit: 'count' }
    return chunks(lines, MAX_SERIES).map((some) => {
      const callouts = apart(some.flatMap(({ measured }) => measured.slice(-1)))
      return {
        title,
        subtitle,
        chart: { kind: 'curves', x, y: readsAxis(kind), series: some, callouts, calloutsAtRight: true },
      }
    })
  }
  const unfiltered = cells.filter(({ row }) => row.filter === 'none')
  const filtered = cells.filter(({ row }) => row.filter !== 'none')
  // Filters are compared with each other at their capacity, or as near to it as the grid goes.
  const [usual] = filtered.map(({ row }) => row.overfill).sort((a, b) => Math.abs(Math.log(a)) - Math.abs(Math.log(b)))
  const compared = [...unfiltered, ...filtered.filter(({ row }) => row.overfill === usual)]
  const overfilled = leadingFilter(resizable(tallestStore(filtered))).map(filterOf)
  const ofThatFilter = filtered.filter((cell) => overfilled.includes(filterOf(cell)))
  return [
    ...charts('Reads for an absent key, as tables pile up', 'absent', compared),
    ...charts('Reads for a stored key, as tables pile up', 'present', compared),
    ...(overfilled.length > 1
      ? charts('Reads for an absent key, with overfilled filters', 'absent', [...unfiltered, ...ofThatFilter])
      : []),
  ]
}

function rateAgainstOverfill(store: Cell[], subtitle: string): TitledChart[] {
  const cells = store.filter(({ row }) => row.filter !== 'none').sort((a, b) => a.row.overfill - b.row.overfill)
  if (new Set(cells.map(({ row }) => row.overfill)).size < 2) {
    return bars('False-positive rate of each filter', subtitle, cells, RATE_AXIS, ({ row }) => row.falsePositiveRate)
  }
  const lines = groupBy(cells, ({ row }) => describeFilter({ ...row, overfill: 1 })).map(([name, line]) => {
    const { row, prediction } = line[line.length - 1]
    // Compaction's tables differ in size, so no one filter's curve is that of the whole store.
    const isSmooth = line.length > 1 && row.tables !== 'auto'
    const theory = isSmooth ? curve(line[0].row.overfill, row.overfill, prediction.rateAt) : undefined
    return series(name, line, (cell) => [cell.row.overfill, cell.row.falsePositiveRate], theory)
  })
  const x: Axis = { label: 'Keys held, as a multiple of capacity', unit: 'times' }
  // The curves lie close together, so only one of them has its figures written out.
  const callouts = apart(
    leadingFilter(resizable(store)).map(({ row }) => [row.overfill, row.falsePositiveRate.measured]),
  )
  return chunks(lines, MAX_SERIES).map((some) => ({
    title: 'False-positive rate, as filters are overfilled',
    subtitle,
    chart: { kind: 'curves', x, y: RATE_AXIS, series: some, callouts, calloutsAtRight: true },
  }))
}

/** Leaves out each point whose figure would be written over that of a lower one. */
function apart(points: Point[]): Point[] {
  const [width, height] = [0, 1].map((axis) => Math.max(...points.map((point) => point[axis])))
  const kept: Point[] = []
  for (const [x, y] of points.toSorted((a, b) => a[1] - b[1])) {
    const isCrowded = kept.some((other) => Math.abs(other[0] - x) < width / 12 && y - other[1] < height / 16)
    if (!isCrowded) kept.push([x, y])
  }
  return kept
}
