// Checks a LevelDB store's logs and tables, and makes a sorted run of what is intact in each. Nothing that fails its
// checksum gets into a run, so no run holds a value that was never written.

import { type Damage, lostWrites } from './damage.ts'
import type { Files } from './files.ts'
import { describeDamageIn, readBatch, readLog } from './log.ts'
import type { LiveTable } from './manifest.ts'
import type { Run } from './merge.ts'
import { readTable, type Table } from './table.ts'
import { compareVersions, type Version } from './version.ts'

export interface Checked extends Omit<Run, 'isLive'> {
  damage: Damage | null
}

interface CheckedLog extends Checked {
  /** Whether it ends in an unfinished write. */
  isTorn: boolean
  /** The sequence numbers of its first and last intact writes, if it has any. */
  sequences: [first: number, last: number] | null
}

const NOTHING = Buffer.alloc(0)

export function runOf(path: string, versions: Version[]): Omit<Run, 'isLive'> {
  return { path, smallest: NOTHING, open: () => versions.sort(compareVersions).values() }
}

export function checkLog(files: Files, number: number): CheckedLog {
  const name = files.name('log', number)
  const { bytes, problem } = files.read(name)
  const log = readLog(bytes)
  const batches = log.records.map(readBatch)
  const versions = batches.flatMap((batch) => batch ?? [])
  const message = problem ?? describeDamageIn(log) ?? (batches.includes(null) ? 'it is not a write-ahead log' : null)
  const cause = files.log.has(number)
    ? ''
    : ', perhaps because a .gitignore or a clean-up treated *.log files as text logs'
  return {
    ...runOf(files.path(name), versions),
    damage: message === null ? null : { file: files.path(name), message: message + cause, loss: lostWrites() },
    isTorn: log.tornAt !== null,
    sequences: versions.length === 0 ? null : [versions[0].sequence, versions[versions.length - 1].sequence],
  }
}

/** `listed` is what the manifest says of the table, if anything. */
export function checkTable(files: Files, number: number, listed?: LiveTable): Checked {
  const name = files.name('table', number)
  const path = files.path(name)
  const read = () => {
    const { bytes, problem } = files.read(name)
    // LevelDB looks for the footer at the size that its manifest gives.
    const table = readTable(bytes.subarray(0, listed?.sizeBytes), path)
    if (bytes.length === 0) return { ...table, problem: problem ?? 'it is empty' }
    // Another table under this name has intact blocks, but not the ones that were lost.
    const isShort = bytes.length < (listed?.sizeBytes ?? 0)
    return isShort ? { ...table, problem: 'it is cut short', isWhole: table.isWhole && table.problem !== null } : table
  }
  return lazyRun(path, read, listed)
}

/** Keeps none of the table's bytes. They are read and checked again when the run is opened. */
function lazyRun(path: string, read: () => Table, listed?: LiveTable): Checked {
  const { problem, isWhole, versions } = read()
  return {
    path,
    smallest: Buffer.from(versions.next().value?.key ?? NOTHING),
    damage: problem === null ? null : { file: path, message: problem, loss: isWhole ? null : lostWrites(listed) },
    open() {
      const again = read()
      if (again.problem !== problem) throw new Error(`${path} changed while it was being read. Check the disk.`)
      return again.versions
    },
  }
}
