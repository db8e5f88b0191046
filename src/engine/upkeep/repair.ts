// Makes a damaged store open again, with all that is still readable.
//
// Damaged files are copied aside before the new manifest goes in, and swept away only after it,
// so a repair that crashes has lost nothing and can be run again.

import type { Cursor } from '../../bytes/entry.ts'
import { checkStamp, STAMP_BYTES } from '../../bytes/frame.ts'
import { ignore } from '../../errors.ts'
import { type Directory, idsAmong, logName, MANIFEST, tableName } from '../../host/directory.ts'
import { forEachOperation } from '../../log/batch.ts'
import { readRecords } from '../../log/log.ts'
import { type Manifest, readManifest, writeManifest } from '../../manifest/manifest.ts'
import { Memtable } from '../../memtable/memtable.ts'
import type { TableInfo } from '../../table/format.ts'
import { OpenFiles } from '../../table/open-files.ts'
import { type Gap, SalvageCursor } from '../../table/salvage.ts'
import { Table } from '../../table/table.ts'
import { runJob, type TableJob, writeTables } from '../compaction/table-job.ts'
import { DEFAULT_SETTINGS } from '../tree/settings.ts'
import { sum } from '../tree/view.ts'
import { copyFile } from './checkpoint.ts'
import { namedFiles, requireStore, strayFiles, sweep } from './recovery.ts'
import { checkLogs, checkTable, noting, type Problem } from './verify.ts'

export interface RepairReport {
  lost: Problem[]
  /** The paths where the damaged files now lie, unchanged. */
  setAside: string[]
}

export const SET_ASIDE = /\.damaged(-\d+)?$/
const OLDER_VALUES = 'Older values of those keys, deleted ones too, may show again.'
const MANIFEST_LOST =
  'The list of files was lost, and is rebuilt from the files present. A missing file would go unnoticed. ' +
  'If a crash left old tables behind, keys deleted since may show again.'
const MAX_OPEN_FILES = 64

export async function repair(directory: Directory): Promise<RepairReport> {
  requireStore(directory)
  const lock = await directory.lock()
  const files = new OpenFiles(directory, MAX_OPEN_FILES)
  try {
    return await new Repair(directory, files).run()
  } finally {
    files.closeAll()
    await lock.release()
  }
}

class Repair {
  readonly #directory: Directory
  readonly #files: OpenFiles
  readonly #names: string[]
  readonly #lost: Problem[] = []
  readonly #damaged: string[] = []
  #nextFileId = 1
  #sequence = 0

  constructor(directory: Directory, files: OpenFiles) {
    this.#directory = directory
    this.#files = files
    this.#names = directory.list()
  }

