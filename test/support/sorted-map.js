/** What an iterator with these options gives from a Map whose keys are hex, which sorts as bytes do. */
export function select(map, { gt, gte, lt, lte, reverse, limit = -1 } = {}) {
  const above = (key) => (gte !== undefined ? key >= gte : gt === undefined || key > gt)
  const below = (key) => (lte !== undefined ? key <= lte : lt === undefined || key < lt)
  const inRange = (key) => above(key) && below(key)
  const keys = [...map.keys()].filter(inRange).sort()
  if (reverse) keys.reverse()
  const entries = (limit < 0 ? keys : keys.slice(0, limit)).map((key) => [key, map.get(key)])
  /** What is left after a seek. */
  const from = (target) => entries.filter(([key]) => inRange(target) && (reverse ? key <= target : key >= target))
  return { entries, from }
}
