// Numbers and tables as plain text. The spelling doesn't follow the locale, so output reads the same everywhere.

import { escapeControls } from './terminal.ts'

/** 1234567.8 as "1,234,568", or with `decimals` places. */
export function formatNumber(value: number, decimals = 0): string {
  return value.toLocaleString('en-US', { minimumFractionDigits: decimals, maximumFractionDigits: decimals })
}

/** "1 table", "1,200 tables". */
export function formatCount(count: number, singular: string, plural = `${singular}s`): string {
  return `${formatNumber(count)} ${count === 1 ? singular : plural}`
}

const BYTE_UNITS = ['B', 'KiB', 'MiB', 'GiB', 'TiB']

/** "512 B", "1.5 KiB", "64.0 MiB". */
export function formatBytes(bytes: number): string {
  let unit = 0
  while (unit < BYTE_UNITS.length - 1 && bytes >= 1024 ** (unit + 1)) unit++
  return `${formatNumber(bytes / 1024 ** unit, unit === 0 ? 0 : 1)} ${BYTE_UNITS[unit]}`
}

/** A fraction as a percentage with three significant digits, so that a small rate doesn't read as 0: "0.0819%". */
export function formatPercent(fraction: number): string {
  const percent = fraction * 100
  if (percent === 0) return '0%'
  if (Math.abs(percent) < 0.00001) return `${percent.toExponential(1)}%`
  return `${Math.abs(percent) >= 99.95 ? formatNumber(percent) : percent.toPrecision(3)}%`
}

const NUMERIC = /^([-+]?\d[\d,.e+-]*( ?(%|[a-zµ×]{1,3}))?|-|)$/i

/** Aligns rows under a header, or under none if it is empty. A column of numbers is aligned to the right. */
export function formatTable(header: readonly string[], rows: readonly (readonly (string | number)[])[]): string {
  const body = rows.map((row) =>
    row.map((cell) => (typeof cell === 'number' ? formatNumber(cell, Number.isInteger(cell) ? 0 : 2) : cell)),
  )
  const lines = (header.length > 0 ? [header, ...body] : body).map((line) => line.map(escapeControls))
  const columns = (lines[0] ?? []).map((_, column) => ({
    width: lines.reduce((width, line) => Math.max(width, (line[column] ?? '').length), 0),
    numeric: body.every((line) => NUMERIC.test(line[column] ?? '')),
  }))
  const align = (line: string[]) =>
    columns.map(({ width, numeric }, column) => (line[column] ?? '')[numeric ? 'padStart' : 'padEnd'](width))
  return lines.map((line) => align(line).join('  ').trimEnd()).join('\n')
}
