// What a lab returns: experiments as plain data. The terminal and the report both draw from this, and from nothing else.

import type { Chart, Comparison } from './chart.ts'
import type { Keys } from './keys.ts'
import type { Announce } from './measure.ts'
import type { Unit } from './units.ts'

export type Row = Record<string, string | number | Comparison>

export interface Column {
  key: string
  label: string
  unit: Unit
  /** Whether a terminal draws the measurement as a bar too. */
  bar?: boolean
}

export interface Table {
  rows: Row[]
  columns: Column[]
}

export interface Experiment extends Table {
  name: string
  title: string
  /** What was run. */
  setup: string
  /** What to predict. Like the title and the setup, it gives nothing away. */
  prompt: string
  /** One sentence on what to see. */
  finding: string
  chart: Chart
}

export type RunLab = (keys: Keys, announce: Announce) => Promise<Experiment[]>

export const RATE_COLUMN: Column = { key: 'falsePositiveRate', label: 'false positives', unit: 'percent', bar: true }
