// The store under the glass: a user's directory opened read-only, or a scratch store that lives as long as the explorer.
// Options are given when a store opens, so changing a setting means opening it again.

import { rmSync } from 'node:fs'
import { mkdtemp } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { basename, join } from 'node:path'
import { BloomLevel, type Warning } from '../../index.ts'
import { Ledger } from './ledger.ts'
import type { Settings } from './protocol.ts'
import { Loader, scratchOptions } from './scratch.ts'

export type Database = BloomLevel<Buffer, Buffer>

const FIRST_SETTINGS: Settings = {
  filters: true,
  type: 'bloom',
  bitsPerKey: 10,
  allocation: 'per-level',
  capacity: 0,
  autoCompact: true,
}

export class Subject {
  readonly location: string
  readonly readOnly: boolean
  db!: Database
  settings = FIRST_SETTINGS
  loader = new Loader()
  ledger = new Ledger()
  /** For each code, the warning with the highest load, and how many there were. */
  warnings = new Map<string, { message: string; load: number; count: number }>()

  private constructor(location: string, readOnly: boolean) {
    this.location = location
    this.readOnly = readOnly
  }

  static async ofDirectory(directory: string): Promise<Subject> {
    const subject = new Subject(directory, true)
    await subject.#open(FIRST_SETTINGS)
    return subject
  }

  static async scratch(): Promise<Subject> {
    const subject = new Subject(await mkdtemp(join(tmpdir(), 'bloom-level-explore-')), false)
    process.on('exit', subject.#removeFiles)
    await subject.#open(FIRST_SETTINGS)
    await subject.loader.seed(subject.db)
    return subject
  }

  async reopen(settings: Settings): Promise<void> {
    const old = this.db
    this.ledger.carryOver(old)
    // A writer must give up its lock first. A reader keeps its old view in case there is no new one to be had.
    if (!this.readOnly) await old.close()
    await this.#open(settings)
    await old.close()
  }

  /** Puts the scratch store back as it began. */
  async reset(): Promise<void> {
    await this.db.close()
    await BloomLevel.destroy(this.location)
    this.loader = new Loader()
    this.ledger = new Ledger()
    await this.#open(FIRST_SETTINGS)
    await this.loader.seed(this.db)
  }

  async close(): Promise<void> {
    await this.db.close()
    if (this.readOnly) return
    this.#removeFiles()
    process.off('exit', this.#removeFiles)
  }

  readonly #removeFiles = (): void => rmSync(this.location, { recursive: true, force: true, maxRetries: 3 })

  async #open(settings: Settings): Promise<void> {
    const options = this.readOnly ? { readOnly: true, filter: settings.filters && {} } : scratchOptions(settings)
    // With no cache, each block that a lookup needs shows as a read.
    const db: Database = new BloomLevel(this.location, {
      ...options,
      cacheSize: 0,
      keyEncoding: 'buffer',
      valueEncoding: 'buffer',
    })
    const warnings: Subject['warnings'] = new Map()
    db.on('warning', ({ code, message, file, load = 0 }: Warning) => {
      const known = warnings.get(code)
      const gravest = known && known.load >= load ? known : { message: message.replace(file, basename(file)), load }
      warnings.set(code, { ...gravest, count: (known?.count ?? 0) + 1 })
    })
    await db.open()
    if (!this.readOnly) this.ledger.watch(db)
    this.db = db
    this.settings = settings
    this.warnings = warnings
  }
}
