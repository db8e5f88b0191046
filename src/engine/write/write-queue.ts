// Writes wait here for the end of the tick, and then share one log write. A read commits them early,
// so that it sees every write that was called before it.
//
// Writers that outrun the background work are slowed by holding back their promises, not their data.
// Only two things hold back the data: a `clear` in progress, and a store that must mend itself before it can write.

import { ignore } from '../../errors.ts'
import { foreground } from '../../host/pacer.ts'
import { Batch } from '../../log/batch.ts'
import type { Scan } from '../read/scan.ts'
import type { Tree } from '../tree/tree.ts'
import type { Maintenance } from './maintenance.ts'

/** A group this large is committed at once, which bounds its buffer. */
const GROUP_BYTES = 1 << 20
const DELETIONS_PER_BATCH = 1000
const RESOLVED = Promise.resolve()

type Fill = (batch: Batch) => void

/** The writes of one tick. They succeed or fail together. */
class Group {
  resolve!: (wait: Promise<void> | undefined) => void
  reject!: (error: unknown) => void
  readonly written = new Promise<void>((resolve, reject) => {
    this.resolve = resolve
    this.reject = reject
  })
  synced: Promise<void> | null = null
}

export class WriteQueue {
  readonly #tree: Tree
  readonly #maintenance: Maintenance
  readonly #batch = new Batch()
  #group: Group | null = null
  #blocked = false
  #draining = false
  /** What was called while the queue was blocked, in order. */
  readonly #backlog: (() => void)[] = []
  #backlogStart = 0

  constructor(tree: Tree, maintenance: Maintenance) {
    this.#tree = tree
    this.#maintenance = maintenance
  }

  /** `fill` is called at once, so the caller is free to reuse its buffers. */
  write(fill: Fill, sync: boolean): Promise<void> {
    const ready = this.#maintenance.readyForWrites()
    if (ready === null && !this.#blocked) return this.#join(fill, sync)
    ready?.catch(ignore)
    const copy = new Batch()
    fill(copy)
    return this.#inTurn(async (leave) => {
      // Writes that were called together share one attempt at mending, and its outcome.
      if (ready !== null) await ready
      for (let wait = this.#maintenance.readyForWrites(); wait !== null; wait = this.#maintenance.readyForWrites()) {
        await wait
      }
      const done = this.#join((batch) => batch.addBatch(copy), sync)
      leave()
      return done
    })
  }

  /** Deletes up to `limit` of the keys that a scan finds, a batch at a time. The scan opens when its turn has come. */
  clear(openScan: () => Scan, limit: number, sync: boolean): Promise<void> {
    return this.#inTurn(async (leave) => {
      this.commit()
      const scan = openScan()
      let left = limit
      const deleteSome = (batch: Batch): void => {
        for (let steps = 0; steps < DELETIONS_PER_BATCH && left > 0 && batch.bytes.length < GROUP_BYTES; steps++) {
          const progress = scan.next()
          if (progress !== 'found') {
            if (progress === 'ended') left = 0
            return
          }
          batch.add(scan.entry.key.window(), null)
          left--
        }
      }
      try {
        for (;;) {
          const ready = this.#maintenance.readyForWrites()
          if (ready !== null) await ready
          const deletions = new Batch()
          deleteSome(deletions)
          const done = this.#join((batch) => batch.addBatch(deletions), sync && left === 0)
          if (left === 0) {
            leave()
            return done
          }
          await done
        }
      } finally {
        scan.close()
      }
    })
  }

  /** Starts `work` when every write called so far is in the log, or has failed, and before any later one is. */
  afterWrites(work: () => Promise<void>): Promise<void> {
    return this.#inTurn(async (leave) => {
      this.commit()
      const done = work()
      leave()
      return done
    })
  }

  readonly commit = (): void => {
    const group = this.#group
    if (group === null) return
    this.#group = null
    const batch = this.#batch
    try {
      if (batch.count > 0) this.#tree.write(batch)
      group.resolve(this.#maintenance.afterWrite() ?? foreground.step(batch.bytes.length) ?? undefined)
    } catch (error) {
      group.reject(error)
    }
    batch.clear()
  }

  #join(fill: Fill, sync: boolean): Promise<void> {
    fill(this.#batch)
    if (this.#group === null) {
      this.#group = new Group()
      RESOLVED.then(this.commit)
    }
    const group = this.#group
    if (sync) group.synced ??= group.written.then(() => this.#tree.log?.sync())
    if (this.#batch.bytes.length >= GROUP_BYTES) this.commit()
    return sync ? (group.synced as Promise<void>) : group.written
  }

  /** Runs `task` after all earlier writes, and blocks later ones until it calls `leave` or fails. */
  #inTurn(task: (leave: () => void) => Promise<void>): Promise<void> {
    const run = (): Promise<void> => {
      let left = false
      const leave = (): void => {
        if (left) return
        left = true
        this.#unblock()
      }
      this.#blocked = true
      return task(leave).finally(leave)
    }
    return this.#blocked ? new Promise((resolve) => this.#backlog.push(() => resolve(run()))) : run()
  }

  #unblock(): void {
    this.#blocked = false
    // A task that leaves without waiting comes back here. The loop below carries on, where a call would pile up.
    if (this.#draining) return
    this.#draining = true
    while (!this.#blocked && this.#backlogStart < this.#backlog.length) this.#backlog[this.#backlogStart++]()
    if (this.#backlogStart * 2 >= this.#backlog.length) {
      this.#backlog.splice(0, this.#backlogStart)
      this.#backlogStart = 0
    }
    this.#draining = false
  }
}
