// Totals and means over a list, for the server and the browser alike.

export function sum<T>(items: readonly T[], measure: (item: T) => number): number {
  return items.reduce((total, item) => total + measure(item), 0)
}

export function mean<T>(items: readonly T[], measure: (item: T) => number): number {
  return sum(items, measure) / items.length
}