  async run(): Promise<RepairReport> {
    const directory = this.#directory
    const manifest = await noting([], () => readManifest(directory))
    const tableIds = idsAmong(this.#names, tableName)
    const logIds = idsAmong(this.#names, logName)
    await this.#refuseNewerFiles(tableIds, logIds)
    this.#nextFileId = Math.max(manifest?.nextFileId ?? 1, (tableIds.at(-1) ?? 0) + 1, (logIds.at(-1) ?? 0) + 1)
    this.#sequence = manifest?.flushedSequence ?? 0

    const missing = manifest === null ? [] : namedFiles(manifest).filter((name) => !this.#names.includes(name))
    for (const name of missing) this.#lose(name, `The file is missing, and what only it held is lost. ${OLDER_VALUES}`)
    // A manifest that names absent files and passes over present ones may be an old one. Those must not be swept away.
    const trusted = manifest !== null && (missing.length === 0 || strayFiles(this.#names, manifest).length === 0)
    const levels = trusted ? await this.#mend(manifest) : await this.#rebuild(tableIds, logIds)
    if (levels === null) return { lost: [], setAside: [] }

    const setAside = await this.#setAside()
    const mended = { nextFileId: this.#nextFileId, flushedSequence: this.#sequence, logs: [], levels }
    await writeManifest(directory, mended)
    this.#files.closeAll()
    await sweep(directory, mended)
    return { lost: this.#lost, setAside }
  }

  async #refuseNewerFiles(tableIds: number[], logIds: number[]): Promise<void> {
    for (const name of [...tableIds.map(tableName), ...logIds.map(logName)]) {
      const file = this.#directory.open(name, 'read')
      const isTable = name.endsWith('.sst')
      await noting([], () =>
        checkStamp(file, isTable ? file.size() - STAMP_BYTES : 0, isTable ? 'BTab' : 'BLog'),
      ).finally(() => file.close())
    }
  }

  /** Keeps the tree's shape, and replaces each damaged file with what it still holds. Null if all is well. */
  async #mend(manifest: Manifest): Promise<TableInfo[][] | null> {
    const levels = manifest.levels.map((): TableInfo[] => [])
    for (const [level, infos] of manifest.levels.entries()) {
      for (const info of infos) levels[level].push(...(await this.#mendTable(info)))
    }
    const problems: Problem[] = []
    await noting(problems, () => checkLogs(this.#directory, manifest))
    if (problems.length + this.#lost.length + this.#damaged.length === 0) return null
    return levels.with(0, [...(await this.#salvageLogs(manifest.logs, problems)), ...levels[0]])
  }

  /** With no manifest, nothing says which table is newer. The entries' sequence numbers do, once they are merged. */
  async #rebuild(tableIds: number[], logIds: number[]): Promise<TableInfo[][]> {
    if (this.#names.includes(MANIFEST)) this.#damaged.push(MANIFEST)
    this.#lose(MANIFEST, MANIFEST_LOST)
    const logs = logIds.map((id) => ({ id, syncedBytes: 0 }))
    const tables = await this.#salvageLogs(logs, [])
    for (const id of tableIds) tables.push(...(await this.#mendTable({ id, bytes: this.#files.get(id).size() })))
    const job = this.#job(Math.ceil(sum(tables, (table) => table.bytes) / DEFAULT_SETTINGS.maxFileSize) + 1)
    const runs = tables.map((table) => [table])
    return [[], this.#noteSequences(await runJob(this.#directory, { ...job, runs, maxOpenFiles: MAX_OPEN_FILES }))]
  }

  async #mendTable(info: TableInfo): Promise<TableInfo[]> {
    const name = tableName(info.id)
    if (!this.#names.includes(name)) return []
    if ((await noting([], () => checkTable(this.#files, info))) !== null) return [info]

    this.#damaged.push(name)
    const entries = (await noting([], () => new Table(this.#files, info)))?.index.entries
    const file = this.#directory.open(name, 'read')
    const cursor = new SalvageCursor(file, info.id)
    const saved = await this.#write([cursor]).finally(() => file.close())
    if (entries === undefined ? cursor.gaps.length > 0 : cursor.entries < entries) {
      const count = entries === undefined ? 'Any entries' : `${entries - cursor.entries} of ${entries} entries`
      this.#lose(name, `${count} ${cursor.gaps.map(describeGap).join(', and ')} are lost. ${OLDER_VALUES}`)
    }
    return saved
  }

  /** Saves every intact record, also those beyond a gap. */
  async #salvageLogs(logs: Manifest['logs'], problems: Problem[]): Promise<TableInfo[]> {
    const memtables: Memtable[] = []
    for (const log of logs) {
      const name = logName(log.id)
      if (!this.#names.includes(name)) continue
      const memtable = new Memtable()
      const { unreadable, stampIsSound } = await this.#salvageLog(log, memtable)
      const blamed = problems.some(({ file }) => file === this.#directory.pathOf(name))
      if (unreadable > 0 || !stampIsSound || blamed) this.#damaged.push(name)
      if (unreadable > 0 || (blamed && stampIsSound)) {
        const extent = unreadable > 0 ? `${unreadable} bytes of it` : 'a part of it'
        this.#lose(name, `The writes in ${extent} are lost, and ${memtable.entries} were saved. ${OLDER_VALUES}`)
      }
      memtables.push(memtable)
    }
    return this.#write(memtables.map((memtable) => memtable.cursor(false)))
  }

  async #salvageLog(log: Manifest['logs'][number], memtable: Memtable) {
    const file = this.#directory.open(logName(log.id), 'read')
    try {
      const size = file.size()
      let unreadable = Math.max(size, log.syncedBytes) - STAMP_BYTES
      for (const { position, end, firstSequence, operations } of readRecords(file, log.id, size)) {
        const start = operations.at
        // A batch is saved whole or not at all.
        if ((await noting([], () => forEachOperation(operations, ignore))) === null) continue
        operations.at = start
        let sequence = firstSequence
        forEachOperation(operations, (...operation) => memtable.add(sequence++, ...operation))
        unreadable -= end - position
      }
      return { unreadable, stampIsSound: (await noting([], () => checkStamp(file, 0, 'BLog'))) !== null }
    } finally {
      file.close()
    }
  }

  #job(tableCount: number): TableJob {
    const ids = Array.from({ length: tableCount }, () => this.#nextFileId++)
    return { ids, layout: DEFAULT_SETTINGS, filter: DEFAULT_SETTINGS.filter, snapshots: [], isBottom: false }
  }

  async #write(cursors: Cursor[]): Promise<TableInfo[]> {
    return this.#noteSequences(await writeTables(this.#directory, cursors, this.#job(1)))
  }

  /** Later writes must be numbered above everything that was saved. */
  #noteSequences(tables: TableInfo[]): TableInfo[] {
    for (const info of tables)
      this.#sequence = Math.max(this.#sequence, new Table(this.#files, info).index.lastSequence)
    return tables
  }

  async #setAside(): Promise<string[]> {
    const paths: string[] = []
    for (const name of this.#damaged) {
      let aside = `${name}.damaged`
      for (let n = 2; this.#names.includes(aside); n++) aside = `${name}.damaged-${n}`
      const file = this.#directory.open(name, 'read')
      await copyFile(() => file, this.#directory, aside).finally(() => file.close())
      paths.push(this.#directory.pathOf(aside))
    }
    return paths
  }

  #lose(name: string, message: string): void {
    this.#lost.push({ file: this.#directory.pathOf(name), message })
  }
}

function describeGap({ after, before }: Gap): string {
  const quote = (key: Buffer): string => JSON.stringify(key.toString('utf8', 0, 100))
  return `${after === null ? 'from its start' : `after key ${quote(after)}`} ${before === null ? 'to its end' : `and before key ${quote(before)}`}`
}
