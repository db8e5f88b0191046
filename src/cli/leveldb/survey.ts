// Surveys a LevelDB store: what is damaged, and which runs hold what is left. Reading a store takes these steps:
//
//   live-files.ts   which files are live, from CURRENT, the manifest and the info log
//   runs.ts         what is intact in each log and table
//   here            what is missing between them
//   merge.ts        the newest write to each key
//
// We can't use classic-level for this. It silently skips a damaged log record, and returns a damaged block's bytes as
// they are. Its repair mistakes obsolete tables for live ones.

import { type Damage, lostWrites } from './damage.ts'
import { Files } from './files.ts'
import { readInfoLog } from './info-log.ts'
import { findLiveFiles, type LiveFiles, unlistedTables } from './live-files.ts'
import type { Run } from './merge.ts'
import { type Checked, checkLog, checkTable, runOf } from './runs.ts'

export interface Survey {
  runs: Run[]
  damage: Damage[]
  /** The path of the last log, if it ends in an unfinished write, as after a crash. */
  tornLog: string | null
}

/**
 * Checks the live logs against each other. Sequence numbers run on from the manifest through the logs without a gap,
 * so a gap shows writes that are lost without any other trace. `reached` is the last number before any gap.
 */
function checkLogs(files: Files, { logs: numbers, manifest, isComplete }: LiveFiles) {
  const logs = numbers.map((number) => checkLog(files, number))
  let reached = manifest.lastSequence
  let isUnbroken = isComplete
  for (const log of logs) {
    const reportDamage = (message: string) => {
      log.damage ??= { file: log.path, message, loss: lostWrites() }
    }
    if (log.isTorn && log !== logs.at(-1)) reportDamage('it is cut short')
    const [first, last] = log.sequences ?? [reached, reached]
    if (isUnbroken && first > reached + 1) reportDamage('the writes just before its first one are in no log')
    isUnbroken &&= log.damage === null
    if (isUnbroken) reached = Math.max(reached, last)
  }
  return { logs, reached }
}

function hasWriteAfter(sequence: number, run: Checked): boolean {
  const versions = run.open()
  for (let next = versions.next(); !next.done; next = versions.next()) if (next.value.sequence > sequence) return true
  return false
}

/**
 * LevelDB opens any store whose listed files are all there. A salvage looks further, for signs that the store once
 * went on from that state: a table of later writes, or an info log which has replaced some of the files with others.
 */
function hasMovedOn(files: Files, live: LiveFiles): boolean {
  const { lastDeletedLog, deletedTables, keptTables } = readInfoLog(files)
  const isReplaced =
    live.logs.some((log) => log <= lastDeletedLog) || live.tables.some((table) => deletedTables.has(table))
  if (isReplaced && [...keptTables].every((table) => files.table.has(table))) return true
  const unlisted = unlistedTables(files, live.manifest)
  if (unlisted.length === 0) return false
  const { reached } = checkLogs(files, live)
  return unlisted.some((table) => hasWriteAfter(reached, checkTable(files, table)))
}

/** `onFile` is awaited before each table is checked. */
export async function survey(
  directory: string,
  salvage: boolean,
  onFile: (name: string) => Promise<void>,
): Promise<Survey> {
  const files = new Files(directory)
  const live = findLiveFiles(files, (candidate) => salvage && hasMovedOn(files, candidate))
  const checkTables = async (numbers: number[]) => {
    const tables: Checked[] = []
    for (const number of numbers) {
      await onFile(files.name('table', number))
      tables.push(checkTable(files, number, live.manifest.tables.get(number)))
    }
    return tables
  }

  const { logs } = checkLogs(files, live)
  const checked = [...logs, ...(await checkTables(live.tables))]
  const damage = [...live.damage, ...checked.flatMap((file) => file.damage ?? [])]
  const runs: Run[] = checked.map((file) => ({ ...file, isLive: true }))
  // A tombstone that was lost with a live file may survive in an obsolete one, or in the manifest.
  if (salvage && damage.some(({ loss }) => loss !== null)) {
    const isLive = new Set([...live.logs, ...live.tables])
    const obsolete = (kind: 'log' | 'table') => [...files[kind].keys()].filter((number) => !isLive.has(number))
    const others = [
      ...obsolete('log').map((number) => checkLog(files, number)),
      ...(await checkTables(obsolete('table'))),
      runOf(directory, live.manifest.tombstones),
    ]
    for (const file of others) runs.push({ ...file, isLive: false })
  }
  const last = logs.at(-1)
  return { runs, damage, tornLog: last?.isTorn ? last.path : null }
}
