// Exercise 3: the merge inside a compaction. Fill in the function, and check it with:  npm run exercises -- merge
//
// `newer` and `older` are arrays of entries, each sorted by key and with no key twice. Compare keys with < and >.
// An entry is { key, value }. One whose value is null is a tombstone: it says that the key was deleted.
// `isLastLevel` is true if there is no table older than these two.

// biome-ignore-all lint/correctness: the blank leaves names unused

/** Yields the merged table's entries in order, each with `yield entry`. Leaves out entries that no lookup can need. */
export function* merge(newer, older, isLastLevel) {
  // Your code here.
}
