// One write to a LevelDB store. Each has its own sequence number, which tells the newer of two writes to a key,
// whichever files they are found in. Tables and the manifest encode a write's key as an "internal key":
//
//   the user's key | type u8 | sequence number u56

export const [DELETE, PUT] = [0, 1]
const TAG_BYTES = 8

export interface Version {
  key: Buffer
  sequence: number
  /** Null for a tombstone. */
  value: Buffer | null
}

export function versionOf(internalKey: Buffer, value: Buffer): Version {
  const tagAt = internalKey.length - TAG_BYTES
  return {
    key: internalKey.subarray(0, tagAt),
    sequence: internalKey.readUIntLE(tagAt + 1, 6) + internalKey[tagAt + 7] * 2 ** 48,
    value: internalKey[tagAt] === DELETE ? null : value,
  }
}

/** The order of a table: by key, and the newest write first. */
export const compareVersions = (a: Version, b: Version): number => a.key.compare(b.key) || b.sequence - a.sequence
