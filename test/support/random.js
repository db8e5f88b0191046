/** A small seeded generator. `random(n)` is a whole number below n. */
export function seeded(seed) {
  let state = Math.imul(seed + 1, 0x9e3779b1)
  const random = (bound) => {
    state = (state + 0x6d2b79f5) | 0
    let x = Math.imul(state ^ (state >>> 16), 0x7feb352d)
    x = Math.imul(x ^ (x >>> 15), 0x846ca68b)
    return ((x ^ (x >>> 16)) >>> 0) % bound
  }
  random.pick = (items) => items[random(items.length)]
  random.bytes = (length) => Buffer.from(Array.from({ length }, () => random(256)))
  random.shuffle = (items) => {
    for (let i = items.length - 1; i > 0; i--) {
      const j = random(i + 1)
      ;[items[i], items[j]] = [items[j], items[i]]
    }
    return items
  }
  return random
}

export const range = (length, item = (i) => i) => Array.from({ length }, (_, i) => item(i))
