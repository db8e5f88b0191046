// A solution to exercise 2. The store's own is src/engine/read/lookup.ts.

export function lookUp(key, memtable, tables) {
  // A tombstone ends the search as a value does. Only then does its null become "no value".
  return newestEntry(key, memtable, tables)?.value ?? undefined
}

function newestEntry(key, memtable, tables) {
  const inMemory = memtable.get(key)
  if (inMemory !== undefined) return inMemory
  for (const table of tables) {
    if (key < table.smallest || key > table.largest) continue
    if (!table.filter.has(key)) continue
    const entry = table.read(key)
    if (entry !== undefined) return entry
  }
  return undefined
}
