// A chart as plain data, and the ways to take one from an experiment's rows. The report's script draws it.

import type { Unit } from './units.ts'

/** What a formula says, beside what a run gave. */
export interface Comparison {
  predicted: number
  measured: number
}

export interface Axis {
  label: string
  unit: Unit
  log?: boolean
}

export type Point = [x: number, y: number]

export interface Series {
  name: string
  theory: Point[]
  measured: Point[]
  /** Which colour and shape it is drawn in. By default, that is its position among the chart's series. */
  style?: number
}

/** One quantity against another. */
export interface CurveChart {
  kind: 'curves'
  x: Axis
  y: Axis
  series: Series[]
  /** Measurements to write out beside their points. */
  callouts?: Point[]
  /** A callout stands above its point and to the left, unless this puts it to the right. */
  calloutsAtRight?: boolean
}

/** One quantity for each of a few named cases. */
export interface CaseChart {
  kind: 'cases'
  x: Axis
  cases: { name: string; predicted?: number; measured: number }[]
}

export type Chart = CurveChart | CaseChart

/** Takes a series from an experiment's rows. Without a `theory`, its line joins the rows' predictions. */
export function series<R>(name: string, rows: R[], pick: (row: R) => [number, Comparison], theory?: Point[]): Series {
  const picked = rows.map(pick)
  return {
    name,
    theory: theory ?? picked.map(([x, { predicted }]) => [x, predicted]),
    measured: picked.map(([x, { measured }]) => [x, measured]),
  }
}

/** A formula as a smooth line. */
export function curve(from: number, to: number, formula: (x: number) => number, steps = 100): Point[] {
  return Array.from({ length: steps + 1 }, (_, i) => from + ((to - from) * i) / steps).map((x) => [x, formula(x)])
}

export function caseChart<R>(x: Axis, rows: R[], pick: (row: R) => [string, Comparison | number]): CaseChart {
  const cases = rows
    .map(pick)
    .map(([name, value]) => (typeof value === 'number' ? { name, measured: value } : { name, ...value }))
  return { kind: 'cases', x, cases }
}

export const RATE_AXIS: Axis = { label: 'False-positive rate', unit: 'percent' }
