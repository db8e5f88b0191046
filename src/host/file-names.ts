// The names of a store's files. They are unusual on purpose: the store deletes only files whose names match, and so
// never deletes a user's own file.

export const MANIFEST = 'bloom-level.manifest'
export const NEW_MANIFEST = `${MANIFEST}.new`
export const RANGE_TOMBSTONE_BACKUP = 'bloom-level.clears'
export const SHARING_STATE = 'bloom-level.sharing'
export const leaderSocketName = (endpoint: string): string => `lead-${endpoint}.sock`
export const isLeaderSocket = (name: string): boolean => /^lead-[0-9a-f]{16}\.sock$/.test(name)
export const tableName = (id: number): string => `table-${String(id).padStart(6, '0')}.sst`
export const logName = (id: number): string => `log-${String(id).padStart(6, '0')}.wal`

/** The ids, in rising order, of those `names` that `nameOf` produces. */
export function idsAmong(names: string[], nameOf: (id: number) => string): number[] {
  const ids = names.map((name) => Number(/\d+/.exec(name)))
  return ids.filter((id, i) => nameOf(id) === names[i]).sort((a, b) => a - b)
}

/** The tables and logs among `names`. */
export function dataFiles(names: string[]): string[] {
  return [...idsAmong(names, tableName).map(tableName), ...idsAmong(names, logName).map(logName)]
}

/** The first id above those of all the tables and logs among `names`. */
export function idAbove(names: string[]): number {
  return Math.max(idsAmong(names, tableName).at(-1) ?? 0, idsAmong(names, logName).at(-1) ?? 0) + 1
}
