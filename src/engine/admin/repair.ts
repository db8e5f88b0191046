// Repairs a damaged store so that it opens again with everything that is still readable, like LevelDB's RepairDB.
//
// Damaged files are copied aside before the new manifest is installed, and are removed only afterwards. A repair that
// crashes has therefore lost nothing, and can be run again.

import { type Cursor, sum } from '../../bytes/entry.ts'
import { checkStamp, STAMP_BYTES } from '../../bytes/frame.ts'
import type { RangeTombstone } from '../../bytes/range.ts'
import { ignore } from '../../errors.ts'
import type { Directory } from '../../host/directory.ts'
import type { File } from '../../host/file.ts'
import {
  dataFiles,
  idAbove,
  idsAmong,
  logName,
  MANIFEST,
  RANGE_TOMBSTONE_BACKUP,
  tableName,
} from '../../host/file-names.ts'
import { type Manifest, namedFiles, newManifest, readManifest, writeManifest } from '../../manifest/manifest.ts'
import { Memtable } from '../../memtable/memtable.ts'
import type { TableInfo } from '../../table/format.ts'
import { type Gap, SalvageCursor } from '../../table/salvage.ts'
import { openTables, Table } from '../../table/table.ts'
import { TableCache } from '../../table/table-cache.ts'
import { isPreallocated, readRecords } from '../../wal/log-reader.ts'
import { forEachOperation } from '../../wal/write-batch.ts'
import { plainJob, type TableJob } from '../compaction/job.ts'
import { runJob, writeTables } from '../compaction/run-job.ts'
import { obsoleteFiles, removeObsoleteFiles, requireStore } from '../recovery/recovery.ts'
import { addRecord } from '../recovery/replay.ts'
import { RangeTombstoneSet } from '../tree/range-tombstone-set.ts'
import { DEFAULT_SETTINGS, filterFromText } from '../tree/settings.ts'
import { copyFile } from './checkpoint.ts'
import { checkLogs, checkTable, collectingDamage, type Problem, unlessDamaged } from './verify.ts'

export interface RepairReport {
  /** What could not be saved, by file. */
  lost: Problem[]
  /** The paths of unchanged copies of the damaged files. */
  setAside: string[]
}

export const SET_ASIDE = /\.damaged(-\d+)?$/
const OLDER_VALUES = 'Older values of those keys may reappear, even if the keys had been deleted.'
const MANIFEST_LOST =
  'The list of files was lost, and has been rebuilt from the files that are present. A missing file cannot be ' +
  'detected. If a crash left obsolete tables behind, keys that were deleted later may reappear.'
const MAX_OPEN_FILES = 8

export async function repair(directory: Directory): Promise<RepairReport> {
  requireStore(directory)
  const tableCache = new TableCache(directory, MAX_OPEN_FILES)
  return directory.whileLocked(async () => new Repair(tableCache).run().finally(() => tableCache.closeAll()))
}

class Repair {
  readonly #directory: Directory
  readonly #tableCache: TableCache
  readonly #names: string[]
  readonly #lost: Problem[] = []
  readonly #damaged: string[] = []
  /** May contain duplicates, because the manifest, its backup and a log can each hold the same range tombstone. */
  readonly #rangeTombstones: RangeTombstone[] = []
  #nextFileId = 1
  #sequence = 0
  #filterOptions = ''

  constructor(tableCache: TableCache) {
    this.#directory = tableCache.directory
    this.#tableCache = tableCache
    this.#names = tableCache.directory.list()
  }

