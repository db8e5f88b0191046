// The store being explored: a user's directory opened read-only, or a scratch store that lives as long as the explorer.
// Options are given when a store opens, so changing a setting means opening it again.

import { rmSync } from 'node:fs'
import { mkdtemp } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { basename, join } from 'node:path'
import { BloomLevel, type Warning } from '../../index.ts'
import type { Database } from './key-text.ts'
import { Ledger } from './ledger.ts'
import type { Settings } from './protocol.ts'
import { Loader, scratchOptions } from './scratch.ts'

const FIRST_SETTINGS: Settings = {
  filters: true,
  type: 'bloom',
  bitsPerKey: 10,
  allocation: 'per-level',
  capacity: 0,
  autoCompact: true,
}
/** The settings that are built into each table's filter. */
const FILTER_DESIGN = ['type', 'bitsPerKey', 'allocation', 'capacity'] as const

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

  async configure(settings: Settings): Promise<void> {
    const old = this.db
    if (this.readOnly) {
      // A read-only store stays open until the new one has opened, in case that fails.
      await this.#open(settings)
      return old.close()
    }
    const isRedesigned = FILTER_DESIGN.some((name) => settings[name] !== this.settings[name])
    // The compactions that were put off start as the store opens, and `flush()` is the way to wait for them. With
    // anything left to flush the two would race, and the tree would differ from run to run.
    const resumes = settings.autoCompact && !this.settings.autoCompact
    if (resumes) await old.flush()
    this.ledger.carryOver(old)
    await old.close()
    await this.#open(settings)
    if (resumes) await this.db.flush()

    // Switching filters off and on leaves the files alone, unless a table was written meanwhile, and so has none.
    const isLacking = settings.filters && this.db.stats().tables.some(({ filter }) => filter === null)
    if (!isRedesigned && !isLacking) return
    // These were about the old filters.
    this.warnings.clear()
    await this.db.rebuildFilters()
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
      const worst = known && known.load >= load ? known : { message: message.replace(file, basename(file)), load }
      warnings.set(code, { ...worst, count: (known?.count ?? 0) + 1 })
    })
    await db.open()
    if (!this.readOnly) this.ledger.watch(db)
    this.db = db
    this.settings = settings
    this.warnings = warnings
  }
}
