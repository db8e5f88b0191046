// How a figure is spelled, the same in a sentence, a terminal and a page.

export type Unit =
  'text' | 'count' | 'decimal' | 'reads' | 'percent' | 'times' | 'ratio' | 'nanoseconds' | 'microseconds'

const fixed = (value: number, places: number): string =>
  value.toLocaleString('en-US', { minimumFractionDigits: places, maximumFractionDigits: places })

export const count = (value: number): string => fixed(value, 0)
/** "1 table", "1,200 tables". */
export const amount = (value: number, one: string, many = `${one}s`): string =>
  `${count(value)} ${value === 1 ? one : many}`
export const decimal = (value: number): string => fixed(value, 1)
export const times = (value: number): string => `${Number(value.toFixed(1))}×`
/** As `times`, with the places that line a column up. */
export const ratio = (value: number): string => `${fixed(value, 2)}×`

/** Fewer places as it grows, or 20.000 could be taken for twenty thousand. */
export function reads(value: number): string {
  if (value >= 1) return fixed(value, value >= 10 ? 1 : 2)
  return fixed(value, value > 0 && value < 0.01 ? 4 : 3)
}

/** Three significant digits, so that a small rate doesn't read as 0. */
export function percent(share: number): string {
  if (share === 0 || share >= 0.9995) return `${count(share * 100)}%`
  if (share < 1e-6) return '<0.0001%'
  return `${(share * 100).toPrecision(share < 0.001 ? 2 : 3)}%`
}

const SPELLINGS: Record<Unit, (value: number) => string> = {
  text: String,
  count,
  decimal,
  reads,
  percent,
  times,
  ratio,
  nanoseconds: (value) => `${count(value)} ns`,
  microseconds: (value) => `${decimal(value)} µs`,
}

export function spell(value: string | number, unit: Unit): string {
  return typeof value === 'string' ? value : SPELLINGS[unit](value)
}
