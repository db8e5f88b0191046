// A handle's role in a shared store, from opening to closing. It starts as the leader or as a follower. A follower
// whose leader goes stands for election again, and then either follows the winner or is the winner. A leader stays one.

import { Store } from '../engine/store.ts'
import type { Settings } from '../engine/tree/settings.ts'
import type { Warn } from '../engine/tree/warnings.ts'
import { sleep, Timer } from '../host/clock.ts'
import { type Directory, retryWhileInUse } from '../host/directory.ts'
import { MANIFEST } from '../host/file-names.ts'
import { checkMayJoin, checkProtocol, elect, holderDoesNotShare, leaderUnresponsive } from './election.ts'
import { Leader } from './leader.ts'
import { Link } from './link.ts'
import { Outbox, TICK_MS, WARNING_TICKS } from './outbox.ts'
import type { SharingOptions } from './state-file.ts'

/** A holder that has not begun to listen after this many ticks doesn't share. One that does needs a few milliseconds. */
const SILENT_HOLDER_TICKS = 30
/** Followers stand for election one after another. Dozens at once would keep making each other back off from the lock. */
const STAGGER_MS = 10
const STAGGER_SLOTS = 32
/** How often a follower looks for a new manifest, so that one which never reads doesn't keep replaced tables on disk. */
const CATCH_UP_MS = 1000

export class Membership {
  readonly outbox = new Outbox(() => this.#warnOfSilence())
  leader: Leader | null = null
  /** A follower's view of the files. After a promotion it stays open, for its snapshots and iterators. */
  reader: Store | null = null
  link: Link | null = null
  readonly #directory: Directory
  readonly #settings: Settings
  readonly #options: SharingOptions
  readonly #warn: Warn
  #following: Promise<void> | null = null
  #isClosing = false
  #endPause: (() => void) | null = null
  readonly #pauseTimer = new Timer(() => this.#endPause?.())
  readonly #catchUpTimer = new Timer(() => {
    try {
      this.reader?.catchUp()
    } catch {
      // The next read meets the same failure, and reports it.
    }
    this.#catchUpTimer.set(CATCH_UP_MS)
  })

  constructor(directory: Directory, settings: Settings, options: SharingOptions, warn: Warn) {
    this.#directory = directory
    this.#settings = settings
    this.#options = options
    this.#warn = warn
  }

  async open(): Promise<void> {
    const directory = this.#directory
    await Store.prepare(directory, this.#settings)
    for (let silentTicks = 0; silentTicks < SILENT_HOLDER_TICKS; await sleep(TICK_MS)) {
      const outcome = await elect(directory)
      silentTicks = outcome === null ? silentTicks + 1 : 0
      if (outcome instanceof Link) {
        if (await this.#join(outcome)) return
      } else if (outcome !== null) return this.#lead(outcome)
    }
    checkProtocol(directory)
    throw holderDoesNotShare(directory.path, this.#options)
  }

  async close(): Promise<void> {
    this.#isClosing = true
    this.link?.close()
    this.#endPause?.()
    await this.#following
    this.#catchUpTimer.cancel()
    await this.reader?.close()
    await this.leader?.close()
  }

  /** Resolves to false if the leader went away before it let this handle in. */
  async #join(link: Link): Promise<boolean> {
    const directory = this.#directory
    try {
      checkMayJoin(directory.path, this.#options, link.leader)
      this.link = link
      this.outbox.greet(link)
      // Reading needs nothing from the leader, so a paused one delays the opening only until the warning.
      for (let ticks = 1; link.isOpen && !link.isWelcome; ticks++) {
        if (ticks === WARNING_TICKS) this.#warnOfSilence()
        if (ticks >= WARNING_TICKS && directory.list().includes(MANIFEST)) break
        await Promise.race([link.greeted, sleep(TICK_MS)])
      }
      if (link.refusal !== null) throw link.refusal
      if (!link.isOpen) return false
      this.reader = await Store.open(directory, { ...this.#settings, readOnly: true }, this.#warn)
    } catch (error) {
      link.close()
      throw error
    }
    this.#catchUpTimer.set(CATCH_UP_MS)
    this.#following = this.#follow(link)
    return true
  }

  async #follow(firstLink: Link): Promise<void> {
    await this.#untilClosed(firstLink)
    while (!this.#isClosing && this.leader === null) {
      try {
        await this.#standForElection()
      } catch (error) {
        // The store may be damaged or gone. Trying again can wait until someone has a use for it.
        this.link?.close()
        this.outbox.failAll(error)
        do await this.#pause()
        while (this.outbox.isEmpty && !this.#isClosing)
      }
    }
  }

  async #standForElection(): Promise<void> {
    // This throws if the store was destroyed or replaced, so that a handle neither revives it nor writes to another.
    await retryWhileInUse(() => this.reader?.catchUp())
    const outcome = await elect(this.#directory)
    if (outcome === null) {
      this.link = null
      checkProtocol(this.#directory)
      await this.#pause()
    } else if (outcome instanceof Link) {
      this.link = outcome
      if (this.#isClosing) outcome.close()
      else this.outbox.greet(outcome)
      await this.#untilClosed(outcome)
    } else if (this.#isClosing) outcome.unlock()
    else await this.#lead(outcome)
  }

  async #untilClosed(link: Link): Promise<void> {
    await link.closed
    if (link.refusal !== null) this.outbox.failAll(link.refusal)
    await this.#pause(link.isWelcome ? (link.receiptIndex % STAGGER_SLOTS) * STAGGER_MS : TICK_MS)
  }

  async #lead(locked: Directory): Promise<void> {
    const leader = await Leader.start(locked, this.#settings, this.#options, this.#warn)
    try {
      this.outbox.handOver(leader)
    } catch (error) {
      await leader.close()
      throw error
    }
    this.leader = leader
    this.#catchUpTimer.cancel()
    this.reader?.stopFollowing()
  }

  /** It doesn't keep the process alive. */
  async #pause(delayMs = TICK_MS): Promise<void> {
    if (this.#isClosing) return
    await new Promise<void>((resolve) => {
      this.#endPause = resolve
      this.#pauseTimer.set(delayMs)
    })
  }

  #warnOfSilence(): void {
    // With a link that has closed, an election is under way, and this handle may be the one that is recovering.
    if (this.link?.isOpen !== false) this.#warn(leaderUnresponsive(this.#directory.path, this.link?.leader ?? null))
  }
}
