// Exercise 2: a lookup. Fill in the function, and check it with:  npm run exercises -- lookup
//
// An entry is { key, value }. One whose value is null is a tombstone: it says that the key was deleted.
//
//   memtable.get(key)                the key's entry, or undefined. It costs nothing
//   table.smallest, table.largest    the table's first and last key. Compare keys with < and >
//   table.filter.has(key)            false if the table certainly has no entry for the key
//   table.read(key)                  the key's entry, or undefined. It costs one disk read

// biome-ignore-all lint/correctness: the blank leaves names unused

/** Returns the key's value, or undefined if it has none, with as few reads as possible. `tables` is newest first. */
export function lookUp(key, memtable, tables) {
  // Your code here.
}