  async run(): Promise<RepairReport> {
    const directory = this.#directory
    const manifest = await unlessDamaged(() => readManifest(directory))
    // This throws, before anything is changed, if any file is from a newer release.
    for (const name of dataFiles(this.#names)) await directory.readFile(name, hasIntactStamp)
    this.#nextFileId = Math.max(manifest?.nextFileId ?? 1, idAbove(this.#names))
    this.#sequence = manifest?.flushedSequence ?? 0
    const missing = manifest === null ? [] : namedFiles(manifest).filter((name) => !this.#names.includes(name))
    for (const name of missing) this.#reportLoss(name, `The file is missing, so its entries are lost. ${OLDER_VALUES}`)
    // A manifest that names missing files and also omits present ones may be out of date. Trusting it would remove
    // those present files as obsolete.
    const trusted = manifest !== null && (missing.length === 0 || obsoleteFiles(this.#names, manifest).length === 0)
    const backup = trusted ? null : await unlessDamaged(() => readManifest(directory, RANGE_TOMBSTONE_BACKUP))
    this.#filterOptions = (manifest ?? backup)?.filterOptions ?? ''
    this.#keepRangeTombstones([...(backup?.rangeTombstones ?? []), ...(manifest?.rangeTombstones ?? [])])
    const levels = trusted ? await this.#repairFromManifest(manifest) : await this.#rebuildWithoutManifest()
    if (levels === null) return { lost: [], setAside: [] }

    const setAside = await this.#setAside()
    const repaired = {
      ...newManifest(),
      nextFileId: this.#nextFileId,
      flushedSequence: this.#sequence,
      levels,
      rangeTombstones: RangeTombstoneSet.EMPTY.with(
        this.#rangeTombstones.sort((a, b) => a.sequence - b.sequence),
      ).oldestFirst(),
      filterOptions: this.#filterOptions,
    }
    await writeManifest(directory, repaired)
    this.#tableCache.closeAll()
    await removeObsoleteFiles(directory, repaired)
    return { lost: this.#lost, setAside }
  }

  /**
   * Keeps the tree's shape, and replaces each damaged file with its readable entries. Returns null if none is damaged.
   */
  async #repairFromManifest(manifest: Manifest): Promise<TableInfo[][] | null> {
    const levels = manifest.levels.map((): TableInfo[] => [])
    for (const [level, infos] of manifest.levels.entries()) {
      for (const info of infos) levels[level].push(...(await this.#repairTable(info)))
    }
    const problems: Problem[] = []
    await collectingDamage(problems, () => checkLogs(this.#directory, manifest))
    if (problems.length + this.#lost.length + this.#damaged.length === 0) return null
    return levels.with(0, [...(await this.#salvageLogs(manifest.logs, problems)), ...levels[0]])
  }

  /** Without a manifest nothing says which table is newer, so all are merged, and the sequence numbers decide. */
  async #rebuildWithoutManifest(): Promise<TableInfo[][]> {
    if (this.#names.includes(MANIFEST)) this.#damaged.push(MANIFEST)
    this.#reportLoss(MANIFEST, MANIFEST_LOST)
    const logs = idsAmong(this.#names, logName).map((id) => ({ id, syncedBytes: 0 }))
    const tables = await this.#salvageLogs(logs, [])
    for (const id of idsAmong(this.#names, tableName)) {
      tables.push(
        ...(await this.#repairTable({ id, bytes: this.#tableCache.file(id).size(), tailBytes: 0, cleanThrough: 0 })),
      )
    }
    const job = this.#job(Math.ceil(sum(tables, (table) => table.bytes) / DEFAULT_SETTINGS.maxFileSize) + 1)
    const merged = await runJob(this.#directory, job, {
      memtables: [],
      runs: tables.map((table) => [table]),
      newerRuns: [],
    })
    return [[], await this.#noteSequences(merged)]
  }

  async #repairTable(info: TableInfo): Promise<TableInfo[]> {
    const name = tableName(info.id)
    if (!this.#names.includes(name)) return []
    if ((await unlessDamaged(() => checkTable(this.#tableCache, info))) !== null) return [info]

    this.#damaged.push(name)
    const entries = (await unlessDamaged(() => Table.open(this.#tableCache, info, false)))?.index.entries
    return this.#directory.readFile(name, async (file) => {
      const cursor = new SalvageCursor(file, info.id)
      const saved = await this.#write([cursor])
      if (entries === undefined ? cursor.gaps.length > 0 : cursor.entries < entries) {
        const count = entries === undefined ? 'Any entries' : `${entries - cursor.entries} of ${entries} entries`
        this.#reportLoss(name, `${count} ${cursor.gaps.map(describeGap).join(', and ')} are lost. ${OLDER_VALUES}`)
      }
      return saved
    })
  }

  /** Writes every intact record to a table, including those after a gap. */
  async #salvageLogs(logs: Manifest['logs'], problems: Problem[]): Promise<TableInfo[]> {
    const memtables: Memtable[] = []
    for (const log of logs) {
      const name = logName(log.id)
      if (!this.#names.includes(name)) continue
      const memtable = new Memtable()
      const unreadable = await this.#directory.readFile(name, (file) => salvageLog(file, log, memtable))
      const isStampIntact = await this.#directory.readFile(name, hasIntactStamp)
      const failedCheck = problems.some(({ file }) => file === this.#directory.pathOf(name))
      if (unreadable > 0 || !isStampIntact || failedCheck) this.#damaged.push(name)
      if (unreadable > 0 || (failedCheck && isStampIntact)) {
        const extent = unreadable > 0 ? `${unreadable} bytes of the log` : 'a part of the log'
        this.#reportLoss(name, `The writes in ${extent} are lost, and ${memtable.entries} were saved. ${OLDER_VALUES}`)
      }
      memtables.push(memtable)
      this.#keepRangeTombstones(memtable.rangeTombstones)
    }
    return this.#write(memtables.map((memtable) => memtable.cursor()))
  }

  #job(tableCount: number): TableJob {
    const ids = Array.from({ length: tableCount }, () => this.#nextFileId++)
    const recorded = filterFromText(this.#filterOptions)
    return plainJob(ids, DEFAULT_SETTINGS, recorded === undefined ? DEFAULT_SETTINGS.filter : recorded)
  }

  async #write(cursors: Cursor[]): Promise<TableInfo[]> {
    return this.#noteSequences(await writeTables(this.#directory, cursors, this.#job(1)))
  }

  /** Later writes must be numbered above everything that was saved. */
  async #noteSequences(tables: TableInfo[]): Promise<TableInfo[]> {
    for (const { index } of await openTables(this.#tableCache, tables, false)) {
      this.#sequence = Math.max(this.#sequence, index.lastSequence)
    }
    return tables
  }

  #keepRangeTombstones(rangeTombstones: readonly RangeTombstone[]): void {
    for (const tombstone of rangeTombstones) {
      this.#rangeTombstones.push(tombstone)
      this.#sequence = Math.max(this.#sequence, tombstone.sequence)
    }
  }

  async #setAside(): Promise<string[]> {
    const paths: string[] = []
    for (const name of this.#damaged) {
      let aside = `${name}.damaged`
      for (let n = 2; this.#names.includes(aside); n++) aside = `${name}.damaged-${n}`
      await this.#directory.readFile(name, (file) => copyFile(() => file, this.#directory, aside))
      paths.push(this.#directory.pathOf(aside))
    }
    return paths
  }

  #reportLoss(name: string, message: string): void {
    this.#lost.push({ file: this.#directory.pathOf(name), message })
  }
}

/** The stamp is a file's magic number and format version. Throws if the version is newer than this release can read. */
async function hasIntactStamp(file: File): Promise<boolean> {
  const isTable = file.path.endsWith('.sst')
  const check = () => checkStamp(file, isTable ? file.size() - STAMP_BYTES : 0, isTable ? 'BTab' : 'BLog')
  return (await unlessDamaged(check)) !== null
}

/** Returns how many of the log's bytes are unreadable. */
async function salvageLog(file: File, log: Manifest['logs'][number], memtable: Memtable): Promise<number> {
  const size = file.size()
  let unreadable = Math.max(size, log.syncedBytes) - STAMP_BYTES
  let end = STAMP_BYTES
  for (const record of readRecords(file, log.id, size)) {
    end = record.end
    const { operations } = record
    const start = operations.at
    // A batch is saved whole or not at all.
    if ((await unlessDamaged(() => forEachOperation(operations, ignore))) === null) continue
    operations.at = start
    addRecord(memtable, record)
    unreadable -= record.end - record.position
  }
  return end >= log.syncedBytes && isPreallocated(file, end, size) ? unreadable - (size - end) : unreadable
}

function describeGap({ after, before }: Gap): string {
  const quote = (key: Buffer): string => JSON.stringify(key.toString('utf8', 0, 100))
  const start = after === null ? 'from its start' : `after key ${quote(after)}`
  const end = before === null ? 'to its end' : `and before key ${quote(before)}`
  return `${start} ${end}`
}
