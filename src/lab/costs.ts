// Two costs of a tree, which the labs and the explorer's page must work out alike.

type WrittenBytes = Record<'userBytes' | 'logBytes' | 'flushBytes' | 'compactionBytes', number>

/** Write amplification: the bytes written to disk per byte of user data. */
export const writeAmplification = ({ userBytes, logBytes, flushBytes, compactionBytes }: WrittenBytes): number =>
  (logBytes + flushBytes + compactionBytes) / userBytes

/** The most tables that a lookup may search: each one of level 0, and one of each deeper level. */
export const sortedRuns = (tables: readonly { id: number; level: number }[]): number =>
  new Set(tables.map(({ id, level }) => (level === 0 ? `table ${id}` : level))).size
