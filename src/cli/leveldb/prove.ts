// Copies a LevelDB store's live files, and checks every checksum in them on the way.
//
// classic-level can't be asked to: it skips a damaged log record without a word, and returns a damaged block's bytes as
// they are. So the copy gets only what is sound, and reading it can give no value that was never written.

import { readdirSync } from 'node:fs'
import { readFile, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { formatNumber } from '../format.ts'
import { note } from '../terminal.ts'
import { readLog, writeLog } from './log.ts'
import { type LiveFiles, liveFiles } from './manifest.ts'
import { checkTable, rebuildTable } from './table.ts'

export interface Damage {
  file: string
  message: string
}

const LOG = /^\d+\.log$/
const TABLE = /^\d+\.(ldb|sst)$/
/** Enough for an index and a footer. */
const LEAST_TABLE_BYTES = 64

const fileName = (number: number, extension: string): string => `${String(number).padStart(6, '0')}.${extension}`
const brokenAt = (offset: number): string => `the record at byte ${formatNumber(offset)} is damaged`

export class ProvenCopy {
  readonly damage: Damage[] = []
  /** If not, the copy has every log and table, and LevelDB's repair has to make it a manifest. */
  hasManifest = false
  readonly #source: string
  readonly #copy: string
  readonly #names: Set<string>

  constructor(source: string, copy: string) {
    this.#source = source
    this.#copy = copy
    this.#names = new Set(readdirSync(source))
  }

  async make(onFile: (name: string) => void): Promise<void> {
    const live = await this.#copyManifest()
    this.hasManifest = live !== null
    const logs = this.#numbers(LOG).filter((log) => live === null || log >= live.log || log === live.previousLog)
    // LevelDB itself would not miss it. After its repair, the manifest names log 0, which never exists.
    if (live?.log && !logs.includes(live.log)) this.#found(fileName(live.log, 'log'), 'it is missing')
    for (const log of logs) {
      onFile(fileName(log, 'log'))
      await this.#copyLog(fileName(log, 'log'), log === logs.at(-1))
    }
    for (const table of live?.tables.keys() ?? this.#numbers(TABLE)) {
      const name = fileName(table, this.#names.has(fileName(table, 'sst')) ? 'sst' : 'ldb')
      onFile(name)
      await this.#copyTable(name, live?.tables.get(table))
    }
  }

  async #copyManifest(): Promise<LiveFiles | null> {
    const current = await this.#read('CURRENT')
    if (current === null) return null
    const name = /^(MANIFEST-\d+)\n$/.exec(current.toString())?.[1]
    if (name === undefined) return this.#found('CURRENT', 'it does not name a manifest')
    if (!this.#names.has(name)) return this.#found('CURRENT', `it names ${name}, which is missing`)
    const bytes = await readFile(join(this.#source, name))
    const { records, damagedAt, tornAt } = readLog(bytes)
    if (damagedAt !== null) return this.#found(name, brokenAt(damagedAt))
    const live = liveFiles(records, join(this.#source, name))
    if (live === null || tornAt !== null) return this.#found(name, 'it is cut short')
    // Edits that are lost whole leave no torn end. But the files that they retired are gone, and unknown ones are there.
    const tables = new Set(this.#numbers(TABLE))
    const isGone =
      (live.log > 0 && !this.#names.has(fileName(live.log, 'log'))) ||
      [...live.tables.keys()].some((table) => !tables.has(table))
    if (isGone && [...tables].some((table) => !live.tables.has(table))) {
      return this.#found(name, 'it does not match the files that are there')
    }
    await writeFile(join(this.#copy, 'CURRENT'), current)
    await writeFile(join(this.#copy, name), bytes)
    return live
  }

  async #copyLog(name: string, isLast: boolean): Promise<void> {
    const path = join(this.#source, name)
    const bytes = await readFile(path)
    const { records, damagedAt, tornAt } = readLog(bytes)
    if (damagedAt !== null) this.#found(name, brokenAt(damagedAt))
    else if (tornAt !== null && !isLast) this.#found(name, 'it is cut short')
    else if (tornAt !== null)
      note(`note: ${path} ends in an unfinished write, as after a crash. That write is left out.`)
    await writeFile(join(this.#copy, name), damagedAt === null ? bytes : writeLog(records))
  }

  async #copyTable(name: string, expectedBytes: number | undefined): Promise<void> {
    const found = await this.#read(name)
    const bytes = (found ?? Buffer.alloc(0)).subarray(0, expectedBytes)
    const size = expectedBytes ?? bytes.length
    const { blocks, problem } = checkTable(bytes, join(this.#source, name))
    if (found !== null && problem !== null) this.#found(name, bytes.length < size ? 'it is cut short' : problem)
    // With no manifest to fix its size, there is room for a new index after all of the blocks.
    const rebuilt = () => rebuildTable(bytes, blocks, expectedBytes ?? 2 * size + LEAST_TABLE_BYTES)
    await writeFile(join(this.#copy, name), problem === null ? bytes : rebuilt())
  }

  #numbers(pattern: RegExp): number[] {
    const names = [...this.#names].filter((name) => pattern.test(name))
    return names.map((name) => Number.parseInt(name, 10)).sort((a, b) => a - b)
  }

  async #read(name: string): Promise<Buffer | null> {
    return this.#names.has(name) ? readFile(join(this.#source, name)) : this.#found(name, 'it is missing')
  }

  #found(name: string, message: string): null {
    this.damage.push({ file: join(this.#source, name), message })
    return null
  }
}
