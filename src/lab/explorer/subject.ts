// The store being explored: a user's directory opened read-only, or a scratch store on a file system in memory.
// Options are given when a store opens, so changing a setting means opening it again.

import { basename } from 'node:path'
import { BloomLevel, type Warning } from '../../index.ts'
import { MemoryFileSystem } from '../../inspect/memory-file-system.ts'
import { treeShape } from '../../inspect/open-store.ts'
import { logShape, recordJobs } from '../../inspect/write-path.ts'
import { History, KEPT_ENTRIES } from './history.ts'
import type { Database } from './key-text.ts'
import { Ledger } from './ledger.ts'
import type { Settings } from './protocol.ts'
import { Loader, SCRATCH_LOCATION, scratchOptions } from './scratch.ts'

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
  history = new History()
  /** For each code, the warning with the highest load, and how many there were. */
  warnings = new Map<string, { message: string; load: number; count: number }>()
  /** Null for a user's store, which is on disk. */
  #files: MemoryFileSystem | null = null
  #stopRecording = (): void => {}
  #queue: Promise<unknown> = Promise.resolve()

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
    const subject = new Subject(SCRATCH_LOCATION, false)
    await subject.#seed()
    return subject
  }

  /** Runs one piece of work at a time, since an action may close the store and open it again. */
  inTurn<T>(work: () => T | Promise<T>): Promise<T> {
    const result = this.#queue.then(work)
    this.#queue = result.catch(() => {})
    return result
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

  /**
   * Goes on with the files as a kill would leave them, so the old handle's memtable is lost, and nothing that it does
   * while it closes reaches them. The new handle has only the log to recover those writes from.
   */
  async crash(): Promise<void> {
    const [tree, log] = [treeShape(this.db), logShape(this.db)]
    this.ledger.carryOver(this.db)
    this.#useFiles((this.#files as MemoryFileSystem).afterKill())
    await this.db.close()
    this.history.add({ cause: 'crash', tree: { ...tree, memtables: [] }, log })

    // A writer flushes what it has replayed before it opens. A reader stops after the replay, which lets us show it.
    await this.#open(this.settings, true)
    const replayed = { ...treeShape(this.db), writeBufferSize: tree.writeBufferSize }
    this.history.add({ cause: 'replay', tree: replayed, log: logShape(this.db) })
    await this.db.close()
    await this.#open(this.settings)
  }

  /** Puts the scratch store back as it began. */
  async reset(): Promise<void> {
    await this.db.close()
    this.loader = new Loader()
    this.ledger = new Ledger()
    this.history = new History()
    await this.#seed()
  }

  close(): Promise<void> {
    return this.inTurn(() => this.db.close())
  }

  async #seed(): Promise<void> {
    this.#useFiles(new MemoryFileSystem())
    await this.#open(FIRST_SETTINGS)
    await this.loader.seed(this.db)
  }

  #useFiles(files: MemoryFileSystem): void {
    this.#stopRecording()
    this.#stopRecording = recordJobs(files, KEPT_ENTRIES, (job) => this.history.addJob(job))
    this.#files = files
  }

  async #open(settings: Settings, readOnly = this.readOnly): Promise<void> {
    const options = readOnly ? { readOnly, filter: settings.filters && {} } : scratchOptions(settings)
    // With no cache, each block that a lookup needs shows as a read.
    const db: Database = new BloomLevel(this.location, {
      ...options,
      ...this.#files?.storeOptions,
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
    this.db = db
    this.settings = settings
    this.warnings = warnings
  }
}
