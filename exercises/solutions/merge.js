// A solution to exercise 3. The store's own merges any number of runs: src/engine/read/merge.ts.

export function* merge(newer, older, isLastLevel) {
  let i = 0
  let j = 0
  while (i < newer.length || j < older.length) {
    const newerIsNext = j === older.length || (i < newer.length && newer[i].key <= older[j].key)
    const entry = newerIsNext ? newer[i++] : older[j++]
    // The older version of the same key is left behind.
    if (newerIsNext && older[j]?.key === entry.key) j++
    // Above the last level, a tombstone may still be hiding a value further down.
    if (entry.value !== null || !isLastLevel) yield entry
  }
}
