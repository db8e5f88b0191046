// Decides which of a LevelDB store's files are live. A file that a compaction has replaced can linger, or come back
// with a backup or a checkout. If it were taken for live, the keys that were deleted since would return.
//
// So whatever the store still says about a file is believed, even where other parts are damaged:
//
//   the manifest is complete   the files that it lists are live, whether or not they are there
//   some edits are lost        every file is live, unless an intact edit or the info log says that it is obsolete

import { type Damage, LOST_EDITS } from './damage.ts'
import type { Files } from './files.ts'
import { readInfoLog } from './info-log.ts'
import { Manifest } from './manifest.ts'

export interface LiveFiles {
  manifest: Manifest
  isComplete: boolean
  /** By their numbers, with those that are missing. The logs are in order. */
  logs: number[]
  tables: number[]
  damage: Damage[]
}

const MISMATCH = 'it does not match the files that are there, so its last edits are lost'

/** The number of the manifest that CURRENT names, also where LevelDB would refuse the file. */
function readCurrent(files: Files): { number: number | null; problem: string | null } {
  const { bytes, problem } = files.read('CURRENT')
  const text = bytes.subarray(0, 100).toString()
  const [, name, digits] = /^\s*(MANIFEST-(\d+))\s*$/.exec(text) ?? []
  if (name === undefined) {
    return { number: null, problem: problem ?? (text === '' ? 'it is empty' : 'it does not name a manifest') }
  }
  const number = Number(digits)
  if (files.manifest.get(number) !== name) return { number, problem: `it names ${name}, which is missing` }
  if (text === `${name}\n`) return { number, problem: null }
  const fault = text.endsWith('\r\n')
    ? 'its line ends in CRLF, as after a git checkout that converts line endings'
    : 'it has been edited'
  return { number, problem: `${fault}, and LevelDB accepts only the manifest's name and one LF` }
}

/** The tables that no edit mentions. A crash in a flush or a compaction leaves such tables, and so do lost edits. */
export function unlistedTables(files: Files, manifest: Manifest): number[] {
  return [...files.table.keys()].filter((table) => !manifest.tables.has(table) && !manifest.isObsoleteTable(table))
}

/**
 * Edits that are lost entirely leave no trace in the manifest. But files that it lists are gone, and newer ones exist.
 */
function isBehindFiles(files: Files, manifest: Manifest): boolean {
  const { log, tables } = manifest
  // After LevelDB's repair, the manifest names log 0, which never exists.
  if (log && !files.log.has(log) && [...files.log.keys()].some((other) => other > log)) return true
  return [...tables.keys()].some((table) => !files.table.has(table)) && unlistedTables(files, manifest).length > 0
}

function liveIn(files: Files, manifest: Manifest): Pick<LiveFiles, 'logs' | 'tables'> {
  const logs = new Set([...(manifest.log ? [manifest.log] : []), ...files.log.keys()])
  return {
    logs: [...logs].filter((log) => manifest.isLiveLog(log)).sort((a, b) => a - b),
    tables: [...manifest.tables.keys()],
  }
}

/** `isSuspect` may know of another reason to think that edits are lost. */
export function findLiveFiles(files: Files, isSuspect: (live: LiveFiles) => boolean): LiveFiles {
  const current = readCurrent(files)
  const all = [...files.manifest]
  const damage: Damage[] = []
  const [number, name] = all.find(([number]) => number === current.number) ?? all.at(-1) ?? []
  // If CURRENT names a later manifest than any that is left, this one is from an earlier opening of the store.
  const isLatest = number !== undefined && name !== undefined && number >= (current.number ?? 0)
  if (current.problem !== null) {
    const message =
      current.problem + (name === undefined && current.number === null ? ', and there is no MANIFEST' : '')
    damage.push({ file: files.path('CURRENT'), message, loss: isLatest ? null : LOST_EDITS })
  }
  if (isLatest) {
    const manifest = new Manifest(files, [[number, name]])
    const live = { manifest, isComplete: true, ...liveIn(files, manifest), damage }
    if (manifest.problem === null && !isBehindFiles(files, manifest) && !isSuspect(live)) return live
    const message = manifest.problem ?? (manifest.isTorn ? 'it is cut short' : MISMATCH)
    damage.push({ file: files.path(name), message, loss: LOST_EDITS })
  }

  const manifest = new Manifest(files, all)
  const { logs, tables } = liveIn(files, manifest)
  const { lastDeletedLog, deletedTables, keptTables } = readInfoLog(files)
  const unlisted = [...files.table.keys(), ...keptTables].filter((table) => !manifest.isObsoleteTable(table))
  return {
    manifest,
    isComplete: false,
    logs: logs.filter((log) => log > lastDeletedLog),
    tables: [...new Set([...tables, ...unlisted])].filter((table) => !deletedTables.has(table)),
    damage,
  }
}
